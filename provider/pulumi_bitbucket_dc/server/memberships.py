"""Who is in which group, by whichever list the caller may read."""

import uuid
from collections.abc import Set
from contextlib import suppress

from ..api.client import Client
from ..api.errors import InvalidRequestError, NotFoundError, NotPermittedError
from ..model.levels import Level
from ..model.names import Kind, Name, Principal
from ..model.scopes import Scope, ScopeKind
from ..model.snapshot import Entries, Snapshot
from .parallel import parallel
from .reader import Reader, Reading


def read_members(reader: Reader, groups: Set[Name], server: Snapshot) -> None:
    """Add the members of those groups that have not been asked for, and try again for those refused."""
    client = reader.client
    unread = {Scope.group(name) for name in groups} - server.entries.keys() - server.unseen
    reader.read((Reading(scope, Kind.USER) for scope in unread), server, partial=True)

    def search(scope: Scope) -> None:
        with suppress(NotPermittedError, NotFoundError):
            found = client.search_users(group=scope.name.text)
            server.entries[scope] = {
                Principal.user(it.name): Level.MEMBER for it in found if it.active and not it.is_service
            }
            server.unseen.discard(scope)

    refused = [scope for scope in server.unseen if scope.kind is ScopeKind.GROUP]
    if refused and searches_by_group(client):
        parallel(search, refused, client.settings.concurrency)


def holders_among(reader: Reader, users: Set[Name], grants: Entries, server: Snapshot) -> set[Name] | None:
    """Those of `users` who hold one of the grants, in person or through a group. None: not seen."""
    client = reader.client
    groups = {who.name for who in grants if who.kind is Kind.GROUP}
    held = {who.name for who in grants if who.kind is Kind.USER} | _members(groups, server)
    unread = {name for name in groups if Scope.group(name) not in server.entries}
    doubtful = users - held

    def belongs(user: Name) -> Name | None:
        return user if any(Name(it.name) in unread for it in client.list_groups_of(user.text)) else None

    # Where every team has licensed groups of its own, reading them all would survey the whole server.
    if len(doubtful) < len(unread):
        with suppress(NotPermittedError, NotFoundError):
            held.update(filter(None, parallel(belongs, doubtful, client.settings.concurrency)))
            return held & users
    others = Snapshot()
    read_members(reader, unread, others)
    return None if others.unseen else (held | _members(unread, others)) & users


def _members(groups: Set[Name], server: Snapshot) -> set[Name]:
    return {who.name for name in groups for who in server.at(Scope.group(name))}


def searches_by_group(client: Client) -> bool:
    """Bitbucket ignores a filter that it does not know, and everyone would then pass for a member."""
    try:
        return not client.search_users(group=uuid.uuid4().hex)
    except (NotFoundError, InvalidRequestError):
        return True
    except NotPermittedError:
        return False
