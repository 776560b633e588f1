"""A roster's stack, on the Automation API."""

import json
import logging
import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from pulumi import automation

from ..api.settings import Settings
from ..model.names import Name
from ..resources.roster import ApprovedRoster
from ..server.job import Job
from ..state.migrations import without_record_only
from ..state.roster import INTENT, Outputs, outputs_of, read_passwords
from .command import Command
from .engine import engine_environment
from .failures import explain, is_contention
from .home import ROSTER, Home, outputs_in


class QuickStack(automation.Stack):
    """A stack that exists, used without the runs of the engine before and after each operation.

    Nobody reads their answers, and selecting a stack would store the backend's URL, password and all.
    """

    def __init__(self, name: str, workspace: automation.Workspace) -> None:
        self.name, self.workspace = name, workspace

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

    def drop_record_only(self) -> None:
        """Take the resources of format 1 out of the state in one step."""
        with self._explained(), TemporaryDirectory(dir=self._home.folder) as folder:
            exported = json.loads(self._run("stack", "export"))
            exported["deployment"] = without_record_only(exported["deployment"])
            (path := Path(folder, "state.json")).write_text(json.dumps(exported), encoding="utf-8")
            self._run("stack", "import", "--file", str(path))

    def up(self, job: Job, settings: Settings | None) -> None:
        """A job without writes needs no settings."""

        def program() -> None:
            ApprovedRoster(ROSTER, job)

        # The provider gets its settings by environment: stack config would be copied into the state.
        self._environment |= settings.environment() if settings else {}
        # Tasks that a failed run abandons would be logged with tracebacks, after our own account of it.
        logging.getLogger("asyncio").setLevel(logging.CRITICAL)
        if job.previous.run is None:
            self._insist(self._create)
        workspace = automation.LocalWorkspace(
            work_dir=str(self._home.folder), env_vars=self._environment, pulumi_command=self._command
        )
        self._insist(lambda: QuickStack(self._home.stack, workspace).up(program=program))

    def _create(self) -> None:
        provider = self._home.secrets_provider
        with suppress(automation.StackAlreadyExistsError):
            self._run("stack", "init", "--no-select", *(["--secrets-provider", provider] if provider else []))

    def _insist(self, operation: Callable[[], object]) -> None:
        """Two runs that start together can each see the other's lock, and one of them should still win."""
        with self._explained():
            for attempts_left in (2, 1, 0):
                try:
                    if not self._interrupted:
                        operation()
                    return
                except automation.CommandError as error:
                    if not (attempts_left and is_contention(str(error))):
                        raise
                time.sleep(random.uniform(0.1, 0.6))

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

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except automation.CommandError as error:
            raise explain(str(error), self._home) from None
