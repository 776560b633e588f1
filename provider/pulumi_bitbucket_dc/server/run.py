"""One run of a roster: the plan, and all else that the resources need to carry it out."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..model.declaration import Declaration
from ..model.names import Name
from ..model.scopes import GLOBAL
from ..plan.changes import Plan
from ..plan.planner import NOTHING
from ..roster.loading import LoadedRoster
from ..state.roster import Memory
from .planning import plan_everything
from .reader import Reader

_OWN_STACK = "Each roster needs a --stack of its own."


@dataclass(frozen=True)
class Job:
    plan: Plan
    memory: Memory
    """The state that the plan was made from."""
    run: str
    url: str
    source: str
    refusals: list[str]
    passwords: Mapping[Name, str] = field(default_factory=dict, repr=False)
    """Generated earlier, by resources that this run may replace."""
    channel: Path | None = None
    """The folder through which a command follows the run. See `Channel`."""

    @property
    def is_needed(self) -> bool:
        """Whether the server or the state has to change."""
        return self.run != self.memory.run


def prepare(
    reader: Reader,
    roster: LoadedRoster,
    memory: Memory,
    *,
    elsewhere: Declaration = NOTHING,
    inherited: Declaration = NOTHING,
) -> Job:
    wanted, managed = roster.declaration, memory.managed
    plan = plan_everything(
        reader, wanted, managed, elsewhere=elsewhere, inherited=inherited, applied_to=memory.url
    )
    refusals = [roster.describe(problem) for problem in plan.problems]
    if roster.is_blank and not plan.is_empty:
        refusals.append(
            f"{roster.path} is empty, as a failed export leaves it. To manage nothing, write {{}} in it."
        )
    warnings = [*other_roster(memory.source, roster.path), *plan.warnings]
    if _subjects(wanted) and _subjects(managed) and _subjects(wanted).isdisjoint(_subjects(managed)):
        warnings.insert(0, f"This roster has nothing in common with what the stack manages. {_OWN_STACK}")
    return _job(reader, replace(plan, warnings=warnings), memory, roster.path.name, refusals)


def prepare_destroy(reader: Reader, path: Path, memory: Memory) -> Job:
    plan = plan_everything(reader, NOTHING, memory.managed, destroying=True, applied_to=memory.url)
    plan = replace(plan, warnings=[*other_roster(memory.source, path), *plan.warnings])
    return _job(reader, plan, memory, memory.source or "", [it.message for it in plan.problems])


def other_roster(source: str | None, path: Path) -> list[str]:
    if source in (None, path.name):
        return []
    return [f"This stack was last applied from {source}, not {path.name}. {_OWN_STACK}"]


def _subjects(declared: Declaration) -> set[object]:
    return {*declared.users, *declared.claims} - {GLOBAL}


def _job(reader: Reader, plan: Plan, memory: Memory, source: str, refusals: list[str]) -> Job:
    url = reader.client.settings.url
    settled = memory.finished and (memory.url, memory.source, memory.managed) == (url, source, plan.after)
    run = memory.run if memory.run and settled and plan.is_empty else secrets.token_hex(8)
    return Job(plan, memory, run, url, source, refusals)
