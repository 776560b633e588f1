"""A roster's stack, on the Automation API."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from pulumi import automation
from pulumi.automation._stack import StackInitMode

from ..api.settings import Settings
from ..model.declaration import Declaration
from ..model.names import Name
from ..model.scopes import ScopeKind
from ..resources.roster import TYPE, ApprovedRoster
from ..roster.job import Job
from ..roster.memory import INTENT, TYPE_PREFIX, Outputs, outputs_of, read_passwords
from .command import Command
from .engine import engine_environment
from .failures import explain
from .home import PROJECT, ROSTER, Home, outputs_in

# The backends rewrite the whole state around every step, which is quadratic. Past this many resources
# it is quicker to store the intent in a run of its own, and then save only at the end.
_WORTH_TWO_RUNS = 40


class _Stack(automation.Stack):
    """Leaves out three runs of the engine after each operation, whose answers nobody reads."""

    def outputs(self) -> automation.OutputMap:
        return {}

    def info(self, show_secrets: bool = True) -> automation.UpdateSummary:
        return automation.UpdateSummary("update", datetime.now(UTC), "", {}, {}, "succeeded")


class Workspace:
    def __init__(self, home: Home, engine: Path) -> None:
        self._home, self._command, self._interrupted = home, Command(engine), False
        self._environment = {**engine_environment(engine), **home.prepare()}

    def state(self, *, secrets: bool = False) -> Outputs | None:
        """None when there is no such stack."""
        with self._explained():
            try:
                exported = self._run("stack", "export", *(["--show-secrets"] if secrets else []))
            except automation.StackNotFoundError:
                return None
        return outputs_in(json.loads(exported).get("deployment"))

    def passwords(self) -> dict[Name, str]:
        secret = outputs_of(self.state(secrets=True) or {}, INTENT, ROSTER).get("passwords")
        return read_passwords({"passwords": json.loads(secret["plaintext"])}) if secret else {}

    def up(self, job: Job, settings: Settings) -> None:
        # The provider gets its settings by environment: stack config would be copied into the state.
        self._environment |= settings.environment()
        with self._explained():
            stack = self._stack()
            if max(map(_resource_count, (job.plan.before, job.plan.after))) > _WORTH_TWO_RUNS:
                root = f"urn:pulumi:{self._home.stack.rpartition('/')[2]}::{PROJECT}::{TYPE}"
                targets = [f"{root}::{ROSTER}", f"{root}${TYPE_PREFIX}{INTENT}::{ROSTER}"]
                stack.up(program=partial(_program, job, intent_only=True), target=targets)
                stack.workspace.env_vars = {**self._environment, "PULUMI_SKIP_CHECKPOINTS": "true"}
            if not self._interrupted:
                stack.up(program=partial(_program, job, intent_only=False))

    def destroy(self, settings: Settings) -> None:
        self._environment |= settings.environment()
        with self._explained():
            self._run("destroy", "--yes", "--skip-preview")

    def forget(self) -> None:
        with self._explained():
            self._run("stack", "rm", "--yes", "--force")

    def break_lock(self) -> None:
        with self._explained(), suppress(automation.StackNotFoundError):
            self._run("cancel", "--yes")

    def interrupt(self) -> None:
        self._interrupted = True
        self._command.interrupt()

    def _run(self, *arguments: str) -> str:
        arguments += ("--stack", self._home.stack)
        return self._command.run(list(arguments), str(self._home.folder), self._environment).stdout

    def _stack(self) -> automation.Stack:
        workspace = automation.LocalWorkspace(
            work_dir=str(self._home.folder),
            env_vars=self._environment,
            secrets_provider=self._home.secrets_provider,
            pulumi_command=self._command,
        )
        return _Stack(self._home.stack, workspace, StackInitMode.CREATE_OR_SELECT)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except automation.CommandError as error:
            raise explain(str(error), self._home) from None


def _resource_count(declared: Declaration) -> int:
    projects = {scope.name for scope in declared.claims if scope.kind is not ScopeKind.GROUP}
    return len(declared.users) + 2 * len(declared.groups) + len(projects)


def _program(job: Job, *, intent_only: bool) -> None:
    ApprovedRoster(ROSTER, job, intent_only=intent_only)
