"""Progress on standard error while a long read lasts. A short one shows nothing."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from . import terminal

_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_LINES = 10.0


@contextmanager
def reading(noun: str) -> Iterator[Callable[..., None]]:
    """Gives a function to call with how many have been read and, if known, of how many."""
    due, status = time.monotonic() + _QUIET_SECONDS, None

    def report(done: int, total: int | None = None) -> None:
        nonlocal due, status
        if time.monotonic() < due:
            return
        line = f"Read {done:,}{f' of {total:,}' if total else ''} {noun}"
        if sys.stderr.isatty():
            status = status or stack.enter_context(terminal.console(stderr=True).status(line))
            status.update(line)
            due = time.monotonic() + 0.2
        else:
            terminal.say(line)
            due = time.monotonic() + _SECONDS_BETWEEN_LINES

    with ExitStack() as stack:
        yield report
