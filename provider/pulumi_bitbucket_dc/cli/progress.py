"""Applying a job with a progress bar, and stopping cleanly on Ctrl-C."""

import signal
import tempfile
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from ..api.settings import Settings
from ..model.errors import AccessError
from ..server.job import Job
from ..server.progress import ProgressFolder
from ..stack.workspace import Workspace
from . import terminal


def apply_with_progress(workspace: Workspace, job: Job, settings: Settings | None) -> list[str]:
    """Gives the removals that stay owed."""
    writes, console = len(job.plan.writes), terminal.console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    # Being asked to end, as a cancelled CI job is, deserves the same clean stop as Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # A background job starts with SIGINT ignored. The engine heeds it regardless, and must not stop alone.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with (
        tempfile.TemporaryDirectory(prefix="bbaccess-") as folder,
        Progress(
            *columns, console=console, transient=True, refresh_per_second=4, disable=not console.is_terminal
        ) as bar,
        ThreadPoolExecutor(1) as pool,
    ):
        progress, task = ProgressFolder(Path(folder)), bar.add_task("Applying", total=writes)
        running = pool.submit(workspace.up, replace(job, progress=Path(folder)), settings)
        try:
            while not wait([running], timeout=0.1).done:
                done = progress.done()
                bar.update(
                    task, completed=done, description="Applying" if done < writes else "Saving the state"
                )
        except KeyboardInterrupt:
            terminal.say("Stopping: finishing the writes under way, and saving the state.")
            # The engine takes a second Ctrl-C as an order to end at once, and this waits for either end.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            progress.stop()
            workspace.interrupt()
            wait([running])
            left = [line for line in progress.report().errors if line != "Interrupted."]
            last = "Interrupted. The state is saved: run the same command again to finish."
            raise AccessError("\n".join([*left, last])) from None
        errors, debts = progress.report()
    for debt in debts:
        terminal.warn(debt)
    if errors:
        raise AccessError("\n".join(errors))
    running.result()
    return debts
