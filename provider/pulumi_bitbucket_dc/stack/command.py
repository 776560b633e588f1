"""Running the engine for the Automation API, with a way to interrupt it."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from pulumi.automation import CommandResult, OnOutput, PulumiCommand
from pulumi.automation.errors import create_command_error

from .engine import OLDEST

_HEARD_INTERRUPT = "^C received"
_IN_MEMORY = "/dev/shm"

if sys.platform == "win32":
    # Windows can signal only a process group of its own, and only with Ctrl-Break. Go takes that for Ctrl-C.
    _INTERRUPT, _CREATION_FLAGS = signal.CTRL_BREAK_EVENT, subprocess.CREATE_NEW_PROCESS_GROUP
else:
    _INTERRUPT, _CREATION_FLAGS = signal.SIGINT, 0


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
            _forgetting_token({**os.environ, **additional_env}) as environment,
            subprocess.Popen(
                [self.command, "--non-interactive", "--color=never", *args],
                cwd=cwd,
                env={**environment, "PULUMI_AUTOMATION_API": "true"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                encoding="utf-8",
                errors="replace",
                creationflags=_CREATION_FLAGS,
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
            # Without a console, Windows cannot signal. The run then ends by itself.
            with suppress(OSError):
                self._process.send_signal(_INTERRUPT)


@contextmanager
def _forgetting_token(environment: dict[str, str]) -> Iterator[dict[str, str]]:
    """The engine must copy a Cloud token into a file. That lasts one run, and in memory where it can."""
    if not environment.get("PULUMI_ACCESS_TOKEN"):
        yield environment
        return
    parent = _IN_MEMORY if sys.platform == "linux" and os.access(_IN_MEMORY, os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix="bbaccess-", dir=parent) as folder:
        yield {**environment, "PULUMI_CREDENTIALS_PATH": folder}
