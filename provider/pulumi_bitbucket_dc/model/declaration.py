"""What should exist: either as a program or a roster desires it, or as a stack manages it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

from .entries import Renames, Subject, Value, principals_in, renamed, with_renames
from .levels import Level
from .names import Kind, Name, Principal
from .scopes import Scope, ScopeKind

Named = Principal | Scope
"""What a line can name, and the server can delete, rename or replace."""

NO_ID = 0
"""For what has no id, as a group, or whose id was never seen."""


def title_of(named: Named) -> str:
    return named.title if isinstance(named, Scope) else str(named)


@dataclass(frozen=True, slots=True)
class Claim:
    """What is declared about one scope."""

    entries: Mapping[Subject, Value | None] = field(default_factory=dict)
    """None declares an absence, which only a project's default permission can be."""
    exclusive: bool = False
    keep: frozenset[Name] = frozenset()
    lists: frozenset[Kind] = frozenset()
    """The kinds that `exclusive` reaches besides users and groups: keys and branch rules."""
    create: bool = False
    """The project or repository is defined, and not only named."""
    until: Mapping[Subject, date] = field(default_factory=dict, compare=False)
    """The last day of some entries. Those that have ended are here and not in `entries`."""
    pending: frozenset[Subject] = frozenset()
    """In the state: entries whose write may not have happened. They count only if the server shows them."""
    owed: Mapping[Subject, date] = field(default_factory=dict)
    """In the state: removals that the server has yet to show, and since when."""

    @property
    def levels(self) -> dict[Principal, Level | None]:
        """The entries that are grants, memberships or a default."""
        return {
            who: level
            for who, level in self.entries.items()
            if isinstance(who, Principal) and isinstance(level, Level | None)
        }

    @property
    def exclusive_kinds(self) -> frozenset[Kind]:
        return self.lists | {Kind.USER, Kind.GROUP} if self.exclusive else frozenset()

    def keeps(self, subject: Subject) -> bool:
        return isinstance(subject, Principal) and subject.name in self.keep

    def excludes(self, subject: Subject) -> bool:
        """Whether `exclusive` removes this."""
        return (
            subject.kind in self.exclusive_kinds
            and subject.is_known
            and subject not in self.entries
            and not self.keeps(subject)
        )

    def renamed(self, renames: Renames) -> "Claim":
        return replace(
            self,
            entries=with_renames(self.entries, renames),
            until={renamed(subject, renames): day for subject, day in self.until.items()},
            pending=frozenset(renamed(subject, renames) for subject in self.pending),
            owed={renamed(subject, renames): day for subject, day in self.owed.items()},
        )

    def __or__(self, later: "Claim") -> "Claim":
        """The entries of both, with the later's settings. It forgets no grant."""
        given = {
            subject: value
            for subject, value in later.entries.items()
            if value is not None or subject not in self.entries
        }
        return replace(
            later,
            entries={**self.entries, **given},
            pending=self.pending.difference(given) | later.pending,
            owed={**self.owed, **later.owed},
        )


NO_CLAIM = Claim()


@dataclass(frozen=True, slots=True)
class Account:
    """A local user. A detail that is None is left as the server has it."""

    name: Name
    display_name: str | None = None
    email: str | None = None
    previously: Name | None = field(default=None, compare=False)
    id: int | None = None
    """The server's number for the user, once known. Unlike the name, it survives a rename."""
    adopted: bool = False


@dataclass(frozen=True, slots=True)
class LocalGroup:
    name: Name
    adopted: bool = False
    pending: bool = False
    """A run set out to create it, and is not known to have done so."""


