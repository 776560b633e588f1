"""A WSGI application on a loopback port, served in the background.

Each connection has a thread, which reads, handles and answers. A server that passes requests from an event
loop to a pool of workers spends more on the passing than the sandbox spends on the request.
"""

import contextlib
import io
import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler
from socketserver import TCPServer
from typing import IO, Any, cast
from urllib.parse import unquote, urlsplit
from wsgiref.types import WSGIApplication, WSGIEnvironment

from werkzeug.serving import DechunkedInput

HOST = "127.0.0.1"
ARRIVAL = "sandbox.arrival"
"""The key, in a request's environment, of the monotonic time at which its first line was read."""


class HangUp(Exception):  # noqa: N818 - an instruction, not an error
    """Raised by the application to close the connection without an answer."""


class _Connection(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: "_Listener"

    def handle(self) -> None:
        with contextlib.suppress(ConnectionError):
            super().handle()

    def parse_request(self) -> bool:
        self._arrival = time.monotonic()
        return super().parse_request()

    def log_message(self, format: str, *args: object) -> None:
        """A request line may hold a password."""

    def _serve(self) -> None:
        head = []

        def start_response(
            status: str, headers: list[tuple[str, str]], exc_info: object = None, /
        ) -> Callable[[bytes], object]:
            lines = [f"HTTP/1.1 {status}", *(f"{name}: {value}" for name, value in headers), "", ""]
            head.append("\r\n".join(lines).encode("latin-1"))
            return head.append

        try:
            environment = self._environment()
        except (ValueError, OSError):
            self.send_error(400)
            return
        try:
            body = self.server.application(environment, start_response)
        except HangUp:
            self.close_connection = True
        except Exception:
            logging.getLogger(__name__).exception("The sandbox failed on %s", environment["PATH_INFO"])
            self.send_error(500)
        else:
            self.wfile.write(b"".join([*head, *body]))

    do_GET = do_HEAD = do_POST = do_PUT = do_PATCH = do_DELETE = do_OPTIONS = _serve  # noqa: N815

    def _environment(self) -> WSGIEnvironment:
        headers = {f"HTTP_{name.upper().replace('-', '_')}": value for name, value in self.headers.items()}
        if headers.pop("HTTP_TRANSFER_ENCODING", None):
            body = DechunkedInput(cast("IO[bytes]", self.rfile)).readall()
        else:
            body = self.rfile.read(max(int(headers.get("HTTP_CONTENT_LENGTH", 0)), 0))
        path, _, query = self.path.partition("?")
        if not path.startswith("/"):
            # A proxy may pass on the whole URL.
            path = urlsplit(path).path
        return headers | {
            ARRIVAL: self._arrival,
            "REQUEST_METHOD": self.command,
            "REQUEST_URI": self.path,
            "SCRIPT_NAME": "",
            "PATH_INFO": unquote(path, "latin-1"),
            "QUERY_STRING": query,
            "CONTENT_TYPE": headers.get("HTTP_CONTENT_TYPE", ""),
            "CONTENT_LENGTH": str(len(body)),
            "SERVER_NAME": HOST,
            "SERVER_PORT": str(self.server.server_address[1]),
            "wsgi.url_scheme": "http",
            "wsgi.input": io.BytesIO(body),
        }


class _Listener(TCPServer):
    allow_reuse_address = os.name == "posix"
    request_queue_size = 1024

    def __init__(self, application: WSGIApplication, port: int) -> None:
        super().__init__((HOST, port), _Connection)
        self.application = application
        self.connections: dict[socket.socket, threading.Thread] = {}

    def process_request(self, request: Any, client_address: Any) -> None:
        def converse() -> None:
            try:
                self.finish_request(request, client_address)
            finally:
                self.shutdown_request(request)

        self.connections = {open_: thread for open_, thread in self.connections.items() if thread.is_alive()}
        self.connections[request] = threading.Thread(target=converse, name="sandbox-connection", daemon=True)
        self.connections[request].start()


class Server:
    """Listens from construction until `stop`."""

    def __init__(self, application: WSGIApplication, port: int) -> None:
        self._listener = _Listener(application, port)
        self.port: int = self._listener.socket.getsockname()[1]
        self._running = True
        self._thread = threading.Thread(target=self._accept, name="sandbox", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._running = False
        # One last connection wakes the thread at once, where `shutdown` would wait for it to poll.
        socket.create_connection((HOST, self.port)).close()
        self._thread.join()
        self._listener.server_close()
        for connection, thread in self._listener.connections.items():
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            thread.join()

    def _accept(self) -> None:
        while self._running:
            self._listener.handle_request()
