"""Bringing the server in line with one resource's claims, while other resources do the same."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import NamedTuple

from ..model.declaration import NOTHING, Claim, Declaration
from ..model.errors import RefusedError
from ..model.keys import PublicKey
from ..model.names import Kind, Principal
from ..model.snapshot import Snapshot
from ..plan.guards import mass_removal
from ..plan.match_places import match_places
from ..plan.outcome import debts_of, raise_unless_done, waiting_for_users
from ..plan.plan import Plan
from ..plan.planner import make_plan
from ..plan.request import Request
from ..server.reader import Reader
from ..server.survey import survey
from ..server.writer import Writer
from .diagnostics import notice
from .session import Session


class Applied(NamedTuple):
    managed: Declaration
    owed: Declaration
    """The removals that the server refused while their users are inactive."""
    key_ids: Mapping[PublicKey, int]


def apply(run: Session, desired: Declaration, previous: Declaration) -> Applied:
    """Apply a creation or an update.

    One that may remove holds its scopes from its plan to its last write, and the leaving users too, who
    might be renamed meanwhile. One that only adds need not hold anything.
    """
    scopes = desired.claims.keys() | previous.claims.keys()
    leaving = [it for scope, it, _ in previous.facts() if it not in desired.claim(scope).entries]
    run.wait_for(_entries(desired))
    if leaving or any(claim.exclusive for claim in desired.claims.values()):
        with run.holding([*scopes, *(it for it in leaving if isinstance(it, Principal))]):
            return _apply(run, run.reader, desired, previous)
    run.wait_for(scopes)
    return _apply(run, run.lists if previous is NOTHING else run.reader, desired, previous)


def remove(run: Session, previous: Declaration) -> None:
    """Under `delete_before_replace`, a resource that is checked meanwhile may declare the same entries."""
    with run.holding([], _entries(previous)):
        _apply(run, run.reader, NOTHING, previous)
        run.lists.forget(previous.claims)


def _entries(declared: Declaration) -> list[Hashable]:
    return [(scope, subject) for scope, subject, _ in declared.facts()]


def _apply(run: Session, reader: Reader, desired: Declaration, previous: Declaration) -> Applied:
    _, server = survey(reader, Request(desired, previous), narrow=True)
    plan = plan_beside_others(run, desired, previous, server)
    refusals = [problem.message for problem in plan.problems] + _namesakes(run, plan, server)
    if not run.is_destroying:
        refusals += mass_removal(plan, server, run.settings.allow_removals)
    if refusals:
        raise RefusedError(refusals)
    with run.guarded(plan):
        outcome = Writer(run.reader).apply(plan)
    raise_unless_done(outcome, is_last_chance=desired is NOTHING)
    owed = NOTHING
    for change in waiting_for_users(outcome, plan.changes):
        if change.subject in plan.before.claim(change.scope).entries:
            owed |= Declaration({change.scope: Claim({change.subject: change.before})})
    for debt in debts_of(outcome):
        notice(debt)
    managed = replace(plan.after, ids={**plan.before.ids, **plan.after.ids}) if owed.claims else plan.after
    return Applied(managed, owed, outcome.key_ids)


def plan_beside_others(run: Session, desired: Declaration, previous: Declaration, server: Snapshot) -> Plan:
    scopes = {*server.entries, *server.moved.values()}
    candidates = {
        it: [*server.actual(it), *server.lingering.get(it, ()), *previous.claim(it).entries] for it in scopes
    }
    with run.declared() as declarations:
        elsewhere = declarations.among(candidates)
    return make_plan(match_places(Request(desired, previous, elsewhere), server), server)


def _namesakes(run: Session, plan: Plan, server: Snapshot) -> list[str]:
    """Refuse to give a managed user's access to whoever has taken that user's name."""
    people = server.users or {}
    return [
        f"Cannot {change}: that name now belongs to another account (id {person.id}) than the one this "
        "stack manages. Run `pulumi refresh` to see what became of the user."
        for change in plan.grants
        if change.after
        and change.subject.kind is Kind.USER
        and (person := people.get(change.subject.name))
        and run.user_ids.get(change.subject.name, person.id) != person.id
    ]
