"""One request, from credentials to a trustworthy answer."""

import base64
import hashlib
import json
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar
from urllib.parse import quote, urlencode

from pydantic import TypeAdapter, ValidationError
from urllib3.exceptions import HTTPError

from ..model.names import Name
from .connection import Connection, Request, Response
from .errors import AuthenticationError, BitbucketError, UnavailableError, UnexpectedAnswerError
from .identity import Identity
from .pacing import Retries, Window
from .records import Page, UserInfo
from .refusals import anonymous, refusal
from .setbacks import Setback, diagnose
from .settings import Settings

T = TypeVar("T")
Query = Mapping[str, str | int | Sequence[str] | None]

API = "/rest/api/latest"
"""Where a path lies, unless it begins with the root of another of Bitbucket's APIs."""
PAGE_SIZE = 1000
_ATTEMPTS_AT_SILENCE = 3
_BUSY = frozenset({429, 502, 503, 504})
# Either of these passes Bitbucket's XSRF check, depending on its version.
_WRITE_HEADERS = {"X-Atlassian-Token": "no-check", "Content-Type": "application/json"}
# Masking a header's value as short as "1" or "prod" would garble a message, and hide nothing.
_SHORTEST_SECRET = 6


@dataclass
class _SignIn:
    """Whether some credentials work. Until that is known, they are tried one request at a time."""

    turn: threading.Lock = field(default_factory=threading.Lock)
    caller: Identity | None = None
    names: dict[Identity, Name] = field(default_factory=dict)
    failure: str | None = None


# Shared by all the clients of a process: a few failed sign-ins lock an account behind a CAPTCHA.
_SIGN_INS: dict[bytes, _SignIn] = {}


