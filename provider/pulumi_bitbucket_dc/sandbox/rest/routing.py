"""How a view is declared, and what it may return."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from werkzeug import Response
from werkzeug.routing import Rule

from . import errors
from .call import Call
from .documents import Document

_JSON = "application/json;charset=UTF-8"
_ENCODER = json.JSONEncoder(separators=(",", ":"), check_circular=False)


@dataclass(frozen=True)
class Empty:
    status: int


@dataclass(frozen=True)
class Created:
    document: Document


@dataclass(frozen=True)
class Accepted:
    document: Document


@dataclass(frozen=True)
class Routes:
    """The views of one module, under `/rest/<api>/<version>`."""

    api: str
    rules: list[Rule] = field(default_factory=list)


Answer = Document | list[Document] | Empty | Created | Accepted
View = TypeVar("View", bound=Callable[..., Answer])


def route(
    routes: Routes, method: str, *paths: str, needs: str | None = None, anonymous: bool = False
) -> Callable[[View], View]:
    """Serve a view at these paths.

    `needs` is a global level; a view without one checks the project or repository itself.
    Only an `anonymous` view answers strangers while public access is off.
    """

    def register(view: View) -> View:
        def serve(call: Call, **arguments: str | int) -> Response:
            if not (call.caller.user or anonymous or call.state.public_access):
                raise errors.not_signed_in()
            if call.caller.confined and call.request.path.startswith("/admin/"):
                raise errors.not_permitted()
            if needs:
                call.require(needs)
            return respond(view(call, **arguments))

        for path in paths:
            routes.rules.append(Rule(f"/{routes.api}{path}", endpoint=serve, methods=[method]))
        return view

    return register


def json_response(body: object, status: int) -> Response:
    return Response(_ENCODER.encode(body), status, content_type=_JSON)


def respond(answer: Answer) -> Response:
    if isinstance(answer, Empty):
        # Bitbucket claims JSON even when there is no body.
        return Response(b"", answer.status, content_type=_JSON)
    if isinstance(answer, Created):
        return json_response(answer.document, 201)
    if isinstance(answer, Accepted):
        return json_response(answer.document, 202)
    return json_response(answer, 200)
