"""Waitress on a loopback port, in a background thread."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any
from wsgiref.types import WSGIApplication

from waitress import wasyncore
from waitress.adjustments import Adjustments
from waitress.channel import ClientDisconnected, HTTPChannel
from waitress.server import TcpWSGIServer
from waitress.task import ThreadedTaskDispatcher, WSGITask

HOST = "127.0.0.1"
_WORKERS = 64


class HangUp(ClientDisconnected):
    """Raised by the application to close the connection without an answer."""


class _Task(WSGITask):
    def set_close_on_finish(self) -> None:
        # Waitress closes after any answer without Content-Length, though a 204 needs none.
        connection = self.get_environment().get("HTTP_CONNECTION", "")
        if self.has_body or self.version != "1.1" or connection.lower() == "close":
            super().set_close_on_finish()


class _Channel(HTTPChannel):
    task_class = _Task

    def writable(self) -> bool:
        # A worker sends its own answer. Polling for that meanwhile spins, and starves it of the GIL.
        if self.requests and self.total_outbufs_len <= self.adj.outbuf_high_watermark:
            return False
        return super().writable()


class _Workers(ThreadedTaskDispatcher):
    """Starts threads as they are needed, and does not log when requests queue."""

    def __init__(self) -> None:
        self.pool = ThreadPoolExecutor(_WORKERS, thread_name_prefix="sandbox-worker")

    def add_task(self, task: Any) -> None:
        self.pool.submit(task.service)


class _Listener(TcpWSGIServer):
    channel_class = _Channel


class Server:
    """Listens from construction until `stop`."""

    def __init__(self, application: WSGIApplication, port: int) -> None:
        # Bound here, because waitress leaks its descriptors when the port is taken.
        listening = socket.create_server((HOST, port))
        self.port: int = listening.getsockname()[1]
        self._sockets: dict[int, Any] = {}
        self._workers = _Workers()
        self._listener = _Listener(
            application,
            map=self._sockets,
            _sock=listening,
            bind_socket=False,
            dispatcher=self._workers,
            adj=Adjustments(
                host=HOST,
                port=self.port,
                ident="sandbox",
                connection_limit=1000,
                log_socket_errors=False,
                clear_untrusted_proxy_headers=False,
            ),
        )
        self._running = True
        self._thread = threading.Thread(target=self._serve, name="sandbox", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._running = False
        self._listener.pull_trigger()
        self._thread.join()
        for channel in list(self._sockets.values()):
            if isinstance(channel, _Channel):
                channel.handle_close()
        # Workers write to the listener's wake-up pipe, so they must end before it closes.
        self._workers.pool.shutdown(cancel_futures=True)
        self._listener.close()

    def _serve(self) -> None:
        while self._running:
            wasyncore.loop(timeout=1, use_poll=True, map=self._sockets, count=1)
