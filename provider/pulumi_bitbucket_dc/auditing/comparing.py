"""Who gained and who lost what between two answers to one question."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import zip_longest

from ..model.levels import Level, administers
from ..model.names import Kind, Name
from ..model.scopes import GLOBAL, Scope
from .audit import Audit
from .changes import Change, Changes
from .credentials import Credential, CredentialKind, Exemption
from .difference import differences
from .gaps import Gap, Part, not_seen
from .routes import Way

_PARTS = {
    CredentialKind.ACCESS_KEY: Part.ACCESS_KEYS,
    CredentialKind.TOKEN: Part.TOKENS,
    CredentialKind.SSH_KEY: Part.SSH_KEYS,
}
_HEIGHTS = {None: 0, "read": 1, "write": 2}


def compare(before: Audit, after: Audit) -> Changes:
    both = _Comparison(before, after)
    rows = [*both.levels(), *both.credentials(), *both.exemptions()]
    sides = (("Earlier", before), ("Later", after))
    unseen = [f"{when}: {it.message}" for when, side in sides for it in not_seen(side.evidence.gaps)]
    unseen += [
        f"An audit in format 1 cannot show a default of admin, as {it.title} has."
        for it in both.unknown_defaults
    ]
    return Changes(before.evidence.taken, rows, unseen)


class _Comparison:
    def __init__(self, before: Audit, after: Audit) -> None:
        self._sides = before, after
        self._gaps = {*before.evidence.gaps, *after.evidence.gaps}
        self._routes = [*before.reach.routes, *after.reach.routes]
        blind = not (before.evidence.admin_defaults_seen and after.evidence.admin_defaults_seen)
        defaults = {
            it.scope for it in self._routes if it.way is Way.DEFAULT and it.level is Level.PROJECT_ADMIN
        }
        self.unknown_defaults = sorted(defaults if blind else (), key=Scope.order)

    def levels(self) -> Iterator[Change]:
        before, after = self._sides
        question, doubtful = before.question, self._doubtful()
        scopes = [
            scope
            for scope in {*before.scopes, *after.scopes}
            if doubtful.isdisjoint(scope.lineage[:-1] or [GLOBAL]) and not self._may_be_hidden(scope)
        ]
        people = {question.user} if question.user else {*before.reach.people, *after.reach.people}
        if GLOBAL in doubtful:
            # Whoever is an administrator on one side may be one on the other.
            people -= self._administrators()
        found = differences(before.reach, after.reach, scopes, people, question.group)
        for it in sorted((it for it in found if it.before != it.after), key=lambda it: it.user):
            old, new = (level.short if level else None for level in (it.before, it.after))
            via = tuple(map(str, it.has if it.is_gain else it.had))
            yield Change(it.is_gain, "user", it.user.text, None, str(it.scope), old, new, via)

    def _doubtful(self) -> set[Scope]:
        """The scopes with a route that one side could not follow."""
        unseen = {gap.unseen_scope for gap in self._gaps}
        groups = {gap.group for gap in self._gaps}
        doubtful = {*filter(None, unseen), *self.unknown_defaults}
        doubtful.update(it.scope for it in self._routes if it.way is Way.GROUP and it.name in groups)
        for side in self._sides:
            ways = {Way.DEFAULT} if side.evidence.licensed is None else set()
            ways |= {Way.DEFAULT, Way.PUBLIC} if Gap(Part.USERS) in side.evidence.gaps else set()
            doubtful.update(it.scope for it in side.reach.routes if it.way in ways)
        return doubtful

    def _administrators(self) -> set[Name]:
        holders = {(it.way, it.name) for it in self._routes if it.scope == GLOBAL and administers(it.level)}
        return set[Name]().union(*(side.reach.users_served(*it) for side in self._sides for it in holders))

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


def _text(value: Name | Scope | None) -> str | None:
    return None if value is None else str(value)
