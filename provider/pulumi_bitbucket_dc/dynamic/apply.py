"""Bringing the server in line with one resource's claims, while other resources do the same."""

from ..model.declaration import Declaration
from ..model.errors import RefusedError
from ..model.names import Kind
from ..model.snapshot import Snapshot
from ..plan.changes import Plan
from ..plan.guards import mass_removal
from ..plan.planner import make_plan
from ..server.writer import Writer
from .session import Session


def reconcile(run: Session, wanted: Declaration, previous: Declaration) -> Declaration:
    """Apply a creation or an update, and give what is now managed.

    One that may remove holds its scopes from its plan to its last write, and the leaving users too, who
    might be renamed meanwhile. One that only adds need not hold anything.
    """
    if run.settled.holds(wanted):
        return wanted
    scopes = wanted.claims.keys() | previous.claims.keys()
    leaving = {who for scope, who, _ in previous.facts() if who not in wanted.claim(scope).levels}
    if leaving or any(claim.exclusive for claim in wanted.claims.values()):
        with run.holding([*scopes, *leaving]):
            return apply(run, wanted, previous)
    run.wait_for(scopes)
    return apply(run, wanted, previous)


def apply(run: Session, wanted: Declaration, previous: Declaration) -> Declaration:
    server = run.reader.survey(wanted, previous, narrow=True)
    plan = plan_beside_others(run, wanted, previous, server)
    refusals = [problem.message for problem in plan.problems] + _namesakes(run, plan, server)
    if not run.is_destroying:
        refusals += mass_removal(plan, server, run.settings.allow_removals)
    if refusals:
        raise RefusedError(refusals)
    with run.guarded(plan):
        return Writer(run.reader).apply(plan)


def plan_beside_others(run: Session, wanted: Declaration, previous: Declaration, server: Snapshot) -> Plan:
    with run.declared() as ledger:
        elsewhere = ledger.among(
            {scope: server.at(scope) for scope in [*server.entries, *server.moved.values()]}
        )
    return make_plan(wanted, previous, server, elsewhere=elsewhere)


def _namesakes(run: Session, plan: Plan, server: Snapshot) -> list[str]:
    """Refuse to give a managed user's access to whoever has taken that user's name."""
    people = server.users or {}
    return [
        f"Cannot {change}: that name now belongs to another account (id {person.id}) than the one this "
        "stack manages. Run `pulumi refresh` to see what became of the user."
        for change in plan.grants
        if change.after
        and change.principal.kind is Kind.USER
        and (person := people.get(change.principal.name))
        and run.user_ids.get(change.principal.name, person.id) != person.id
    ]
