"""The steps that the roster commands share: read the state, plan, show, ask, apply."""

import gc
import time
from collections.abc import Callable
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..api.client import Client
from ..api.settings import Settings
from ..model.errors import AccessError, RefusedError
from ..report.plan import Target, plan_lines
from ..roster.loading import LoadedRoster, load_roster
from ..server.job import Job, prepare
from ..server.reader import Reader
from ..stack.home import ROSTER, Home
from ..state.migrations import is_record_only
from ..state.roster import Outputs, RosterState
from . import terminal

if TYPE_CHECKING:
    from ..stack.workspace import Workspace

# A plan that has waited longer than this for its answer is made again before it is trusted.
PLAN_KEEPS_FOR = 60
CHANGED_MEANWHILE = "Nothing was changed: the server changed while the plan waited. Run again."


class Run:
    def __init__(
        self,
        roster: Path,
        stack: str,
        *,
        changed_only: bool = False,
        require_state: bool = False,
        **flags: Any,
    ) -> None:
        """`flags` are settings. One that is off leaves the setting to the environment."""
        self.path, self.stack, self.home = roster, stack, Home.beside(roster, stack)
        self.changed_only, self._require_state = changed_only, require_state
        self._flags = {name: it for name, it in flags.items() if it is not False and it not in (None, (), [])}
        self._is_format_1 = False

    def also_with(self, *, changed_only: bool, **flags: Any) -> "Run":
        """Where both give a flag, this run's own counts."""
        return Run(
            self.path,
            self.stack,
            changed_only=changed_only or self.changed_only,
            require_state=self._require_state,
            **flags | self._flags,
        )

    @cached_property
    def client(self) -> Client:
        return Client(Settings.load(**self._flags))

    @cached_property
    def roster(self) -> LoadedRoster:
        return load_roster(self.path)

    @cached_property
    def workspace(self) -> "Workspace":
        from ..stack.engine import find_engine
        from ..stack.workspace import Workspace

        if self.home.shared_backend and self.home.generates_passphrase:
            terminal.warn(
                f"The state is shared, but its passphrase is generated in {self.home.folder}. "
                "Set PULUMI_CONFIG_PASSPHRASE so that others can use the stack."
            )
        for warning in self.home.warnings():
            terminal.warn(warning)
        return Workspace(self.home, find_engine(terminal.say))

    def _outputs(self) -> Outputs | None:
        """None when there is no such stack."""
        checkpoints = None if self.home.shared_backend else self.home.local_checkpoints()
        if checkpoints == []:
            return None
        is_plain = checkpoints and [path.suffix for path in checkpoints] == [".json"]
        outputs = (
            self.home.read_checkpoint(checkpoints[0]) if checkpoints and is_plain else self.workspace.state()
        )
        self._is_format_1 = any(map(is_record_only, (outputs or {}).values()))
        return outputs

    def _no_state(self) -> AccessError:
        return AccessError(
            f"There is no state: no {self.home}. Check the path, --stack and PULUMI_BACKEND_URL."
        )

    def existing_outputs(self) -> Outputs:
        if (outputs := self._outputs()) is None:
            raise self._no_state()
        return outputs

    def state(self) -> RosterState:
        return RosterState.read(self.existing_outputs(), ROSTER)

    def state_if_any(self) -> RosterState:
        return RosterState.read(self._outputs() or {}, ROSTER)

    def plan(self, *, day: date | None = None) -> Job:
        roster, reader, outputs = self.roster, Reader(self.client), self._outputs()
        state = RosterState.read(outputs or {}, ROSTER)
        if self._require_state and state.run is None:
            raise self._no_state()
        if outputs is None:
            terminal.warn(
                f"No state found: there is no {self.home}. That is normal for a first run. Otherwise, "
                "what has left the roster cannot be seen, and will not be removed."
            )
        return prepare(reader, roster, state, changed_only=self.changed_only, day=day)

    def target(self, job: Job) -> Target:
        return Target(job.url, job.caller, self.stack)

    def print(self, job: Job) -> None:
        target = self.target(job)
        if job.plan.is_empty:
            # Scripts compare the whole of standard output with "No changes."
            terminal.say(target.heading)
            terminal.show_styled([] if job.refusals else plan_lines(job.plan))
        else:
            terminal.show_styled([(target.heading, "dim"), ("", ""), *plan_lines(job.plan)])

    def warn(self, job: Job) -> None:
        for warning in job.warnings:
            terminal.warn(warning)

    def show(self, job: Job) -> None:
        """Print the plan and its warnings, then raise its refusals."""
        self.print(job)
        self.warn(job)
        if job.refusals:
            raise RefusedError(job.refusals)

    def carry_out(self, plan: Callable[[], Job], question: str, *, yes: bool) -> list[str]:
        """Gives the removals that stay owed."""
        self.show(job := plan())
        if not job.is_needed:
            return []
        asked, question = time.monotonic(), "Record the roster" if job.plan.is_empty else question
        terminal.confirm(f"{question} for {self.target(job)}?", yes=yes)
        if time.monotonic() - asked > PLAN_KEEPS_FOR and plan().plan != job.plan:
            raise AccessError(CHANGED_MEANWHILE)
        debts = self.apply(job)
        terminal.show(f"Done, but removals are still owed: {len(debts)}." if debts else "Done.")
        return debts

    def apply(self, job: Job) -> list[str]:
        # A large roster's parsed text outweighs Pulumi's modules, which can then have its memory.
        vars(self).pop("roster", None)
        gc.collect()
        from .progress import apply_with_progress

        if self._is_format_1:
            self.workspace.drop_record_only()
        return apply_with_progress(self.workspace, job, self.client.settings if job.plan.writes else None)

    def break_lock(self) -> None:
        if self.home.shared_backend or self.home.folder.exists():
            self.workspace.break_lock()
