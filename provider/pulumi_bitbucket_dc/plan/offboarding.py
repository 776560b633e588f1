"""The plan that ends every route of one person, whoever manages it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ..model.branches import Exemptions, Rule
from ..model.declaration import NO_ID, Account, Declaration
from ..model.levels import Level
from ..model.names import Kind, Principal, listing
from ..model.scopes import GLOBAL, Scope, ScopeKind
from ..model.snapshot import Person, Snapshot
from .changes import AnyChange, GrantChange, MembershipChange, RuleChange, kind_of
from .plan import Action, Plan, Step, UserChange
from .stale import Cause


class Credential(NamedTuple):
    """A user's own HTTP access token or SSH key."""

    kind: str
    id: str
    label: str

    def __str__(self) -> str:
        return f'delete {self.kind} "{self.label}"'


class Remainder(NamedTuple):
    """Access that is left or may be, and where to end it."""

    what: str
    cure: str

    def __str__(self) -> str:
        return f"{self.what} {self.cure}"


@dataclass
class Leaver:
    person: Person
    absence: Cause | None = None
    """Set for a user who is inactive or deleted."""
    server: Snapshot = field(default_factory=Snapshot)
    """The user's grants and groups, every branch rule, and who else administers each project."""
    credentials: list[Credential] = field(default_factory=list)
    gaps: list[Remainder] = field(default_factory=list)
    """What could not be read."""
    are_groups_seen: bool = False

    @property
    def who(self) -> Principal:
        return Principal.user(self.person.name)

    @property
    def is_hidden(self) -> bool:
        """Whether the user is inactive, on a server that leaves such users out of its lists."""
        return self.absence is Cause.INACTIVE and self.person.id == NO_ID

    def holdings(self) -> dict[Scope, Level]:
        lists = [*self.server.entries.items(), *self.server.lingering.items()]
        return {scope: held[self.who] for scope, held in lists if self.who in held}

    def administered(self) -> dict[Scope, set[Principal]]:
        """The projects that the user administers, each with all the users and groups that do."""
        routes = {
            self.who,
            *(Principal.group(it.name) for it in self.holdings() if it.kind is ScopeKind.GROUP),
        }
        found = {
            scope: {who for who, level in self.server.actual(scope).items() if level is Level.PROJECT_ADMIN}
            for scope in self.server.entries
        }
        return {
            scope: {who for who in admins if isinstance(who, Principal)}
            for scope, admins in found.items()
            if not routes.isdisjoint(admins)
        }


@dataclass(frozen=True)
class Offboarding:
    leaver: Leaver
    plan: Plan
    beyond_reach: dict[Step, Remainder]
    """The steps that only the user's directory can take."""
    warnings: list[str]

    def gives_licence(self, step: Step) -> bool:
        """Every global level does."""
        if isinstance(step, MembershipChange):
            return Principal.group(step.scope.name) in self.leaver.server.at(GLOBAL)
        return isinstance(step, GrantChange) and step.scope == GLOBAL


def plan_offboarding(leaver: Leaver, known: Declaration, *, delete: bool) -> Offboarding:
    """`known` is what a stack has granted, under the user's present name. It stands in for hidden lists."""
    who, person = leaver.who, leaver.person
    held = leaver.holdings()
    if leaver.is_hidden:
        held |= {
            scope: level
            for scope, subject, level in known.facts()
            if subject == who and isinstance(level, Level) and not scope.is_wildcard
        }
    changes: list[AnyChange] = [
        kind_of(scope, who)(scope, who, level, None, absence=leaver.absence, is_hidden=leaver.is_hidden)
        for scope, level in held.items()
    ]
    changes += _exemptions(leaver)
    changes.sort(key=lambda it: (it.scope.order(), it.subject != who, it.subject.name))
    account = Account(person.name, person.display_name, person.email, id=person.id)
    goes = delete and leaver.absence is not Cause.DELETED
    plan = Plan(changes, [UserChange(Action.DELETE, account, inactive=bool(leaver.absence))] if goes else [])
    warnings = [*_orphans(leaver), *_personal_repositories(leaver)]
    return Offboarding(leaver, plan, dict(_beyond_reach(plan, leaver)), warnings)


def _exemptions(leaver: Leaver) -> Iterator[RuleChange]:
    server = leaver.server
    for scope, entries in server.other_entries.items():
        for rule, exempt in entries.items():
            if isinstance(rule, Rule) and isinstance(exempt, Exemptions) and leaver.who in exempt.holders:
                # The whole list is sent, and a deleted user or group in it would fail the request.
                deleted = [it for it in exempt.principals if server.lacks(it) and not server.is_inactive(it)]
                yield RuleChange(scope, rule, exempt, Exemptions(exempt.holders - {leaver.who, *deleted}))


def _beyond_reach(plan: Plan, leaver: Leaver) -> Iterator[tuple[Step, Remainder]]:
    person = leaver.person
    for change in plan.changes if not person.groups_editable else ():
        if isinstance(change, MembershipChange):
            licence = Principal.group(change.scope.name) in leaver.server.at(GLOBAL)
            what = f"The membership of {change.scope.title}{', which gives a licence,' if licence else ''}"
            yield change, Remainder(f"{what} is read-only here.", "End it in the user's directory.")
    for deletion in plan.users if not person.deletable else ():
        yield deletion, Remainder("The account is read-only here.", "Disable or delete it in its directory.")


def _orphans(leaver: Leaver) -> Iterator[str]:
    server = leaver.server

    def is_someone_else(who: Principal) -> bool:
        if who.kind is not Kind.GROUP:
            return who != leaver.who and not server.is_inactive(who)
        members = Scope.group(who.name)
        return members in server.unseen or bool(server.at(members).keys() - {leaver.who})

    for project, admins in sorted(leaver.administered().items()):
        if not any(map(is_someone_else, admins)):
            yield f"Project {project} is left with no administrator of its own. Give someone admin there."


def _personal_repositories(leaver: Leaver) -> Iterator[str]:
    own = Scope.project(f"~{leaver.person.slug or leaver.person.name}")
    if found := sorted(it for it in leaver.server.places if it.slug and it.its_project == own):
        yield (
            f"Personal repositories stay, with the grants that others hold on them: {listing(found)}. "
            "Move to a project those that are needed."
        )
