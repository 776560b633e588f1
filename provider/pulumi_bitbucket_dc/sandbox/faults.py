"""Failures to inject, as a proxy or an overloaded node would produce them."""

import json
import random
from collections.abc import Mapping
from dataclasses import dataclass, field

from werkzeug import Response
from werkzeug.http import HTTP_STATUS_CODES


@dataclass(eq=False)
class Fault:
    """Strikes requests that match `method` and contain `path`.

    It strikes all of them, unless `every` (each nth), `rate` (a share, drawn from `seed`) or `times`
    (at most so many) narrows that. It stalls for `delay` seconds, then closes the connection (`drop`),
    answers in the server's place (`status`, `body`) or lets the request through. With `after`, the
    server handles the request first, so a write takes effect though its answer is late or lost. With
    `no_effect`, the server itself answers `status` (204 unless given) to the caller, and does nothing.
    """

    status: int | None = None
    every: int | None = None
    rate: float | None = None
    seed: int = 0
    times: int | None = None
    method: str | None = None
    path: str | None = None
    retry_after: float | str | None = None
    after: bool = False
    drop: bool = False
    delay: float = 0.0
    body: str | bytes | Mapping[str, object] | list[object] | None = None
    headers: Mapping[str, str] | None = None
    no_effect: bool = False

    strikes: int = field(default=0, init=False)
    _matches: int = field(default=0, init=False, repr=False)
    _random: random.Random = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if self.every is not None and self.every < 1:
            raise ValueError(f"every must be at least 1, not {self.every}.")
        if self.rate is not None and not 0 <= self.rate <= 1:
            raise ValueError(f"rate must be between 0 and 1, not {self.rate}.")
        self._random = random.Random(self.seed)

    def try_strike(self, method: str, path: str) -> bool:
        """Count the request, and say whether it is struck."""
        if (self.method and self.method.upper() != method) or (self.path and self.path not in path):
            return False
        self._matches += 1
        struck = (
            (self.times is None or self.strikes < self.times)
            and (self.every is None or self._matches % self.every == 0)
            and (self.rate is None or self._random.random() < self.rate)
        )
        self.strikes += struck
        return struck

    def answer(self) -> Response | None:
        """What is sent in place of the server's answer, if anything."""
        if self.body is None:
            return None if self.status is None else error_page(self.status)
        if isinstance(self.body, str | bytes):
            return Response(self.body, self.status, mimetype="text/html")
        return Response(json.dumps(self.body), self.status, mimetype="application/json")

    def add_headers(self, response: Response) -> None:
        if self.retry_after is not None:
            response.headers["Retry-After"] = str(self.retry_after)
        response.headers.update(self.headers or {})


def error_page(status: int) -> Response:
    """A refusal from in front of the REST layer, which is not JSON."""
    title = f"{status} {HTTP_STATUS_CODES.get(status, 'Error')}"
    return Response(f"<html><body><h1>{title}</h1></body></html>", status, mimetype="text/html")
