"""A server as a roster."""

from collections.abc import Sequence

from ..model.declaration import Account, Claim, Declaration, LocalGroup
from ..model.entries import Subject, Value
from ..model.names import EVERYONE, declarable
from ..model.scopes import ScopeKind
from .inventory import take_inventory
from .reader import Reader


def export(reader: Reader, keys: Sequence[str] = (), *, exclusive: bool = False) -> Declaration:
    """The whole server; or the grants of some projects, which name users and groups without defining any."""
    server = take_inventory(reader, keys).server
    users = {
        name: Account(name, declarable(person.display_name), declarable(person.email))
        for name, person in ({} if keys else server.users or {}).items()
        # An account that only a list of grants shows, such as a token's, has no details to manage.
        if person.editable and person.listed
    }
    groups = {
        name: LocalGroup(name) for name, it in ({} if keys else server.groups or {}).items() if it.deletable
    }
    claims = {}
    for scope, held in server.entries.items():
        levels: dict[Subject, Value | None] = dict(held.items())
        if scope.kind is ScopeKind.PROJECT:
            levels.setdefault(EVERYONE, None)
        if scope.name in groups if scope.kind is ScopeKind.GROUP else levels or exclusive:
            claims[scope] = Claim(levels, exclusive)
    return Declaration(claims, users, groups)
