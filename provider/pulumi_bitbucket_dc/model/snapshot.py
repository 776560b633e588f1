"""What a server holds, as far as it was looked at."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Self

from .branches import Exemptions
from .declaration import NO_ID, Account, Named
from .entries import Renames, Subject, Value, with_renames
from .keys import PublicKey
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
    """False when met only in a list of grants or members."""

    @classmethod
    def named(cls, name: Name, *, listed: bool = True) -> Self:
        """Someone of whom only the name is known."""
        return cls(NO_ID, name, "", name.text, listed=listed)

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
    """Explicit grants and memberships of active users and of groups."""
    lingering: dict[Scope, Entries] = field(default_factory=dict)
    """Those of inactive users, who can come back, and of deleted users and groups, kept for a week."""
    other_entries: dict[Scope, dict[Subject, Value | None]] = field(default_factory=dict)
    """Keys, branch rules and details. None: the server would not say."""
    users: dict[Name, Person] | None = None
    """The active users among those asked for, perhaps with others. None: the caller may not look."""
    inactive: dict[Name, Person] = field(default_factory=dict)
    """Of the users that were asked for or met, those who are disabled and not deleted."""
    services: set[Name] = field(default_factory=set)
    """The users behind keys and tokens that were met. They are in no other field."""
    groups: dict[Name, ServerGroup] | None = None
    places: dict[Scope, int] = field(default_factory=dict)
    """The projects and repositories that were found, with their ids."""
    missing: set[Scope] = field(default_factory=set)
    moved: dict[Scope, Scope] = field(default_factory=dict)
    """Where the server redirects."""
    unseen: set[Scope] = field(default_factory=set)
    """Scopes that could not be read."""
    failures: dict[Scope, str] = field(default_factory=dict)
    """Why, for the unseen scopes where it was not for want of permission."""
    caller: Name = field(default_factory=lambda: Name(""))

    def at(self, scope: Scope) -> Entries:
        return self.entries.get(scope, {})

    def actual(self, scope: Scope) -> dict[Subject, Value | None]:
        """Every entry of a scope, except those of the deleted."""
        found = dict(self.other_entries.get(scope, {}))
        found.update(self.at(scope).items())
        found.update(it for it in self.lingering.get(scope, {}).items() if self.is_inactive(it[0]))
        return found

    def knows(self, place: Scope) -> bool:
        """Whether the server has said which project or repository has this name, if any."""
        return bool(self.places.get(place)) or place in self.missing or place in self.moved

    def is_inactive(self, who: Principal) -> bool:
        return who.kind is Kind.USER and who.name in self.inactive

    def lacks(self, who: Principal) -> bool:
        """Whether a user or group that was asked for is known not to exist, or not to be active."""
        known = self.users if who.kind is Kind.USER else self.groups if who.kind is Kind.GROUP else None
        return known is not None and who.name not in known

    def person(self, name: Name) -> Person | None:
        """Active or not."""
        return (self.users or {}).get(name) or self.inactive.get(name)

    def named(self, kind: Kind) -> set[Name]:
        """The active users, or the groups, that hold anything."""
        return {who.name for held in self.entries.values() for who in held if who.kind is kind}

    def set_aside_deleted(self, groups: Iterable[Name]) -> None:
        """Of these groups, which were looked up, count the grants of the absent ones as lingering.

        Unlike a deleted user, a deleted group is not marked as such in a list of grants.
        """
        deleted = set(filter(self.lacks, map(Principal.group, groups)))
        for scope, held in self.entries.items() if deleted else ():
            for who in [who for who in held if who in deleted]:
                self.lingering.setdefault(scope, {})[who] = held.pop(who)

    def known_keys(self) -> Iterator[PublicKey]:
        """Every key that was met, with access of its own or with an exemption."""
        for entries in self.other_entries.values():
            for subject, value in entries.items():
                if isinstance(subject, PublicKey):
                    yield subject
                elif isinstance(value, Exemptions):
                    yield from value.keys

    def by_id(self) -> dict[int, Person]:
        return {it.id: it for it in [*self.inactive.values(), *(self.users or {}).values()] if it.id}

    def renames(self, ids: Mapping[Named, int] | Mapping[Principal, int]) -> dict[Principal, Principal]:
        """The present name of each of these users who has been renamed."""
        people = self.by_id() if ids else {}
        return {
            who: Principal.user(person.name)
            for who, number in ids.items()
            if isinstance(who, Principal) and (person := people.get(number)) and person.name != who.name
        }

    def renamed(self, renames: Renames) -> "Snapshot":
        """As it will be once these users are renamed."""
        if not renames:
            return self

        def lists(old: dict[Scope, Entries]) -> dict[Scope, Entries]:
            return {
                scope: {renames.get(who, who): level for who, level in held.items()}
                for scope, held in old.items()
            }

        def people(old: dict[Name, Person]) -> dict[Name, Person]:
            names = {before.name: after.name for before, after in renames.items()}
            return {names.get(name, name): person for name, person in old.items()}

        return replace(
            self,
            entries=lists(self.entries),
            lingering=lists(self.lingering),
            other_entries={scope: with_renames(it, renames) for scope, it in self.other_entries.items()},
            users=self.users and people(self.users),
            inactive=people(self.inactive),
        )
