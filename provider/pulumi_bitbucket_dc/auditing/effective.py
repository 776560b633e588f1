"""Effective access: the highest level that a user reaches on a scope, and every route to it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum

from ..model.levels import rank
from ..model.names import Name
from ..model.scopes import Scope, ScopeKind
from ..model.snapshot import Person
from .evidence import Evidence
from .routes import Route, Way, level_on, lingering_routes, living_routes


class Status(StrEnum):
    """Whether an account can sign in, and so use what it was granted."""

    LICENSED = "licensed"
    UNLICENSED = "no licence"
    INACTIVE = "inactive"
    """Disabled in a directory. Unlike a deleted user, one can come back at any time."""
    DELETED = "deleted"
    UNSEEN = "licence not seen"

    @property
    def usable(self) -> bool | None:
        return None if self is Status.UNSEEN else self is Status.LICENSED

    @property
    def note(self) -> str:
        """What a reader of this account's access must be told."""
        if self.usable is None:
            return self.value
        return "" if self.usable else f"cannot use it: {self.value}"


@dataclass(frozen=True, slots=True)
class Access:
    """What one user may do on one scope."""

    user: str
    scope: str
    level: str
    """The short name of the highest level."""
    via: tuple[str, ...]
    """Every route, strongest first."""
    status: Status


class Reach:
    """Answers for any user and scope without a table of both, which would be far larger than the grants."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.routes = list(living_routes(evidence))
        self.lingering = list(lingering_routes(evidence))
        self.members = _members(evidence)
        self.people = _people(evidence, self.routes, self.members)
        gone = {route.name for route in self.lingering if route.way is Way.USER}.union(evidence.deleted)
        self.inactive = evidence.server.inactive.keys() - self.people.keys()
        self.deleted = gone - self.people.keys() - self.inactive
        self.absent = self.inactive | self.deleted

        self._groups_of: defaultdict[Name, set[Name]] = defaultdict(set)
        for group, members in self.members.items():
            for user in members:
                self._groups_of[user].add(group)
        for scope, held in evidence.server.lingering.items():
            if scope.kind is ScopeKind.GROUP:
                for user in self.absent.intersection(who.name for who in held):
                    self._groups_of[user].add(scope.name)
        # Keyed by the kind of scope reached too, so that the thousands of global grants that confer only
        # a licence are not looked through for each repository.
        self._index: dict[tuple[Scope, ScopeKind], dict[Way, dict[Name, Route]]] = {}
        for route in self.routes + [
            it for it in self.lingering if it.way is Way.USER and it.name in self.absent
        ]:
            for kind in filter(route.level.on, ScopeKind):
                ways = self._index.setdefault((route.scope, kind), {})
                ways.setdefault(route.way, {})[route.name] = route

    def status(self, user: Name) -> Status:
        if user in self.absent:
            return Status.DELETED if user in self.deleted else Status.INACTIVE
        if self.evidence.licensed is None:
            return Status.UNSEEN
        return Status.LICENSED if user in self.evidence.licensed else Status.UNLICENSED

    def groups_of(self, user: Name) -> set[Name]:
        return self._groups_of.get(user, set())

    def routes_of(self, user: Name, scope: Scope, through: Name | None = None) -> list[Route]:
        """Strongest first, and of equals the nearest. With `through`, that group's alone."""
        found: list[Route] = []
        for way, routes in self._reaching(scope):
            if way is Way.GROUP:
                found += (routes[group] for group in sorted(routes.keys() & self.groups_of(user)))
            elif way in (Way.USER, Way.OWNER):
                found += [routes[user]] if user in routes else []
            elif self.is_open_to(way, user):
                found += routes.values()
        if through:
            found = [it for it in found if it.is_through(through)]
        return sorted(found, key=lambda route: -rank(route.level.on(scope.kind)))

    def is_open_to(self, way: Way, user: Name) -> bool:
        """Whether a route that names nobody serves this user."""
        if user not in self.people:
            return False
        return way is Way.PUBLIC or (way is Way.DEFAULT and self.status(user).usable is not False)

    def users_served(self, way: Way, name: Name) -> set[Name]:
        """The active users whom a route with this holder serves."""
        if way is Way.GROUP:
            return set(self.members.get(name, ()))
        if way in (Way.USER, Way.OWNER):
            return {name} if name in self.people else set()
        return {user for user in self.people if self.is_open_to(way, user)}

    def users_reaching(self, scope: Scope) -> set[Name]:
        """The active users with any route to the scope."""
        holders = {(way, name) for way, routes in self._reaching(scope) for name in routes}
        return set[Name]().union(*(self.users_served(*holder) for holder in holders))

    def access(self, user: Name, scope: Scope, through: Name | None = None) -> Access | None:
        routes = self.routes_of(user, scope, through)
        if not (level := level_on(scope, routes)):
            return None
        return Access(user.text, str(scope), level.short, tuple(map(str, routes)), self.status(user))

    def _reaching(self, scope: Scope) -> Iterator[tuple[Way, dict[Name, Route]]]:
        for source in scope.lineage:
            yield from self._index.get((source, scope.kind), {}).items()


def _members(evidence: Evidence) -> dict[Name, list[Name]]:
    """The groups whose members were seen."""
    server = evidence.server
    groups = server.groups or {}
    return {
        groups[scope.name].name if scope.name in groups else scope.name: sorted(who.name for who in held)
        for scope, held in server.entries.items()
        if scope.kind is ScopeKind.GROUP and scope not in server.unseen
    }


def _people(
    evidence: Evidence, routes: Iterable[Route], members: dict[Name, list[Name]]
) -> dict[Name, Person]:
    """A list of grants or members can name a user whom the caller may not look up."""
    known = evidence.server.users or {}
    met = {route.name for route in routes if route.way in (Way.USER, Way.OWNER)}.union(*members.values())
    return known | {name: Person.named(name) for name in met - known.keys()}
