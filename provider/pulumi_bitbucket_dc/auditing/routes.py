"""The ways in: grants, and what Bitbucket confers without one."""

from collections.abc import Iterator, Mapping
from enum import StrEnum
from typing import NamedTuple

from ..model.levels import Level
from ..model.names import Kind, Name
from ..model.scopes import GLOBAL, Scope, ScopeKind
from ..model.snapshot import Entries
from .evidence import Evidence

_NOBODY = Name("")


class Way(StrEnum):
    USER = "user"
    GROUP = "group"
    DEFAULT = "default"
    OWNER = "owner"
    PUBLIC = "public"


class Route(NamedTuple):
    """A level held on one scope, which also reaches the scopes within it."""

    scope: Scope
    way: Way
    name: Name
    """The user or the group. Empty for a default permission and for public access."""
    level: Level

    def __str__(self) -> str:
        match self.way:
            case Way.USER:
                return f"direct grant: {self.holding}"
            case Way.GROUP:
                return f"group {self.name}: {self.holding}"
            case Way.DEFAULT:
                return f"default permission of licensed users: {self.holding}"
            case Way.OWNER:
                return f"owner of personal project {self.scope}"
            case Way.PUBLIC:
                return f"public access: {self.holding}"

    def is_through(self, group: Name | None) -> bool:
        """Every route passes where no group is asked for."""
        return group is None or (self.way is Way.GROUP and self.name == group)

    @property
    def holding(self) -> str:
        return describe(self.level, self.scope)


def describe(level: Level, scope: Scope) -> str:
    """A level and its scope, as a sentence names them."""
    if scope == GLOBAL:
        return f"global {level.short}"
    return f"{level.short} on {scope if scope.slug else scope.title}"


def level_on(scope: Scope, routes: list[Route]) -> Level | None:
    """What these routes, the strongest of them first, give there."""
    return routes[0].level.on(scope.kind) if routes else None


def living_routes(evidence: Evidence) -> Iterator[Route]:
    yield from _granted(evidence.server.entries, evidence)
    for scope, place in evidence.places.items():
        if place.owner:
            yield Route(scope, Way.OWNER, place.owner, Level.PROJECT_ADMIN)
        if place.public:
            yield Route(scope, Way.PUBLIC, _NOBODY, Level.REPO_READ if scope.slug else Level.PROJECT_READ)


def lingering_routes(evidence: Evidence) -> Iterator[Route]:
    """The grants of deleted users and groups."""
    return _granted(evidence.server.lingering, evidence)


def _granted(entries: Mapping[Scope, Entries], evidence: Evidence) -> Iterator[Route]:
    groups = evidence.server.groups or {}
    for scope in sorted((it for it in entries if it.kind is not ScopeKind.GROUP), key=Scope.order):
        for who, level in sorted(entries[scope].items()):
            # A list of grants may lower-case a group's name; the directory keeps its spelling.
            group = groups.get(who.name) if who.kind is Kind.GROUP else None
            yield Route(scope, Way(who.kind), group.name if group else who.name, level)
