"""The sandbox as its users hold it: start, stop and controls."""

from collections.abc import Callable
from typing import Self

from . import seed
from .faults import Fault
from .gateway import Gateway, RequestRecord
from .quirks import Quirks
from .rate_limit import RateLimit
from .server import HOST, Server
from .state import State


class Sandbox:
    """A stand-in for Bitbucket Data Center on a loopback port. Use it as a context manager.

    It holds a small sample company, or with `empty` a fresh install. Port 0 picks a free one.
    """

    def __init__(
        self,
        empty: bool = False,
        port: int = 0,
        quirks: Quirks | None = None,
        context_path: str = "",
        latency: float = 0.0,
    ) -> None:
        self.state = State(quirks or Quirks())
        seed.install(self.state)
        if not empty:
            seed.add_sample_company(self.state)
        self._port = port
        self._gateway = Gateway(self.state, f"/{context_path.strip('/')}".rstrip("/"), latency)
        self._server: Server | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def start(self) -> None:
        """After a `stop`, this resumes with the same state and port."""
        if self._server is None:
            self._gateway.closing.clear()
            self._server = Server(self._gateway, self._port)
            self._port = self._server.port

    def stop(self) -> None:
        if self._server is not None:
            self._gateway.closing.set()
            self._server.stop()
            self._server = None

    @property
    def url(self) -> str:
        if not self._port:
            raise RuntimeError("The sandbox has no address until it is started.")
        return f"http://{HOST}:{self._port}{self._gateway.context_path}"

    @property
    def env(self) -> dict[str, str]:
        """The environment variables that sign a client in as the administrator."""
        return {
            "BITBUCKET_URL": self.url,
            "BITBUCKET_USERNAME": seed.ADMIN_NAME,
            "BITBUCKET_PASSWORD": seed.ADMIN_PASSWORD,
        }

    @property
    def quirks(self) -> Quirks:
        return self.state.quirks

    @quirks.setter
    def quirks(self, quirks: Quirks) -> None:
        self.state.quirks = quirks

    @property
    def latency(self) -> float:
        """Seconds from a request's arrival to its answer."""
        return self._gateway.latency

    @latency.setter
    def latency(self, seconds: float) -> None:
        self._gateway.latency = seconds

    @property
    def faults(self) -> list[Fault]:
        """Tried in order; the first that strikes decides."""
        return self._gateway.faults

    @faults.setter
    def faults(self, faults: list[Fault]) -> None:
        self._gateway.faults = faults

    @property
    def on_request(self) -> Callable[[RequestRecord], object] | None:
        """Called before each request is handled, on that request's thread and with no lock held."""
        return self._gateway.on_request

    @on_request.setter
    def on_request(self, hook: Callable[[RequestRecord], object] | None) -> None:
        self._gateway.on_request = hook

    @property
    def requests(self) -> list[RequestRecord]:
        """Every request, in order of arrival. Clearing it also clears `writes`."""
        return self._gateway.requests

    @property
    def writes(self) -> list[RequestRecord]:
        return [record for record in self.requests if record.method != "GET"]

    def rate_limit(self, tokens: int | None = 60, per_second: float = 5) -> None:
        """Give each user a full token bucket. `tokens=None` lifts the limit."""
        self._gateway.limit = None if tokens is None else RateLimit(tokens, per_second)
