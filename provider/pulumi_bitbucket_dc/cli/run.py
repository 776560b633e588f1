"""The steps that the roster commands share: read the state, plan, show, ask, apply."""

import time
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..api.client import Client
from ..api.settings import Settings
from ..model.errors import AccessError, RefusedError
from ..report.plan import plan_json, plan_lines
from ..roster.loading import load_roster
from ..server.reader import Reader
from ..server.run import Job, other_roster, prepare, prepare_destroy
from ..stack.home import ROSTER, Home
from ..state.roster import INTENT, Memory, Outputs, outputs_of
from . import terminal

if TYPE_CHECKING:
    from ..stack.workspace import Workspace

# A plan that has waited longer than this for its answer is made again before it is trusted.
_PLAN_KEEPS_FOR = 60


class Run:
    def __init__(self, roster: Path, stack: str, **flags: Any) -> None:
        self._path, self._home = roster, Home.beside(roster, stack)
        # A flag that is off leaves the setting to the environment.
        self._flags = {name: value for name, value in flags.items() if value is not False}

    @cached_property
    def _client(self) -> Client:
        return Client(Settings.load(**self._flags))

    @cached_property
    def workspace(self) -> "Workspace":
        from ..stack.engine import find_engine
        from ..stack.workspace import Workspace

        if self._home.shared_backend and self._home.generates_passphrase:
            terminal.warn(
                f"The state is shared, but its passphrase is generated in {self._home.folder}. "
                "Set PULUMI_CONFIG_PASSPHRASE so that others can use the stack."
            )
        for warning in self._home.warnings():
            terminal.warn(warning)
        return Workspace(self._home, find_engine(terminal.say))

    def _state(self) -> Outputs | None:
        if not self._home.shared_backend:
            checkpoints = self._home.local_checkpoints()
            if not checkpoints:
                return None
            if [path.suffix for path in checkpoints] == [".json"]:
                return self._home.read_checkpoint(checkpoints[0])
        return self.workspace.state()

    def _existing_state(self) -> Outputs:
        if (state := self._state()) is None:
            raise AccessError(
                f"There is no state: no {self._home}. Check the path, --stack and PULUMI_BACKEND_URL."
            )
        return state

    def memory(self) -> Memory:
        return Memory.recall(self._existing_state(), ROSTER)

    def plan(self) -> Job:
        roster, reader = load_roster(self._path), Reader(self._client)
        if (state := self._state()) is None:
            terminal.warn(
                f"No state found: there is no {self._home}. That is normal for a first run. Otherwise, "
                "what has left the roster cannot be seen, and will not be removed."
            )
        return prepare(reader, roster, Memory.recall(state or {}, ROSTER))

    def carry_out(self, plan: Callable[[], Job], question: str, *, yes: bool) -> None:
        job = plan()
        show_plan(job)
        if not job.is_needed:
            return
        asked = time.monotonic()
        terminal.confirm(question if not job.plan.is_empty else "Record the roster in the stack?", yes=yes)
        if time.monotonic() - asked > _PLAN_KEEPS_FOR and plan().plan != job.plan:
            raise AccessError("Nothing was changed: the server changed while the plan waited. Run again.")

        from .progress import apply_with_progress

        apply_with_progress(self.workspace, job, self._client.settings)
        terminal.show("Done.")

    def destroy(self, *, yes: bool) -> None:
        def plan() -> Job:
            return prepare_destroy(Reader(self._client), self._path, self.memory())

        if not self._existing_state():
            terminal.show("No changes: the stack manages nothing.")
            return
        self.carry_out(plan, "Remove all this from the server?", yes=yes)
        self.workspace.destroy(self._client.settings)

    def release(self, *, yes: bool) -> None:
        # The manifest is left unread: releasing is the way out when it is damaged.
        source = outputs_of(self._existing_state(), INTENT, ROSTER).get("source")
        for warning in other_roster(source, self._path):
            terminal.warn(warning)
        terminal.confirm(f"Forget the {self._home}, and leave the server as it is?", yes=yes)
        self.workspace.forget()
        terminal.show("Released. The server is untouched, and nothing on it is managed by this stack.")

    def break_lock(self) -> None:
        if self._home.shared_backend or self._home.folder.exists():
            self.workspace.break_lock()


def show_plan(job: Job, *, as_json: bool = False) -> None:
    """Print the plan and its warnings, then raise its refusals."""
    if as_json:
        terminal.emit(plan_json(job.plan, job.refusals))
    elif not (job.refusals and job.plan.is_empty):
        terminal.show_styled(plan_lines(job.plan))
    for warning in job.plan.warnings:
        terminal.warn(warning)
    if job.refusals:
        raise RefusedError(job.refusals)
