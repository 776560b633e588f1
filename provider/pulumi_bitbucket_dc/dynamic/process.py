"""The processes in which the engine runs our programs and providers."""

import gc
import os
import stat
import sys
import threading
import time
from contextlib import suppress

_STDIN = 0
_THREADS = 32


def keep_engine_off_proxy() -> None:
    """gRPC sends even loopback traffic to a proxy. It has a list of exceptions that nothing else reads."""
    if any(os.environ.get(name) for name in ("grpc_proxy", "https_proxy", "http_proxy")):
        listed = os.environ.get("no_grpc_proxy") or os.environ.get("no_proxy") or ""  # noqa: SIM112
        hosts = filter(None, ["127.0.0.1", "localhost", *map(str.strip, listed.split(","))])
        os.environ["no_grpc_proxy"] = ",".join(dict.fromkeys(hosts))  # noqa: SIM112


def set_up_process() -> None:
    """Call it once, before the first write. It does nothing in any process but a provider's."""
    if getattr(sys.modules["__main__"].__spec__, "name", "") != "pulumi.dynamic.__main__":
        return
    # Pulumi shows users the traceback of every error, and our messages are all that they need.
    sys.tracebacklimit = 0
    # The collector need not rescan what was imported, least of all while the engine waits for the exit.
    gc.freeze()
    gc.set_threshold(100_000)
    _add_threads()
    if stat.S_ISFIFO(os.fstat(_STDIN).st_mode):
        threading.Thread(target=_exit_with_engine, daemon=True).start()


def _add_threads() -> None:
    """The SDK serves the engine on four threads, which would all sit waiting for Bitbucket.

    This runs on one of them. It is only a speed-up, so it does not matter if a later Python hides the pool.
    The client's `concurrency` still limits the requests.
    """
    with suppress(AttributeError, IndexError, TypeError):
        pool = threading.current_thread()._args[0]()  # type: ignore[attr-defined]
        pool._max_workers = max(pool._max_workers, _THREADS)


def _exit_with_engine() -> None:
    """A killed engine leaves its providers running, and they must not go on writing.

    Our parent may be a shell that outlives the engine. But the engine alone holds the other end of our
    standard input, and writes nothing to it.
    """
    with suppress(OSError):
        if sys.platform == "win32":
            import _winapi
            import msvcrt

            # A read that waits would block every other use of the handle, such as loading a library.
            while _winapi.PeekNamedPipe(msvcrt.get_osfhandle(_STDIN)):
                time.sleep(0.05)
        else:
            while os.read(_STDIN, 1):
                pass
    os._exit(1)
