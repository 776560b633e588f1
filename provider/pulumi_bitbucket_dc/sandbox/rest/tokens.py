"""`/rest/access-tokens`: the same operations for a user, a project and a repository."""

from datetime import timedelta
from typing import NamedTuple

from ..levels import PROJECT_LEVELS, REPOSITORY_LEVELS
from ..records import Repository, Resource, Token, User
from . import errors, events
from .addresses import administered, on_resources
from .call import Call
from .documents import Document
from .paging import page
from .routing import Empty, Routes, route

routes = Routes("access-tokens")

_ALL = ("/users/<user_slug>", *on_resources(""))
_ONE = [f"{path}/<token_id>" for path in _ALL]


class _Owner(NamedTuple):
    user: User | None
    """A scope has none until its first token."""
    scope: Resource | None

    @property
    def tokens(self) -> list[Token]:
        return [token for token in self.user.tokens.values() if not token.oauth] if self.user else []

    def token(self, token_id: str) -> Token:
        for token in self.tokens:
            if token.id == token_id:
                return token
        raise errors.ApiError(404, f"No token has the ID {token_id}.")


@route(routes, "GET", *_ALL)
def search(call: Call, **address: str) -> Document:
    tokens = (t for t in _owner(call, **address).tokens if call.quirks.expired_tokens_listed or not t.expired)
    return page(call, tokens, call.show.token)


@route(routes, "PUT", *_ALL)
def create(call: Call, **address: str) -> Document:
    user, scope = _owner(call, **address)
    if call.caller.token or not (scope or user is call.me):
        raise errors.not_permitted()
    name, levels, days = call.body.filled("name"), _levels(call, scope), call.body.days("expiryDays")
    if scope:
        before = scope.grants.get(user) if user else None
        user = call.state.keyring.token_user(scope)
        events.grant(call, scope, user, before, scope.grants[user])
    token = call.state.keyring.add_token(user or call.me, name, levels)
    token.expires = token.created + timedelta(days) if days else None
    events.token(call, scope, token, "created")
    return call.show.token(token) | {"token": token.secret}


@route(routes, "GET", *_ONE)
def get(call: Call, token_id: str, **address: str) -> Document:
    return call.show.token(_owner(call, **address).token(token_id))


@route(routes, "POST", *_ONE)
def update(call: Call, token_id: str, **address: str) -> Document:
    owner = _owner(call, **address)
    if call.caller.token:
        raise errors.not_permitted()
    token = owner.token(token_id)
    levels = _levels(call, owner.scope) if call.body.items("permissions") else token.permissions
    token.name, token.permissions = call.body.replacement("name") or token.name, levels
    events.token(call, owner.scope, token, "modified")
    return call.show.token(token)


@route(routes, "DELETE", *_ONE)
def delete(call: Call, token_id: str, **address: str) -> Empty:
    """A scope's token user keeps its grant."""
    owner = _owner(call, **address)
    token = owner.token(token_id)
    del token.user.tokens[token.id]
    events.token(call, owner.scope, token, "deleted")
    return Empty(204)


def _owner(call: Call, user_slug: str = "", key: str = "", slug: str | None = None) -> _Owner:
    if user_slug:
        return _Owner(
            call.credentials_owner(call.state.directory.slugs.get(user_slug.lower()), user_slug), None
        )
    call.require_access_to_credentials()
    scope = administered(call, key, slug)
    return _Owner(scope.token_user, scope)


def _levels(call: Call, scope: Resource | None) -> list[str]:
    allowed = REPOSITORY_LEVELS if isinstance(scope, Repository) else PROJECT_LEVELS + REPOSITORY_LEVELS
    levels = call.body.texts("permissions")
    if not set(levels) <= set(allowed):
        raise errors.invalid("permissions", f"A token's levels here are {', '.join(allowed)}.")
    return levels
