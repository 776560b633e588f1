"""The answer to a question about access."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from ..model.levels import administers
from ..model.names import Kind, Name
from ..model.scopes import GLOBAL, Scope
from ..model.snapshot import Person
from .changes import Changes
from .checks import CHECKS
from .credentials import Credential, Exemption
from .effective import Access, Reach
from .evidence import Evidence
from .findings import Finding, FindingKind
from .gaps import not_seen
from .question import Question
from .routes import Route, Way


class Audit:
    """Who can do what, and why: see `access`, `credentials`, `exemptions`, `findings` and `complete`."""

    def __init__(self, evidence: Evidence, question: Question) -> None:
        self.evidence = evidence
        self.question = question
        self.reach = Reach(evidence)
        self.changes: Changes | None = None
        """Who gained and who lost what, where an earlier audit was given."""
        self.notes: list[str] = []
        """How a saved audit limited the question."""

    @property
    def estate(self) -> Evidence:
        """Another name for `evidence`, which programs rely on."""
        return self.evidence

    @property
    def expanded(self) -> bool:
        """Whether `access` has a row for every user and scope that a route joins.

        If not, it has each user's global level, and a row wherever a user is named in person.
        `grants` and `members` then imply the rest.
        """
        return self.question.expand or self.question.is_filtered

    @property
    def complete(self) -> bool:
        """Whether all that bears on the question could be read. If not, levels are lower bounds."""
        return not self.evidence.gaps

    @cached_property
    def access(self) -> list[Access]:
        return list(self.rows())

    def rows(self) -> Iterator[Access]:
        """`access` one row at a time, for answers too large to hold."""
        question, reach = self.question, self.reach
        named: dict[Scope, set[Name]] = {}
        for route in self.grants:
            if route.way in (Way.USER, Way.OWNER):
                named.setdefault(route.scope, set()).add(route.name)
        granted = {route.scope for route in self.grants if route.scope.is_place}
        everywhere = any(route.scope == GLOBAL and administers(route.level) for route in self.grants)
        spelling = {person.name: person.name for person in self.people}
        for scope in self.scopes:
            if question.user or question.group:
                is_reached = everywhere or scope == GLOBAL or not granted.isdisjoint(scope.lineage)
                users = set(spelling) if is_reached else set()
            elif self.expanded or scope == GLOBAL:
                users = reach.users_reaching(scope)
            else:
                users = named.get(scope, set())
            rows = (reach.access(spelling[user], scope, question.group) for user in sorted(users))
            yield from filter(None, rows)

    @property
    def credentials(self) -> Sequence[Credential]:
        return self.evidence.credentials

    @cached_property
    def exemptions(self) -> list[Exemption]:
        """For one user, those held in person or through a group."""
        user, group, found = self.question.user, self.question.group, self.evidence.exemptions
        if not (user or group):
            return list(found)
        holders = {(Kind.GROUP, name) for name in self.members} | (set() if group else {(Kind.USER, user)})
        return [it for it in found if (it.kind, it.name) in holders]

    @cached_property
    def findings(self) -> list[Finding]:
        found = self.evidence.findings
        if found is None:
            found = [it for check in CHECKS for it in check(self.reach, self.question)]
        order = {kind: place for place, kind in enumerate(FindingKind)}
        asked = sorted(filter(self._is_asked, found), key=lambda finding: order[finding.kind])
        return [*not_seen(self.evidence.gaps), *asked]

    @cached_property
    def scopes(self) -> list[Scope]:
        """Those asked about: the server, then each project followed by its repositories."""
        return sorted(filter(self.question.covers, [GLOBAL, *self.evidence.places]), key=Scope.order)

    @cached_property
    def people(self) -> list[Person]:
        people, user, group = self.reach.people, self.question.user, self.question.group
        if user is None:
            return [people[name] for name in sorted(self.reach.members.get(group, ()) if group else people)]
        name = next((it for it in self.reach.absent if it == user), user)
        return [people.get(user) or self.evidence.server.inactive.get(user) or Person.named(name)]

    @cached_property
    def grants(self) -> list[Route]:
        """Every route that bears on the question, each on the scope where it was given."""
        reach, user, group = self.reach, self.question.user, self.question.group
        routes = reach.routes
        if user:
            # A route serves its own scope, so that is the only place to look.
            own = {scope: set(reach.routes_of(user, scope)) for scope in [GLOBAL, *self.evidence.places]}
            routes = [it for it in routes + reach.lingering if it in own.get(it.scope, ())]
        return sorted((it for it in routes if it.is_through(group)), key=lambda route: route.scope.order())

    @cached_property
    def members(self) -> dict[Name, list[Name]]:
        """The members of each group that was seen. For one user, only that user's memberships."""
        members = self.reach.members
        if self.question.user:
            user = self.people[0].name
            members = {group: [user] for group in self.reach.groups_of(user)}
        return {name: members[name] for name in sorted(members) if self.question.group in (None, name)}

    def _is_asked(self, finding: Finding) -> bool:
        user, group = self.question.user, self.question.group
        return user in (None, Name(finding.user or "")) and group in (None, Name(finding.group or ""))
