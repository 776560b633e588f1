"""One run of a roster: the plan, and all else that it takes to show it and to carry it out."""

import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ..model.declaration import NOTHING, Declaration, Named, title_of
from ..model.errors import AccessError
from ..model.names import Name, suggestion
from ..plan.plan import Plan, Problem, today
from ..plan.request import Request
from ..plan.stale import Stale, spelling
from ..roster.loading import LoadedRoster
from ..state.manifest import dump_manifest
from ..state.roster import RosterState
from .planning import Mode, plan_everything
from .reader import Reader
from .roster_checks import doubled_names, forbidden_adoptions, without_defining
from .survey import respelled
from .wrong_roster import check_source, only_a_part, other_roster


class StaleLine(NamedTuple):
    file: str
    line: int | None
    stale: Stale


@dataclass(frozen=True)
class Job:
    plan: Plan
    run: str
    previous: RosterState
    """The state that the plan was made from."""
    url: str
    source: str
    caller: str = ""
    is_whole: bool = True
    """The plan leaves out nothing that the roster asks for."""
    refusals: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    stale: list[StaleLine] = field(default_factory=list)
    passwords: Mapping[Name, str] = field(default_factory=dict, repr=False)
    """Generated earlier, by this roster or by resources that it replaces."""
    progress: Path | None = None
    """The folder through which a command follows the run."""

    @property
    def is_needed(self) -> bool:
        """Whether the server or the state has to change."""
        return self.run != self.previous.run


def prepare(
    reader: Reader,
    roster: LoadedRoster,
    state: RosterState,
    *,
    changed_only: bool = False,
    day: date | None = None,
    elsewhere: Declaration = NOTHING,
    inherited: Declaration = NOTHING,
) -> Job:
    settings, day, managed = reader.client.settings, day or today(), state.managed
    if roster.server and roster.server != settings.url:
        raise AccessError(roster.another_server(settings.url))
    notes = []
    # Format 1 has no ids of projects and repositories, and only a whole run records them all.
    lacks_ids = changed_only and managed.places() and managed.places().isdisjoint(managed.ids)
    if changed_only and (lacks_ids or not state.is_complete or state.url != settings.url):
        notes.append("--changed-only needs a state that a whole run has left, so everything was read.")
        changed_only = False
    elif changed_only and settings.accept:
        notes.append("--accept concerns lines that have not changed, so everything was read.")
        changed_only = False
    elif changed_only:
        notes.append("Only what changed in the roster was read. Drift elsewhere was not looked for.")
    desired, accept = roster.declaration.on(day), frozenset(map(Name, settings.accept))
    request = Request(desired, managed, elsewhere, inherited, True, accept, settings.delete_adopted, day)
    plan = _plan(reader, roster, request, Mode(False, changed_only, settings.removals_only), state.url)

    refusals = [roster.describe(problem) for problem in plan.problems]
    blocked = {problem.blocks for problem in plan.problems}
    removals = sum(bool(it.reduction) and it not in blocked for it in plan.steps) if refusals else 0
    if removals and any(problem.scope or problem.subject for problem in plan.problems):
        refusals.append(f"This also holds back {removals} of its removals. --removals-only makes them alone.")
    verdict = check_source(roster, state, plan, settings.allow_removals)
    refusals += verdict.refusals
    stale = [StaleLine(*roster.locate(it.scope, it.subject), it) for it in plan.stale]
    stale.sort(key=lambda it: (it.file, it.line or 0))
    told = (Problem(f"{it.message} {it.cure}", it.scope, it.subject) for _, _, it in stale)
    warnings = [*verdict.warnings, *notes, *roster.warnings, *map(roster.describe, [*told, *plan.warnings])]
    job = _job(reader, plan, state, verdict.source, is_whole=not settings.removals_only)
    return replace(job, refusals=refusals, warnings=list(dict.fromkeys(warnings)), stale=stale)


def _plan(reader: Reader, roster: LoadedRoster, request: Request, mode: Mode, url: str | None) -> Plan:
    plan = plan_everything(reader, request, mode, url)
    adoptions = forbidden_adoptions(roster, plan)
    problems = [*doubled_names(request.desired, respelled(reader, request.desired, request.managed))]
    if adoptions and mode.removals_only:
        # One team's file must not hold back anyone's removals, nor make any in a group that is not its own.
        plan = plan_everything(reader, without_defining(request, adoptions), mode, url)
        skipped = [replace(it, message=f"Not applied: {it.message}") for it in adoptions.values()]
        return replace(plan, problems=problems, warnings=[*plan.warnings, *skipped])
    return replace(plan, problems=[*plan.problems, *problems, *adoptions.values()])


def prepare_destroy(reader: Reader, path: Path, state: RosterState) -> Job:
    if part := only_a_part(state.source, path):
        raise AccessError(part)
    plan = plan_destroy(reader, state.managed, state.url)
    return replace(
        _job(reader, plan, state, state.source or ""),
        refusals=[problem.message for problem in plan.problems],
        warnings=[*other_roster(state.source, path), *(warning.message for warning in plan.warnings)],
    )


def plan_destroy(
    reader: Reader,
    managed: Declaration,
    url: str | None,
    elsewhere: Declaration = NOTHING,
    *,
    explicit: bool = True,
) -> Plan:
    request = Request(
        NOTHING, managed, elsewhere, skips_stale=True, delete_adopted=reader.client.settings.delete_adopted
    )
    return plan_everything(reader, request, Mode(destroying=explicit), url)


def prepare_release(state: RosterState, released: Iterable[Named]) -> Job:
    """Forget these users, groups and projects, with all their entries. The server is not asked."""
    managed = state.managed
    known = {*managed.principals(), *managed.places(), *managed.stale}
    for named in set(released) - known:
        hint = suggestion(spelling(named), (spelling(it) for it in known if it.kind == named.kind))
        raise AccessError(f"Cannot release {title_of(named)}: the stack does not manage or name it.{hint}")
    plan = Plan(before=managed, after=managed.without(set(released)))
    return Job(plan, _new_run(), state, state.url or "", state.source or "", is_whole=state.is_complete)


def _job(reader: Reader, plan: Plan, state: RosterState, source: str, *, is_whole: bool = True) -> Job:
    url = reader.client.settings.url
    is_recorded = (
        plan.is_empty
        and (state.is_complete if is_whole else state.has_result)
        and (state.url, state.source, state.manifest) == (url, source, dump_manifest(plan.after))
    )
    run = state.run if state.run and is_recorded else _new_run()
    return Job(plan, run, state, url, source, reader.client.whoami(), is_whole)


def _new_run() -> str:
    return secrets.token_hex(8)
