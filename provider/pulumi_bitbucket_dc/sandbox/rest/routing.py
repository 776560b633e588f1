"""How a view is declared, and what it may return."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from flask import Blueprint, Response

from . import errors
from .call import Call
from .documents import Document

_JSON = "application/json;charset=UTF-8"


@dataclass(frozen=True)
class Empty:
    status: int


@dataclass(frozen=True)
class Created:
    document: Document


Answer = Document | list[Document] | Empty | Created
View = TypeVar("View", bound=Callable[..., Answer])


def route(
    routes: Blueprint, method: str, *paths: str, needs: str | None = None, anonymous: bool = False
) -> Callable[[View], View]:
    """Serve a view at these paths.

    `needs` is a global level; a view without one checks the project or repository itself.
    Only an `anonymous` view answers strangers while public access is off.
    """

    def register(view: View) -> View:
        def serve(call: Call, **arguments: str) -> Response:
            if not (call.caller.user or anonymous or call.state.public_access):
                raise errors.not_signed_in()
            if call.caller.only_project and call.request.path.startswith("/admin/"):
                raise errors.not_permitted()
            if needs:
                call.require(needs)
            return respond(view(call, **arguments))

        for path in paths:
            routes.add_url_rule(path, view.__name__, serve, provide_automatic_options=False, methods=[method])
        return view

    return register


def json_response(body: object, status: int) -> Response:
    return Response(json.dumps(body, separators=(",", ":")), status, content_type=_JSON)


def respond(answer: Answer) -> Response:
    if isinstance(answer, Empty):
        # Bitbucket claims JSON even when there is no body.
        return Response(b"", answer.status, content_type=_JSON)
    if isinstance(answer, Created):
        return json_response(answer.document, 201)
    return json_response(answer, 200)
