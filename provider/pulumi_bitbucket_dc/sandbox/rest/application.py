"""From a request to its view, and from a refusal to its response."""

import functools
from urllib.parse import quote, quote_plus

from werkzeug import Request, Response
from werkzeug.exceptions import HTTPException
from werkzeug.routing import Map, MapAdapter

from ..state import State
from . import (
    access_keys,
    audit,
    branch_rules,
    grants,
    groups,
    personal_keys,
    projects,
    pull_requests,
    repositories,
    system,
    tokens,
    users,
)
from .authentication import Caller, authenticate
from .call import Call, api_of, base_url
from .errors import ApiError
from .routing import Empty, json_response, respond

_FORM_TYPES = ("", "application/x-www-form-urlencoded", "multipart/form-data", "text/plain")


def handle(state: State, request: Request, pretend: int | None = None) -> Response:
    """Answer a request whose path is relative to the API's root. The state's lock must be held.

    `pretend` is a status to answer a signed-in caller with, in place of doing anything.
    """
    caller = Caller()
    try:
        caller = authenticate(state, request.authorization)
        response = respond(Empty(pretend)) if pretend else _dispatch(Call(state, caller, request))
    except ApiError as error:
        response = json_response(error.body, error.status)
        if error.location:
            response.headers["Location"] = error.location
    except HTTPException as error:
        # An unknown route has no `errors` array, so its 404 says nothing about any object.
        status = error.code or 500
        response = json_response({"message": f"HTTP {status} {error.name}", "status-code": status}, status)
    if response.status_code == 401:
        response.headers["WWW-Authenticate"] = f'OAuth realm="{quote(base_url(request), safe="")}"'
    if caller.user:
        response.headers["X-AUSERID"] = str(caller.user.id)
        response.headers["X-AUSERNAME"] = _encoded(
            caller.user.name, as_form=state.quirks.form_encoded_username
        )
    return response


def _encoded(name: str, *, as_form: bool) -> str:
    return quote_plus(name, safe="*").replace("~", "%7E") if as_form else quote(name, safe="")


def _dispatch(call: Call) -> Response:
    request = call.request
    serve, arguments = _router().match(f"/{api_of(request)}{request.path}", request.method)
    if _could_be_forged(request):
        return Response("XSRF check failed", 403, mimetype="text/plain")
    response = serve(call, **arguments)
    assert isinstance(response, Response)
    return response


def _could_be_forged(request: Request) -> bool:
    """Whether a form on another site could have sent it."""
    opted_out = request.headers.get("X-Atlassian-Token", "").lower() == "no-check"
    return request.method == "POST" and request.mimetype in _FORM_TYPES and not opted_out


@functools.cache
def _router() -> MapAdapter:
    """It holds no state, so all sandboxes share one and its routes are compiled once."""
    modules = (
        *(access_keys, audit, branch_rules, grants, groups, personal_keys),
        *(projects, pull_requests, repositories, system, tokens, users),
    )
    rules = [rule for module in modules for rule in module.routes.rules] + system.policies.rules
    return Map(rules, strict_slashes=False, merge_slashes=False).bind("")