class Transport:
    def __init__(self, settings: Settings, retries: Retries | None = None) -> None:
        self.settings = settings
        self._retries = retries or Retries()
        self._connection = Connection(settings)
        self._window = Window(settings.concurrency)
        extra = {name.title(): value.get_secret_value() for name, value in settings.headers.items()}
        self._secrets = [value for value in extra.values() if len(value) >= _SHORTEST_SECRET]
        self._headers = {
            "Authorization": _authorization(settings),
            "Accept": "application/json",
            "Accept-Encoding": "gzip",
            "User-Agent": "pulumi-bitbucket-dc",
            **extra,
        }
        credentials = hashlib.sha256(
            f"{settings.url} {settings.client_cert} {self._headers}".encode()
        ).digest()
        self._sign_in = _SIGN_INS.setdefault(credentials, _SignIn())

    def close(self) -> None:
        self._connection.close()

    def caller(self) -> Name:
        """The account that the credentials belong to."""
        if self._sign_in.caller is None:
            self.send("GET", "/projects", {"limit": 1})
        identity, names = self._sign_in.caller, self._sign_in.names
        assert identity is not None
        if identity not in names:
            names[identity] = identity.resolve(
                None if self.settings.token else self.settings.username,
                lambda text: self.pages(UserInfo, "/users", {"filter": text}),
            )
        return names[identity]

    def call(self, shape: type[T], method: str, path: str, query: Query | None = None, body: Any = None) -> T:
        return parse(shape, self.send(method, path, query, body), f"{method} {path}")

    def pages(self, item: Any, path: str, query: Query | None = None) -> Iterator[Any]:
        """Every item of a list, whatever the server's cap on a page."""
        start = 0
        while True:
            page = self.call(
                _page_of(item), "GET", path, {**(query or {}), "start": start, "limit": PAGE_SIZE}
            )
            yield from page.values
            if page.is_last_page:
                return
            if page.next_page_start is None or page.next_page_start <= start:
                raise UnexpectedAnswerError(f"GET {path} gave a page that is not the last, and no next one.")
            start = page.next_page_start

    def send(self, method: str, path: str, query: Query | None = None, body: Any = None) -> Response:
        """Send until there is a clear answer. Anything but a signed-in success raises."""
        request, what = self._prepare(method, path, query or {}, body), f"{method} {path}"
        given = [part.get("password") for part in (query, body) if isinstance(part, Mapping)]
        secrets = [*self._secrets, *(str(password) for password in given if password)]
        began, attempt, lost = time.monotonic(), 0, False
        with self._window.slot():
            while True:
                answered = self._window.answered
                try:
                    outcome = self._attempt(request, what, secrets)
                except BitbucketError as error:
                    error.after_lost_answer = lost
                    raise
                if isinstance(outcome, Response):
                    return outcome
                lost = lost or not (outcome.rate_limited or outcome.unsent)
                attempt += 1
                wait = self._retries.wait(attempt, outcome.retry_after)
                misconfigured = outcome.suspect and not answered and attempt >= _ATTEMPTS_AT_SILENCE
                if misconfigured or not self._retries.allows(attempt, wait, time.monotonic() - began):
                    raise UnavailableError(
                        f"Gave up on {what} at {self.settings.url}: {outcome.cause}. {outcome.cure}"
                    )
                time.sleep(wait)
                if outcome.rate_limited and self._window.answered > answered + 1:
                    # Others got through meanwhile: the server is alive, and this request lost a race.
                    attempt = min(attempt, 2)

    def _attempt(self, request: Request, what: str, secrets: list[str]) -> Response | Setback:
        sign_in = self._sign_in
        with sign_in.turn if sign_in.caller is None else nullcontext():
            if sign_in.failure:
                raise AuthenticationError(sign_in.failure)
            if sign_in.caller is None:
                return self._judge(self._exchange(request), what, secrets)
        return self._judge(self._exchange(request), what, secrets)

    def _exchange(self, request: Request) -> Response | Setback:
        try:
            return self._connection.exchange(request)
        except (HTTPError, OSError) as failure:
            outcome = diagnose(failure, self.settings, has_answered=self._window.answered > 0)
        # Raised out here, so that it has no context: the failure can quote a URL with a password in it.
        if isinstance(outcome, UnavailableError):
            raise outcome
        return outcome

    def _judge(self, answer: Response | Setback, what: str, secrets: list[str]) -> Response | Setback:
        if isinstance(answer, Setback):
            return answer
        status = answer.status_code
        self._window.note(rate_limited=status == 429)
        name = answer.headers.get("X-AUSERNAME")
        caller = Identity(name, answer.headers.get("X-AUSERID")) if name else None
        if status in _BUSY:
            retry_after = answer.headers.get("Retry-After")
            told = f" and asked to wait (Retry-After: {retry_after!r})" if retry_after else ""
            return Setback(f"the server answered {status}{told}", retry_after, rate_limited=status == 429)
        if 200 <= status < 300:
            if not caller:
                raise anonymous(what)
            self._sign_in.caller = caller
            return answer
        error = refusal(answer, what, bearer=self.settings.token is not None, secrets=secrets)
        if self._is_wrong_password(error, caller):
            self._sign_in.failure = str(error)
        elif caller:
            self._sign_in.caller = caller
        raise error

    def _is_wrong_password(self, error: BitbucketError, caller: Identity | None) -> bool:
        name = error.exception_name or ""
        # Older servers, and proxies, refuse a password without naming an exception of sign-in.
        unnamed = error.status == 401 and ".auth." not in name and self.settings.token is None
        return "IncorrectPassword" in name or (unnamed and not caller and self._sign_in.caller is None)

    def _prepare(self, method: str, path: str, query: Query, body: Any) -> Request:
        target = path if path.startswith("/rest/") else API + path
        if encoded := encode(query):
            target += f"?{encoded}"
        if method == "GET":
            return Request(method, target, self._headers, None)
        content = b"" if body is None else json.dumps(body).encode()
        return Request(method, target, self._headers | _WRITE_HEADERS, content)


def _authorization(settings: Settings) -> str:
    if settings.token:
        return f"Bearer {settings.token.get_secret_value()}"
    password = settings.password.get_secret_value() if settings.password else ""
    return "Basic " + base64.b64encode(f"{settings.username}:{password}".encode()).decode()


def encode(query: Query) -> str:
    given = {key: value for key, value in query.items() if value is not None}
    return urlencode(given, doseq=True, quote_via=quote)


def parse(shape: type[T], response: Response, what: str) -> T:
    try:
        parsed: T = _adapter(shape).validate_json(response.content)  # type: ignore[arg-type]
    except ValidationError:
        raise UnexpectedAnswerError(
            f"{what} was not answered with the JSON that Bitbucket documents. Check BITBUCKET_URL."
        ) from None
    return parsed


@cache
def _adapter(shape: Any) -> TypeAdapter[Any]:
    return TypeAdapter(shape)


@cache
def _page_of(item: Any) -> Any:
    return Page[item]
