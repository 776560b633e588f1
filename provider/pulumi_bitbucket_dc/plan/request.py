"""What a plan is made from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from ..model.declaration import NO_ID, NOTHING, Declaration, Named
from ..model.entries import principals_in
from ..model.names import Kind, Name, Principal
from ..model.scopes import Scope
from .plan import Problem, today
from .stale import Stale, spelling

_EVERYTHING = Name("all")


@dataclass(frozen=True)
class Request:
    desired: Declaration
    managed: Declaration = NOTHING
    elsewhere: Declaration = NOTHING
    """What the rest of the program declares, which is never removed."""
    inherited: Declaration = NOTHING
    """The users and groups that the stack's other resources have owned, and the ids that they knew."""
    skips_stale: bool = False
    """A roster skips a stale line. Any other resource restores what was deleted, or fails."""
    accept: frozenset[Name] = frozenset()
    delete_adopted: bool = False
    day: date = field(default_factory=today)

    def meanings(self) -> dict[Named, int]:
        """What each name meant at the last run of the stack that used it."""
        other, own = self.inherited, self.managed
        used: dict[Named, int] = dict.fromkeys([*own.places(), *own.principals()], NO_ID)
        # A run that failed or was interrupted may only have meant to create these.
        for scope, claim in own.claims.items():
            if claim.create:
                used.pop(scope, None)
            for entry in claim.entries.items() if scope.is_wildcard else ():
                for who in principals_in(*entry):
                    if who.kind is Kind.USER:
                        used.pop(who, None)
        for name, user in own.users.items():
            if user.id is None:
                used.pop(Principal.user(name), None)
        return {**used, **other.known_ids(), **other.stale, **own.known_ids(), **own.stale}

    def accepts(self, named: Named) -> bool:
        names = map(str, named.lineage[:-1]) if isinstance(named, Scope) else [spelling(named)]
        return not self.accept.isdisjoint([_EVERYTHING, *map(Name, names)])

    def renews(self, scope: Scope) -> bool:
        """Whether to create a repository under a name that another has left. "all" does not ask for that."""
        return bool(scope.slug) and self.desired.claim(scope).create and Name(str(scope)) in self.accept


@dataclass(frozen=True)
class Matched:
    """A request, matched by identity with what the server has today."""

    request: Request
    meanings: Mapping[Named, int]
    desired: Declaration
    """Without its stale lines."""
    managed: Declaration
    """Under today's names."""
    skipped: Declaration = NOTHING
    """The stale lines, under today's names. They add nothing, and what they hold stays."""
    stale: list[Stale] = field(default_factory=list)
    renamed_by_hand: Mapping[Principal, Principal] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
