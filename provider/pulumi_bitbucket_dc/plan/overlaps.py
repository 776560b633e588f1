"""Who declares what, across all the resources of one program."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..model.declaration import Account, Claim, Declaration, LocalGroup, Named, title_of
from ..model.entries import Subject, Value, principals_in
from ..model.names import Kind
from ..model.scopes import Scope


class Owner(NamedTuple):
    """A resource. Two under different parents can have the same label, so each has a number too."""

    number: int
    label: str


class Declarations:
    def __init__(self) -> None:
        self._facts: dict[Scope, dict[Subject, tuple[Owner, Value | None]]] = defaultdict(dict)
        self._exclusive: dict[Scope, tuple[Owner, Claim]] = {}
        self._defined: dict[Named, Owner] = {}
        self._named: dict[Named, Scope] = {}
        self._overlaps: dict[Owner, str] = {}

    def record(self, owner: Owner, declared: Declaration) -> None:
        """Note a declaration. Repeating that is harmless."""
        overlaps: list[tuple[Owner, str]] = []
        for named in declared.definitions():
            overlaps.append((self._defined.setdefault(named, owner), f"both declare {title_of(named)}"))
        for scope, claim in declared.claims.items():
            overlaps += self._record_claim(owner, scope, claim)
        for other, what in overlaps:
            if other != owner:
                first, second = sorted([other, owner])
                message = f"{first.label} and {second.label} overlap: {what}. Declare it in one of them."
                self._overlaps.setdefault(first, message)
                self._overlaps.setdefault(second, message)

    def overlap(self, owner: Owner) -> str | None:
        """The first overlap found between this owner's declaration and another's."""
        return self._overlaps.get(owner)

    def _record_claim(self, owner: Owner, scope: Scope, claim: Claim) -> list[tuple[Owner, str]]:
        facts, overlaps = self._facts[scope], []
        if scope.is_place:
            self._named.setdefault(scope, scope)
            self._named.setdefault(scope.its_project, scope)
        for who, value in claim.entries.items():
            for named in principals_in(who, value):
                self._named.setdefault(named, scope)
            if (other := facts.setdefault(who, (owner, value))[0]) != owner:
                overlaps.append((other, f"both declare {who} in {scope.title}"))
        if claim.exclusive and (other := self._exclusive.setdefault(scope, (owner, claim))[0]) != owner:
            overlaps.append((other, f"both are exclusive in {scope.title}"))
        if scope in self._exclusive:
            sole, whole = self._exclusive[scope]
            for who in facts if sole == owner else claim.entries:
                if whole.excludes(who):
                    what = f"{sole.label} is exclusive in {scope.title}, and would remove {who}"
                    overlaps.append((facts[who][0] if sole == owner else sole, what))
        return overlaps

    def scopes(self) -> list[Scope]:
        return list(self._facts)

    def defines(self, named: Named) -> bool:
        return named in self._defined

    def scope_naming(self, named: Named) -> Scope | None:
        """A scope in which something is declared for this user or group, or in this place."""
        if named.kind is Kind.GROUP and self._facts.get(Scope.group(named.name)):
            return Scope.group(named.name)
        return self._named.get(named)

    def among(self, entries: Mapping[Scope, Iterable[Subject]]) -> Declaration:
        """Those of `entries` that are declared."""
        claims = {
            scope: Claim({who: facts[who][1] for who in held if who in facts})
            for scope, held in entries.items()
            if (facts := self._facts.get(scope)) is not None
        }
        return Declaration(claims)

    def claims(self, scopes: Iterable[Scope], *, but: Owner | None = None) -> dict[Scope, Claim]:
        """What is declared in these scopes, by everyone or by everyone but one owner."""
        found = {}
        for scope in scopes:
            if scope in self._facts:
                entries = {who: value for who, (owner, value) in self._facts[scope].items() if owner != but}
                found[scope] = Claim(entries)
        return found

    def everything(self, *, but: Owner | None = None) -> Declaration:
        defined = [who for who, owner in self._defined.items() if owner != but]
        users = {who.name: Account(who.name) for who in defined if who.kind is Kind.USER}
        groups = {who.name: LocalGroup(who.name) for who in defined if who.kind is Kind.GROUP}
        return Declaration(self.claims(self._facts, but=but), users, groups)
