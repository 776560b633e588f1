"""What a request meets before the REST API: the log, latency, faults, and limits on size and rate."""

import re
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from wsgiref.types import StartResponse, WSGIEnvironment

from werkzeug import Request, Response

from . import rest
from .faults import Fault, error_page
from .rate_limit import RateLimit
from .server import ARRIVAL, HangUp
from .state import State

_HEAD_LIMIT = 8192
_API_ROOT = re.compile(
    r"/rest/(?:(?:api|access-tokens|auditing|keys|policies|ssh)/(?:latest|1\.0)"
    r"|branch-permissions/(?:latest|2\.0))(?=/)"
)


@dataclass
class RequestRecord:
    method: str
    path: str
    """What follows `/rest/api/<version>`; for another API, such as `keys`, that behind `/keys`.

    A request to no API has its whole path.
    """
    query: dict[str, list[str]]
    user: str | None
    """The user whom the credentials name, whether or not they were accepted."""
    time: float
    status: int | None = None
    """`None` while the request is in flight, and if its connection was dropped."""


class Gateway:
    """The sandbox's WSGI application."""

    def __init__(self, state: State, context_path: str, latency: float) -> None:
        self.context_path = context_path
        self.latency = latency
        self.faults: list[Fault] = []
        self.requests: list[RequestRecord] = []
        self.on_request: Callable[[RequestRecord], object] | None = None
        self.limit: RateLimit | None = None
        self.closing = threading.Event()
        self._state = state

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        due = environ[ARRIVAL] + self.latency
        in_api = self._mount(environ)
        request = Request(environ)
        record = self._record(request, in_api)
        if hook := self.on_request:
            hook(record)
        try:
            response = self._with_faults(record, request, lambda: self._answer(request, record, in_api))
            body = response(environ, start_response)
        finally:
            # The sandbox's own work lies inside the latency, so that a benchmark measures the client alone.
            self._stall(due - time.monotonic())
        record.status = response.status_code
        return body

    def _mount(self, environ: WSGIEnvironment) -> bool:
        """Move the context path and API version into `SCRIPT_NAME`, so that routes need neither."""
        path = environ["PATH_INFO"]
        root = _API_ROOT.match(path, len(self.context_path)) if path.startswith(self.context_path) else None
        if root:
            environ["SCRIPT_NAME"], environ["PATH_INFO"] = path[: root.end()], path[root.end() :]
        return root is not None

    def _record(self, request: Request, in_api: bool) -> RequestRecord:
        query = request.args.to_dict(flat=False)
        if "password" in query:
            query["password"] = ["***"]
        user = rest.claimed_name(self._state, request.authorization)
        path = request.path
        if in_api and (api := rest.api_of(request)) != "api":
            path = f"/{api}{path}"
        record = RequestRecord(request.method, path, query, user, time.monotonic())
        self.requests.append(record)
        return record

    def _with_faults(
        self, record: RequestRecord, request: Request, answer: Callable[[], Response]
    ) -> Response:
        with self._state.lock:
            fault = next((f for f in tuple(self.faults) if f.try_strike(record.method, record.path)), None)
        if fault is None:
            return answer()
        early_answer = answer() if fault.after else None
        self._stall(fault.delay)
        if fault.drop:
            raise HangUp
        if fault.no_effect:
            with self._state.lock:
                response = rest.handle(self._state, request, pretend=fault.status or 204)
        else:
            response = fault.answer() or early_answer or answer()
        fault.add_headers(response)
        return response

    def _answer(self, request: Request, record: RequestRecord, in_api: bool) -> Response:
        if _head_size(request) > _HEAD_LIMIT:
            return error_page(400)
        if not in_api:
            if request.path == f"{self.context_path}/status":
                return Response('{"state":"RUNNING"}', mimetype="application/json")
            return error_page(404)
        with self._state.lock:
            limit = self.limit
            if limit and record.user and (wait := limit.take(record.user, time.monotonic())):
                response = error_page(429)
                response.headers["Retry-After"] = str(wait)
                return response
            return rest.handle(self._state, request)

    def _stall(self, seconds: float) -> None:
        if seconds > 0 and self.closing.wait(seconds):
            raise HangUp


def _head_size(request: Request) -> int:
    line = f"{request.method} {request.environ['REQUEST_URI']} HTTP/1.1\r\n"
    # `HTTP_` before a name is one character more than the separator and line end that were sent.
    sent = (len(key) + len(value) - 1 for key, value in request.environ.items() if key.startswith("HTTP_"))
    return len(line) + sum(sent)
