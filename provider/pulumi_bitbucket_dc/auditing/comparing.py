"""Who gained and who lost what between two answers to one question."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import zip_longest

from ..model.levels import LADDERS, Level, administers
from ..model.names import Kind, Name
from ..model.scopes import GLOBAL, Scope, ScopeKind
from .audit import Audit
from .changes import Change, Changes
from .credentials import Credential, CredentialKind, Exemption
from .effective import Access
from .gaps import Gap, Part, not_seen
from .routes import Route, Way

_PARTS = {
    CredentialKind.ACCESS_KEY: Part.ACCESS_KEYS,
    CredentialKind.TOKEN: Part.TOKENS,
    CredentialKind.SSH_KEY: Part.SSH_KEYS,
}
_HEIGHTS = {None: 0, "read": 1, "write": 2}


def compare(before: Audit, after: Audit) -> Changes:
    pair = _Pair(before, after)
    rows = [*pair.levels(), *pair.credentials(), *pair.exemptions()]
    sides = (("Earlier", before), ("Later", after))
    unseen = [f"{when}: {it.message}" for when, side in sides for it in not_seen(side.evidence.gaps)]
    unseen += [
        f"An audit in format 1 cannot show a default of admin, as {it.title} has." for it in pair.unasked
    ]
    return Changes(before.evidence.taken, rows, unseen)


class _Pair:
    def __init__(self, before: Audit, after: Audit) -> None:
        self._sides = before, after
        self._gaps = {*before.evidence.gaps, *after.evidence.gaps}
        self._routes = [*before.reach.routes, *after.reach.routes]
        blind = not (before.evidence.admin_defaults_seen and after.evidence.admin_defaults_seen)
        defaults = {
            it.scope for it in self._routes if it.way is Way.DEFAULT and it.level is Level.PROJECT_ADMIN
        }
        self.unasked = sorted(defaults if blind else (), key=Scope.order)

    def levels(self) -> Iterator[Change]:
        """Only people whom a changed route or membership serves are looked at."""
        before, after = self._sides
        asked = before.question.user
        doubtful, touched = self._doubtful(), self._touched()
        existing = [set(it.scopes) for it in self._sides]
        # With a global grant unseen, whoever is an administrator on one side may be one on the other.
        administrators = self._administrators() if GLOBAL in doubtful else set()
        found = []
        for scope in existing[0] | existing[1]:
            if not doubtful.isdisjoint(scope.lineage[:-1] or [GLOBAL]) or self._may_be_hidden(scope):
                continue
            if all(scope in scopes for scopes in existing):
                users = set[Name]().union(*(touched.get((it, scope.kind), ()) for it in scope.lineage))
            else:
                users = (before if scope in existing[0] else after).reach.users_reaching(scope)
            heights = [None, *LADDERS[scope.kind]]
            for user in (users & {asked} if asked else users) - administrators:
                had, has = (_access(side, user, scope) for side in self._sides)
                old, new = (it.level if it else None for it in (had, has))
                gained = heights.index(new) > heights.index(old)
                if old != new and (higher := has if gained else had):
                    change = Change(gained, "user", higher.user, None, str(scope), old, new, higher.via)
                    found.append(((user, scope.order()), change))
        return (change for _, change in sorted(found, key=lambda it: it[0]))

    def _doubtful(self) -> set[Scope]:
        """The scopes with a route that one side could not follow."""
        unseen = {gap.unseen_scope for gap in self._gaps}
        groups = {gap.group for gap in self._gaps}
        doubtful = {*filter(None, unseen), *self.unasked}
        doubtful.update(it.scope for it in self._routes if it.way is Way.GROUP and it.name in groups)
        for side in self._sides:
            ways = {Way.DEFAULT} if side.evidence.licensed is None else set()
            ways |= {Way.DEFAULT, Way.PUBLIC} if Gap(Part.USERS) in side.evidence.gaps else set()
            doubtful.update(it.scope for it in side.reach.routes if it.way in ways)
        return doubtful

    def _touched(self) -> dict[tuple[Scope, ScopeKind], set[Name]]:
        """Whose level may differ, by the scope of the route and the kind of scope that it reaches."""

        @cache
        def served(way: Way, name: Name) -> tuple[set[Name], set[Name], set[Name]]:
            old, new = (_served(side, way, name) for side in self._sides)
            return old, new, old ^ new

        had, has = (set(side.grants) for side in self._sides)
        touched: defaultdict[tuple[Scope, ScopeKind], set[Name]] = defaultdict(set)
        for route in had | has:
            old, new, either = served(route.way, route.name)
            users = old if route not in has else new if route not in had else either
            for kind in filter(route.level.on, ScopeKind) if users else ():
                touched[route.scope, kind] |= users
        return touched

    def _administrators(self) -> set[Name]:
        def is_admin(route: Route) -> bool:
            return route.scope == GLOBAL and administers(route.level)

        holders = {(it.way, it.name) for it in self._routes if is_admin(it)}
        return set[Name]().union(*(_served(side, *holder) for side in self._sides for holder in holders))

    def _may_be_hidden(self, scope: Scope) -> bool:
        """Whether one side lacks the place, and may only have failed to list it."""
        gaps = Gap(Part.PLACES), Gap(Part.PLACES, scope.its_project), Gap.of(scope), Gap.of(scope.its_project)
        return scope != GLOBAL and any(
            scope not in side.evidence.places and any(gap in side.evidence.gaps for gap in gaps)
            for side in self._sides
        )

    def credentials(self) -> Iterator[Change]:
        """A saved audit knows a credential by its kind, holder and label."""
        levels: defaultdict[Credential, tuple[Counter[str], ...]] = defaultdict(
            lambda: (Counter(), Counter())
        )
        for number, side in enumerate(self._sides):
            for it in side.credentials:
                levels[Credential(it.kind, it.label, it.owner, it.scope)][number][it.power] += 1
        for it in filter(self._is_listed, sorted(levels, key=Credential.order)):
            had, has = levels[it]
            for old, new in zip_longest((had - has).elements(), (has - had).elements()):
                gained = _HEIGHTS.get(new, 3) > _HEIGHTS.get(old, 3)
                yield Change(gained, it.kind, _text(it.owner), it.label, _text(it.scope), old, new)

    def _is_listed(self, credential: Credential) -> bool:
        if Gap(_PARTS[credential.kind], credential.scope, credential.owner) in self._gaps:
            return False
        if credential.scope:
            return not self._may_be_hidden(credential.scope)
        before, after = self._sides
        owner = credential.owner
        if Gap(Part.ACCOUNT, user=owner) in self._gaps:
            return False
        if Gap(Part.USERS) in before.evidence.gaps and owner not in before.reach.people:
            return False
        # Bitbucket may keep the credentials of a user whom it lists no more.
        return owner in after.reach.people or owner in after.reach.inactive

    def exemptions(self) -> Iterator[Change]:
        had, has = (set(side.exemptions) for side in self._sides)
        for it in sorted(had ^ has, key=Exemption.order):
            gaps = {Gap(Part.BRANCH_RULES, it.scope)}
            if self._sides[0].question.user and it.kind is Kind.GROUP:
                gaps.add(Gap.of(Scope.group(it.name)))
            if gaps.isdisjoint(self._gaps) and not self._may_be_hidden(it.scope):
                old, new = ("exempt" if it in side else None for side in (had, has))
                yield Change(it in has, "exemption", it.name_if(Kind.USER), str(it), str(it.scope), old, new)


def _served(side: Audit, way: Way, name: Name) -> set[Name]:
    reach = side.reach
    if way is Way.GROUP:
        return set(reach.members.get(name, ()))
    if way in (Way.USER, Way.OWNER):
        return {name} if name in reach.people else set()
    return {user for user in reach.people if reach.is_open_to(way, user)}


def _access(side: Audit, user: Name, scope: Scope) -> Access | None:
    """What lingers for an inactive or deleted user is no access."""
    person = side.reach.people.get(user)
    exists = scope == GLOBAL or scope in side.evidence.places
    return side.reach.access(person.name, scope, side.question.group) if person and exists else None


def _text(value: Name | Scope | None) -> str | None:
    return None if value is None else str(value)
