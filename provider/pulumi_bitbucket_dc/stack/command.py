"""Running the engine for the Automation API, with a way to interrupt it."""

import os
import signal
import subprocess
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pulumi.automation import CommandResult, OnOutput, PulumiCommand
from pulumi.automation.errors import create_command_error

from .engine import OLDEST

_HEARD_INTERRUPT = "^C received"


class Command(PulumiCommand):
    """The base class gives no hold on its process, and so could not pass a signal on."""

    def __init__(self, engine: Path) -> None:
        self.command, self.version = str(engine), OLDEST
        self._process: subprocess.Popen[str] | None = None
        self._cancelling = threading.Event()

    def run(
        self,
        args: list[str],
        cwd: str,
        additional_env: Mapping[str, str],
        on_output: OnOutput | None = None,
        on_error: OnOutput | None = None,
    ) -> CommandResult:
        with (
            subprocess.Popen(
                [self.command, "--non-interactive", "--color=never", *args],
                cwd=cwd,
                env={**os.environ, **additional_env, "PULUMI_AUTOMATION_API": "true"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
            ) as self._process,
            ThreadPoolExecutor(1) as reader,
        ):
            assert self._process.stdout
            assert self._process.stderr
            errors, lines = reader.submit(self._process.stderr.read), []
            for line in self._process.stdout:
                lines.append(line)
                if _HEARD_INTERRUPT in line:
                    self._cancelling.set()
                if on_output:
                    on_output(line.rstrip())
            result = CommandResult("".join(lines), errors.result(), self._process.wait())
        if result.code:
            raise create_command_error(result)
        return result

    def interrupt(self) -> None:
        """Have the engine stop and save, unless Ctrl-C reached it too: a second signal would kill it."""
        if not self._cancelling.wait(timeout=1) and self._process and self._process.poll() is None:
            self._process.send_signal(signal.SIGINT)
