"""Whose routes differ between two states of a server. `audit --since` and a plan's impact both rest on it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Set
from functools import cache
from typing import NamedTuple

from ..model.levels import Level, administers, rank
from ..model.names import Name
from ..model.scopes import Scope, ScopeKind
from .effective import Reach
from .routes import Route, Way, level_on


class Difference(NamedTuple):
    """One person's effective level on one scope. It can stay the same while the routes change."""

    user: Name
    scope: Scope
    before: Level | None
    after: Level | None
    had: list[Route]
    has: list[Route]
    """Strongest first. Where the scope does not exist, the routes from above that would reach it."""

    @property
    def is_gain(self) -> bool:
        return rank(self.after) > rank(self.before)

    @property
    def promotes(self) -> bool:
        """It makes an administrator. A new repository does not promote those who administer its project."""
        return administers(self.after) and rank(self.after) > rank(level_on(self.scope, self.had))


def differences(
    earlier: Reach, later: Reach, scopes: Iterable[Scope], among: Set[Name], through: Name | None = None
) -> Iterator[Difference]:
    """By scope, then by person. With `through`, only what that group gives counts."""
    sides, touched = (earlier, later), _touched(earlier, later, among, through)
    spelling = {name: name for side in sides for name in side.people}
    for scope in sorted(scopes, key=Scope.order):
        if earlier.evidence.has(scope) and later.evidence.has(scope):
            users = set[Name]().union(*(touched.get((it, scope.kind), ()) for it in scope.lineage))
        else:
            users = (earlier if earlier.evidence.has(scope) else later).users_reaching(scope) & among
        for user in sorted(users):
            # What lingers for an inactive or deleted user is no access.
            had, has = (it.routes_of(user, scope, through) if user in it.people else [] for it in sides)
            before = level_on(scope, had) if earlier.evidence.has(scope) else None
            after = level_on(scope, has) if later.evidence.has(scope) else None
            yield Difference(spelling[user], scope, before, after, had, has)


def _touched(
    earlier: Reach, later: Reach, among: Set[Name], through: Name | None
) -> dict[tuple[Scope, ScopeKind], set[Name]]:
    """Who gains or loses a route, by the scope of the route and the kind of scope that it reaches."""

    @cache
    def served(way: Way, name: Name) -> tuple[set[Name], set[Name], set[Name]]:
        old, new = (it.users_served(way, name) & among for it in (earlier, later))
        return old, new, old ^ new

    had, has = ({it for it in side.routes if it.is_through(through)} for side in (earlier, later))
    touched: defaultdict[tuple[Scope, ScopeKind], set[Name]] = defaultdict(set)
    for route in had | has:
        old, new, either = served(route.way, route.name)
        users = old if route not in has else new if route not in had else either
        for kind in filter(route.level.on, ScopeKind) if users else ():
            touched[route.scope, kind] |= users
    return touched
