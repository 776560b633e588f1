"""From an answer that is no success to a typed error."""

import re
from collections.abc import Iterable
from urllib.parse import unquote, urlsplit

from pydantic import ValidationError

from ..model.names import printable
from ..model.scopes import Scope, moved_message
from . import errors
from .connection import Response
from .records import ErrorBody, ErrorItem
from .setbacks import CHECK_PROXY, SET_CLIENT_CERTIFICATE

# A request names its API, unless that is the core one.
_REQUEST = re.compile(r"(?P<method>\S+) (?:/rest/(?P<api>[^/]+)/[^/]+)?(?P<route>.*)", re.DOTALL)
_API_ROOT = re.compile(r"^.*?/rest/[^/]+/(?:latest|[\d.]+)(?=/)")
_SCOPE_PATH = re.compile(r"/projects/([^/]+)(?:/repos/([^/]+))?")
_MISSING = {
    "NoSuchUserException": errors.NoSuchUserError,
    "NoSuchGroupException": errors.NoSuchGroupError,
    "NoSuchProjectException": errors.NoSuchProjectError,
    "NoSuchRepositoryException": errors.NoSuchRepositoryError,
}
# The routes where the documentation gives 403 no other meaning.
_SEAT_TAKERS = ("POST /admin/users", "PUT /admin/permissions/users", "PUT /admin/permissions/groups")
_CHECK_URL = (
    "Check BITBUCKET_URL (scheme and context path), and any proxy or single sign-on before the server; "
    "a gateway's own headers go in BITBUCKET_HEADERS."
)
_CHECK_CREDENTIALS = "Check BITBUCKET_USERNAME and BITBUCKET_PASSWORD, or BITBUCKET_TOKEN."


def refusal(
    response: Response, request: str, *, bearer: bool, secrets: Iterable[str]
) -> errors.BitbucketError:
    """`request` is the method and path. `secrets` were sent with it, and the server might echo them."""
    try:
        items = ErrorBody.model_validate_json(response.content).errors
    except ValidationError:
        items = []
    said = " ".join(item.message or "" for item in items)
    for secret in sorted(secrets, key=len, reverse=True):
        said = said.replace(secret, "***")
    said = printable(" ".join(said.split()))[:400]
    name = (items[0] if items else ErrorItem()).exception_name
    error = _classify(response, request, bearer, (name or "").rpartition(".")[2], said if items else None)
    error.status, error.exception_name = response.status_code, name
    return error


def _classify(
    response: Response, request: str, bearer: bool, exception: str, said: str | None
) -> errors.BitbucketError:
    status = response.status_code
    signed_in = "X-AUSERNAME" in response.headers
    refused = f"Bitbucket refused {request} ({status}): {said}"
    parts = _REQUEST.fullmatch(request)
    assert parts
    other_api = parts["api"] not in (None, "api")
    under_admin = not other_api and parts["route"].startswith("/admin/")
    if 300 <= status < 400:
        return _redirect(response, request)
    if error := _sign_in_failure(response, exception):
        return error
    if status == 401 and bearer and under_admin:
        return errors.TokenNotAllowedError(
            f"Bitbucket refused the token for {request}. /admin needs basic authentication or OAuth 2.0, "
            "as an administrator: an HTTP access token reaches only project and repository grants. "
            "Set BITBUCKET_USERNAME and BITBUCKET_PASSWORD instead of BITBUCKET_TOKEN."
        )
    if status == 401 and signed_in:
        token = " An HTTP access token as the password cannot reach /admin." if under_admin else ""
        return errors.NotPermittedError(
            f"The account in use may not {request}. Use one that administers it.{token}"
        )
    if status == 401:
        return errors.AuthenticationError(f"Bitbucket did not recognise the caller. {_CHECK_CREDENTIALS}")
    if status == 407:
        return errors.UnavailableError(
            f"The proxy wants a sign-in before it passes on {request}. {CHECK_PROXY}"
        )
    # nginx ends the handshake well, and then refuses over HTTP.
    if said is None and status in (400, 495, 496) and b"ssl certificate" in response.content.lower():
        return errors.UnavailableError(f"The server wants a client certificate. {SET_CLIENT_CERTIFICATE}")
    if said is None and status == 404 and other_api:
        return errors.UnexpectedAnswerError(
            f"{request} got a bare 404, which proves nothing. The server may lack /rest/{parts['api']}: "
            "check that the app which serves it is enabled, and that a gateway lets it through."
        )
    if said is None:
        return errors.UnexpectedAnswerError(
            f"{request} got {status}, but not from Bitbucket's REST API, so it proves nothing. {_CHECK_URL}"
        )
    if status == 404 and not signed_in:
        return anonymous(request)
    takes_seat = not other_api and f"{parts['method']} {parts['route']}" in _SEAT_TAKERS
    if status == 403 and ("Licen" in exception or takes_seat):
        return errors.LicenceFullError(f"{refused} The licence is full: free a seat, or extend it.")
    kind = {
        400: errors.InvalidRequestError,
        403: errors.NotPermittedError,
        404: _MISSING.get(exception, errors.NotFoundError),
        409: errors.ConflictError,
    }.get(status, errors.BitbucketError)
    return kind(refused)


def _sign_in_failure(response: Response, exception: str) -> errors.BitbucketError | None:
    if exception == "IncorrectPasswordAuthenticationException":
        return errors.AuthenticationError(
            f"Authentication failed: Bitbucket refused the credentials. {_CHECK_CREDENTIALS} "
            "They are not tried again, since repeated failures lock the account."
        )
    if exception == "CaptchaRequiredAuthenticationException":
        return errors.AuthenticationError(
            "The account in use is locked behind a CAPTCHA. Sign in with a browser, or have another "
            "administrator run `bbaccess user unlock`."
        )
    if exception == "NoAccessAuthenticationException":
        return errors.AuthenticationError("The account in use has no licence. Give it a global permission.")
    # This refusal has no exception name to go by.
    if (
        response.status_code in (401, 403)
        and b"basic authentication has been disabled" in response.content.lower()
    ):
        return errors.BasicAuthDisabledError(
            "Basic authentication is disabled on this server. Have an administrator turn it on or "
            "allow-list this account, or set BITBUCKET_TOKEN to an OAuth 2.0 token."
        )
    return None


def _redirect(response: Response, request: str) -> errors.BitbucketError:
    # The query is dropped, because a redirect repeats it and it can hold a password.
    target = urlsplit(response.headers.get("Location", ""))._replace(query="", fragment="")
    old, new = _scope_in(request), _scope_in(target.path)
    if old and new and old.kind is new.kind and old != new:
        return errors.MovedError(moved_message(old, new), new)
    return errors.UnexpectedAnswerError(
        f"{request} was redirected to {printable(target.geturl()) or 'nowhere'}, and redirects are never "
        f"followed. {_CHECK_URL}"
    )


def _scope_in(path: str) -> Scope | None:
    if not (found := _SCOPE_PATH.search(_API_ROOT.sub("", path))):
        return None
    key, slug = unquote(found[1]), unquote(found[2] or "")
    return Scope.repository(key, slug) if slug else Scope.project(key)


def anonymous(request: str) -> errors.BitbucketError:
    return errors.AuthenticationError(
        f"{request} was answered as if nobody had signed in, or by a login page, so the answer proves "
        f"nothing. The token may have expired. {_CHECK_CREDENTIALS} {_CHECK_URL}"
    )
