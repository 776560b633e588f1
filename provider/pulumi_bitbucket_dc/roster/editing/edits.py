"""The edits that can be made to a roster, each with the difference that it must make to the declaration."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date

from ...model.branches import Exemptions, Rule
from ...model.declaration import NO_CLAIM, Account, Claim, Declaration, LocalGroup
from ...model.entries import NAME, Subject, Value, principals_in
from ...model.keys import PublicKey
from ...model.names import Kind, Name, Principal
from ...model.scopes import Scope, ScopeKind


@dataclass(frozen=True)
class SetEntry:
    """Add an entry, or change its value. Its end date stays."""

    scope: Scope
    subject: Subject
    value: Value | None


@dataclass(frozen=True)
class DropEntry:
    scope: Scope
    subject: Subject


@dataclass(frozen=True)
class DropOutlasted:
    """A line that has ended, of an entry that another line still gives. The declaration stays the same."""

    scope: Scope
    subject: Subject
    until: date


@dataclass(frozen=True)
class SetExemption:
    scope: Scope
    rule: Rule
    subject: Principal | PublicKey
    is_exempt: bool


@dataclass(frozen=True)
class SetDetails:
    subject: Principal
    display_name: str | None
    email: str | None


@dataclass(frozen=True)
class DropDefinition:
    """Of a user; or of a group, with its members."""

    subject: Principal


@dataclass(frozen=True)
class DropKeep:
    """From every `keep`."""

    subject: Principal


@dataclass(frozen=True)
class RenameUser:
    subject: Principal
    new: Principal


@dataclass(frozen=True)
class DropPlace:
    subject: Scope


@dataclass(frozen=True)
class MovePlace:
    subject: Scope
    new: Scope
    name: str | None = None
    """For a repository whose name is declared, since that must agree with its slug."""


@dataclass(frozen=True)
class ListRepository:
    """Give a repository lines of its own, which say what `"*"` says."""

    subject: Scope


Edit = (
    SetEntry
    | DropEntry
    | DropOutlasted
    | SetExemption
    | SetDetails
    | DropDefinition
    | DropKeep
    | RenameUser
    | DropPlace
    | MovePlace
    | ListRepository
)


def drop_mentions(declared: Declaration, gone: set[Principal]) -> list[Edit]:
    """The edits that take these users and groups out of every membership, grant and exemption."""
    edits: list[Edit] = []
    for scope, subject, value in declared.facts():
        for who in gone.intersection(principals_in(subject, value)):
            edits.append(
                SetExemption(scope, subject, who, False)
                if isinstance(subject, Rule)
                else DropEntry(scope, who)
            )
    return edits


def drop_keeps(
    declared: Declaration, gone: Iterable[Principal], exists: Callable[[Principal], bool]
) -> list[Edit]:
    """`keep` does not tell a user from a group, so a name that a group has too stays."""
    return [DropKeep(who) for who in gone if is_kept(declared, who) and not exists(Principal.group(who.name))]


def is_kept(declared: Declaration, who: Principal) -> bool:
    return any(claim.keeps(who) for claim in declared.claims.values())


def is_as_meant(before: Declaration, edits: Iterable[Edit], after: Declaration) -> bool:
    """Whether two declarations differ by exactly these edits."""
    meant = _Draft(before)
    for edit in edits:
        meant.make(edit)
    return meant.content() == _Draft(after).content()


class _Draft:
    def __init__(self, declared: Declaration) -> None:
        self._take(declared)

    def _take(self, declared: Declaration) -> None:
        self.claims: dict[Scope, Claim] = dict(declared.claims)
        self.users: dict[Name, Account] = dict(declared.users)
        self.groups: dict[Name, LocalGroup] = dict(declared.groups)

    def content(self) -> object:
        """With the fields that `==` passes over, and without what has no effect."""
        claims = {}
        for scope, written in self.claims.items():
            claim = written if written.exclusive else replace(written, lists=frozenset())
            if claim != NO_CLAIM or scope.kind in (ScopeKind.GROUP, ScopeKind.REPOSITORY):
                claims[scope] = claim, dict(claim.until)
        return claims, {name: (it, it.previously) for name, it in self.users.items()}, self.groups

    def make(self, edit: Edit) -> None:
        claims = self.claims
        match edit:
            case SetEntry(scope, subject, value):
                self._set(scope, subject, value)
            case DropEntry(scope, subject):
                entries = {it: value for it, value in claims[scope].entries.items() if it != subject}
                until = {it: day for it, day in claims[scope].until.items() if it != subject}
                claims[scope] = replace(claims[scope], entries=entries, until=until)
            case SetExemption(scope, rule, who, is_exempt):
                if isinstance(old := claims[scope].entries[rule], Exemptions):
                    self._set(
                        scope, rule, Exemptions(old.holders | {who} if is_exempt else old.holders - {who})
                    )
            case SetDetails(who, display_name, email):
                self.users[who.name] = replace(self.users[who.name], display_name=display_name, email=email)
            case DropDefinition(who) if who.kind is Kind.USER:
                del self.users[who.name]
            case DropDefinition(who):
                del self.groups[who.name], claims[Scope.group(who.name)]
            case DropKeep(who):
                self._in_keep(who, set())
            case RenameUser(who, new):
                self._take(Declaration(claims, self.users, self.groups).renamed({who: new}))
                self._in_keep(who, {new.name})
            case DropPlace(place):
                self.claims = {scope: it for scope, it in claims.items() if place not in scope.lineage}
            case MovePlace(old, new, name):
                self._move(old, new, name)
            case ListRepository(scope):
                claims.setdefault(scope, claims[Scope.wildcard(scope.name.text)])

    def _set(self, scope: Scope, subject: Subject, value: Value | None) -> None:
        claim = self.claims.get(scope, NO_CLAIM)
        self.claims[scope] = replace(claim, entries={**claim.entries, subject: value})

    def _in_keep(self, who: Principal, instead: set[Name]) -> None:
        for scope, claim in self.claims.items():
            if claim.keeps(who):
                self.claims[scope] = replace(claim, keep=claim.keep - {who.name} | instead)

    def _move(self, old: Scope, new: Scope, name: str | None) -> None:
        claims = self.claims
        if not old.slug:
            self.claims = {
                it._replace(name=new.name) if old in it.lineage else it: claim for it, claim in claims.items()
            }
            return
        # A repository cannot turn down its project's `keep`.
        claim = claims.pop(old)
        claims[new] = replace(claim, keep=claim.keep | claims.get(new.its_project, NO_CLAIM).keep)
        if name:
            self._set(new, NAME, name)
