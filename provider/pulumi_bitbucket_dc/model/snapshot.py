"""What a server holds, as far as it was looked at."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

from .declaration import Account, rename_users
from .levels import Level
from .names import Kind, Name, Principal
from .scopes import Scope

Entries = dict[Principal, Level]


@dataclass(frozen=True, slots=True)
class Person:
    """An account on the server. Where the caller may not see the directory's flags they are true."""

    id: int
    name: Name
    slug: str
    display_name: str
    email: str | None = None
    editable: bool = True
    deletable: bool = True
    groups_editable: bool = True
    last_sign_in: datetime | None = None
    created: datetime | None = None
    listed: bool = True
    """False when met only in a list of grants or members, as a service account is."""

    def was_created_as(self, pending: Account) -> bool:
        """Whether this is the user that an interrupted run set out to create, and not a namesake."""
        sent = pending.display_name or pending.name.text, Name(pending.email or "")
        return (self.display_name, Name(self.email or "")) == sent


@dataclass(frozen=True, slots=True)
class ServerGroup:
    name: Name
    deletable: bool = True


@dataclass(slots=True)
class Snapshot:
    entries: dict[Scope, Entries] = field(default_factory=dict)
    """Explicit grants and memberships of living principals."""
    lingering: dict[Scope, Entries] = field(default_factory=dict)
    """Those of deleted principals. Bitbucket keeps them for a week, and may revive them with the name."""
    users: dict[Name, Person] | None = None
    """The living users among those asked for, perhaps with others. None: the caller may not look."""
    groups: dict[Name, ServerGroup] | None = None
    missing: set[Scope] = field(default_factory=set)
    moved: dict[Scope, Scope] = field(default_factory=dict)
    unseen: set[Scope] = field(default_factory=set)
    """Scopes that the caller may not read."""
    nearby: set[Scope] = field(default_factory=set)
    """Scopes that do exist beside the missing ones, to suggest in their place."""

    def at(self, scope: Scope) -> Entries:
        return self.entries.get(scope, {})

    def lacks(self, principal: Principal) -> bool:
        """Whether a principal that was asked for is known not to exist."""
        known = {Kind.USER: self.users, Kind.GROUP: self.groups}.get(principal.kind)
        return known is not None and principal.name not in known

    def named(self, kind: Kind) -> set[Name]:
        """The users, or the groups, that hold anything."""
        return {who.name for held in self.entries.values() for who in held if who.kind is kind}

    def set_aside_deleted(self, groups: Iterable[Name]) -> None:
        """Of these groups, which were looked up, count the grants of the absent ones as lingering.

        Unlike a deleted user, a deleted group is not marked as such in a list of grants.
        """
        deleted = set(filter(self.lacks, map(Principal.group, groups)))
        for scope, held in self.entries.items() if deleted else ():
            for who in [who for who in held if who in deleted]:
                self.lingering.setdefault(scope, {})[who] = held.pop(who)

    def strays(self, ids: Mapping[Name, int]) -> dict[Name, Name]:
        """The present name of each of these users who has been renamed."""
        names = {person.id: name for name, person in (self.users or {}).items()}
        return {name: names[number] for name, number in ids.items() if names.get(number, name) != name}

    def with_users_renamed(self, renames: Mapping[Name, Name]) -> "Snapshot":
        if not renames:
            return self
        entries = {scope: rename_users(held, renames) for scope, held in self.entries.items()}
        users = {renames.get(name, name): person for name, person in (self.users or {}).items()}
        return replace(self, entries=entries, users=None if self.users is None else users)
