"""One run of a roster: the plan, and all else that the resources need to carry it out."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..api.planning import plan_everything
from ..api.survey import Surveyor
from ..model.changes import Plan
from ..model.declaration import Declaration
from ..model.names import Name
from ..model.plan import NOTHING
from .loading import LoadedRoster
from .memory import Memory, require_same_server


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
    surveyor: Surveyor,
    roster: LoadedRoster,
    memory: Memory,
    *,
    elsewhere: Declaration = NOTHING,
    inherited: Declaration = NOTHING,
) -> Job:
    _check_server(surveyor, memory)
    plan = plan_everything(
        surveyor, roster.declaration, memory.managed, elsewhere=elsewhere, inherited=inherited
    )
    if memory.source not in (None, roster.path.name):
        warning = (
            f"This stack was last applied from {memory.source}, and what only that file declared is now "
            "removed. To keep two rosters, give each its own --stack."
        )
        plan = replace(plan, warnings=[warning, *plan.warnings])
    return _job(surveyor, plan, memory, roster.path.name, [roster.describe(it) for it in plan.problems])


def prepare_destroy(surveyor: Surveyor, memory: Memory) -> Job:
    _check_server(surveyor, memory)
    plan = plan_everything(surveyor, NOTHING, memory.managed, destroying=True)
    return _job(surveyor, plan, memory, memory.source or "", [it.message for it in plan.problems])


def _check_server(surveyor: Surveyor, memory: Memory) -> None:
    settings = surveyor.client.settings
    require_same_server(memory.url, settings.url, moved=settings.server_moved)


def _job(surveyor: Surveyor, plan: Plan, memory: Memory, source: str, refusals: list[str]) -> Job:
    url = surveyor.client.settings.url
    settled = memory.finished and (memory.url, memory.source, memory.managed) == (url, source, plan.after)
    run = memory.run if memory.run and settled and plan.is_empty else secrets.token_hex(8)
    return Job(plan, memory, run, url, source, refusals)