@dataclass(frozen=True)
class Declaration:
    claims: Mapping[Scope, Claim] = field(default_factory=dict)
    users: Mapping[Name, Account] = field(default_factory=dict)
    groups: Mapping[Name, LocalGroup] = field(default_factory=dict)
    ids: Mapping[Named, int] = field(default_factory=dict)
    """In the state: which users, projects and repositories the claims are about."""
    stale: Mapping[Named, int] = field(default_factory=dict)
    """In the state: what the names on skipped lines meant. Such a name may be something else's by now."""

    def claim(self, scope: Scope) -> Claim:
        return self.claims.get(scope, NO_CLAIM)

    def facts(self) -> Iterator[tuple[Scope, Subject, Value]]:
        """Every entry that should exist."""
        for scope, claim in self.claims.items():
            yield from ((scope, it, value) for it, value in claim.entries.items() if value is not None)

    def mentions(self) -> Iterator[tuple[Scope, Subject, Principal]]:
        """Each user or group that an entry names."""
        for scope, subject, value in self.facts():
            for who in principals_in(subject, value):
                yield scope, subject, who

    def defined(self) -> list[Principal]:
        """The users and groups that are defined, and not only named."""
        return [*map(Principal.user, self.users), *map(Principal.group, self.groups)]

    def definitions(self) -> list[Named]:
        """As `defined`, with the projects and repositories."""
        return [*self.defined(), *(scope for scope, claim in self.claims.items() if claim.create)]

    def principals(self) -> set[Principal]:
        """Every user and group that is defined or named."""
        return set(self._principals)

    @cached_property
    def _principals(self) -> set[Principal]:
        claims = self.claims.values()
        subjects = set[Subject]().union(*(claim.entries for claim in claims))
        named = {it for it in subjects if isinstance(it, Principal) and it.kind is not Kind.DEFAULT}
        if any(it.kind is Kind.RULE for it in subjects):
            named.update(who for _, _, who in self.mentions())
        filled = (Principal.group(scope.name) for scope in self.claims if scope.kind is ScopeKind.GROUP)
        return {*self.defined(), *filled} | named

    def names(self, kind: Kind) -> set[Name]:
        return {who.name for who in self._principals if who.kind is kind}

    def places(self) -> set[Scope]:
        """The projects and repositories that the claims are about, or lie in."""
        places = {scope for scope in self.claims if scope.is_place}
        projects = {Scope(ScopeKind.PROJECT, key) for key in {scope.name for scope in places}}
        return projects.union(scope for scope in places if not scope.is_wildcard)

    def known_ids(self) -> dict[Named, int]:
        """The id of everything, defined or named, whose id is known."""
        return {**self.ids, **{Principal.user(name): it.id for name, it in self.users.items() if it.id}}

    def on(self, day: date) -> "Declaration":
        """Without the entries that have ended by that day."""
        claims = dict(self.claims)
        for scope, claim in self.claims.items():
            if ended := {subject for subject, last in claim.until.items() if last < day}:
                entries = {it: value for it, value in claim.entries.items() if it not in ended}
                claims[scope] = replace(claim, entries=entries)
        return replace(self, claims=claims)

    def renamed(self, renames: Renames) -> "Declaration":
        """With some users and groups under other names. `keep` stays as it is written."""
        if not renames:
            return self

        def name(kind: Kind, old: Name) -> Name:
            who = Principal(kind, old)
            return renames.get(who, who).name

        claims = {
            Scope.group(name(Kind.GROUP, it.name)) if it.kind is ScopeKind.GROUP else it: claim.renamed(
                renames
            )
            for it, claim in self.claims.items()
        }
        users = [replace(it, name=name(Kind.USER, it.name)) for it in self.users.values()]
        groups = [replace(it, name=name(Kind.GROUP, it.name)) for it in self.groups.values()]
        ids = {renames.get(it, it) if isinstance(it, Principal) else it: id_ for it, id_ in self.ids.items()}
        return Declaration(
            claims, {it.name: it for it in users}, {it.name: it for it in groups}, ids, self.stale
        )

    def without(self, gone: set[Named]) -> "Declaration":
        """Without these users, groups and scopes, their entries, and the repositories of those projects."""
        if not gone:
            return self

        def stays(it: Named | Subject) -> bool:
            if not isinstance(it, Scope):
                return it not in gone
            return gone.isdisjoint([Principal.group(it.name)] if it.kind is ScopeKind.GROUP else it.lineage)

        claims = {
            scope: replace(
                claim,
                entries={it: value for it, value in claim.entries.items() if it not in gone},
                pending=claim.pending - gone,
                owed={it: day for it, day in claim.owed.items() if it not in gone},
            )
            for scope, claim in self.claims.items()
            if stays(scope)
        }
        return Declaration(
            claims,
            {name: it for name, it in self.users.items() if stays(Principal.user(name))},
            {name: it for name, it in self.groups.items() if stays(Principal.group(name))},
            {it: id_ for it, id_ in self.ids.items() if stays(it)},
            {it: id_ for it, id_ in self.stale.items() if stays(it)},
        )

    def __or__(self, later: "Declaration") -> "Declaration":
        """Everything in either. Where they differ the later wins, except that it forgets no grant."""
        claims = dict(self.claims)
        for scope, claim in later.claims.items():
            claims[scope] = claims[scope] | claim if scope in claims else claim
        return Declaration(
            claims,
            {**self.users, **later.users},
            {**self.groups, **later.groups},
            {**self.ids, **later.ids},
            {**self.stale, **later.stale},
        )


NOTHING = Declaration()
