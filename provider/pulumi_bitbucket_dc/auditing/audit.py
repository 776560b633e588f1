"""The answer to a question about access."""

from collections.abc import Iterator
from functools import cached_property

from ..model.names import Name
from ..model.scopes import GLOBAL, Scope
from ..model.snapshot import Person
from .checks import CHECKS
from .effective import Access, Reach
from .evidence import Evidence, Question
from .findings import Concern, Finding
from .routes import Route, Way


class Audit:
    """Who can do what, and why: see `access`, `findings` and `complete`."""

    def __init__(self, evidence: Evidence, question: Question) -> None:
        self.evidence = evidence
        self.question = question
        self.reach = Reach(evidence)

    @property
    def expanded(self) -> bool:
        """Whether `access` has a row for every user and scope that a route joins.

        If not, it has each user's global level, and a row wherever a user is named in person.
        `grants` and `members` then imply the rest.
        """
        return self.question.expand or self.question.is_filtered

    @property
    def complete(self) -> bool:
        """Whether the caller could read all that bears on the question. If not, levels are lower bounds."""
        return all(finding.kind is not Concern.NOT_SEEN for finding in self.findings)

    @cached_property
    def access(self) -> list[Access]:
        return list(self.rows())

    def rows(self) -> Iterator[Access]:
        """`access` one row at a time, for answers too large to hold."""
        named: dict[Scope, set[Name]] = {}
        for route in self.grants:
            if route.way in (Way.USER, Way.OWNER):
                named.setdefault(route.scope, set()).add(route.name)
        spelling = {person.name: person.name for person in self.people}
        for scope in self.scopes:
            if self.question.user:
                users = set(spelling)
            elif self.expanded or scope == GLOBAL:
                users = self.reach.users_reaching(scope)
            else:
                users = named.get(scope, set())
            yield from filter(None, (self.reach.access(spelling[user], scope) for user in sorted(users)))

    @cached_property
    def findings(self) -> list[Finding]:
        order = list(Concern)
        found = (it for check in CHECKS for it in check(self.reach, self.question) if self._is_asked(it))
        return sorted(found, key=lambda finding: order.index(finding.kind))

    @cached_property
    def scopes(self) -> list[Scope]:
        """Those asked about: the server, then each project followed by its repositories."""
        return sorted(filter(self.question.covers, [GLOBAL, *self.evidence.places]), key=Scope.order)

    @cached_property
    def people(self) -> list[Person]:
        people, user = self.reach.people, self.question.user
        if user is None:
            return [people[name] for name in sorted(people)]
        name = next((it for it in self.reach.deleted if it == user), user)
        return [people.get(user) or Person(0, name, "", name.text)]

    @cached_property
    def grants(self) -> list[Route]:
        """Every route that bears on the question, each on the scope where it was given."""
        reach, user = self.reach, self.question.user
        routes = reach.routes
        if user:
            # A route serves its own scope, so that is the only place to look.
            own = {scope: set(reach.routes_of(user, scope)) for scope in [GLOBAL, *self.evidence.places]}
            routes = [it for it in routes + reach.lingering if it in own.get(it.scope, ())]
        return sorted(routes, key=lambda route: route.scope.order())

    @cached_property
    def members(self) -> dict[Name, list[Name]]:
        """The members of each group that was seen. For one user, only that user's memberships."""
        if self.question.user:
            user = self.people[0].name
            return {group: [user] for group in sorted(self.reach.groups_of(user))}
        return dict(sorted(self.reach.members.items()))

    def _is_asked(self, finding: Finding) -> bool:
        user = self.question.user
        return user is None or finding.kind is Concern.NOT_SEEN or Name(finding.user or "") == user
