"""Results go to standard output; progress, warnings and errors go to standard error."""

import os
import sys
from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, TextIO

import typer

from ..model.errors import AccessError
from ..model.names import printable

if TYPE_CHECKING:
    from rich.console import Console


@cache
def console(*, stderr: bool) -> "Console":
    # rich is slow to import, and a pipe has no use for it.
    from rich.console import Console

    # Names are users' text: nothing in them is markup, and a line is never folded in the middle of one.
    return Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=stderr)


def _takes_colour(stream: TextIO) -> bool:
    return stream.isatty() or bool(os.environ.get("FORCE_COLOR"))


def emit(document: str) -> None:
    """Write a file's content to standard output, as UTF-8 whatever the locale."""
    sys.stdout.flush()
    sys.stdout.buffer.write(document.encode(errors="backslashreplace"))
    sys.stdout.buffer.flush()


def show(line: str, style: str = "") -> None:
    show_styled([(printable(line), style)])


def show_styled(lines: Iterable[tuple[str, str]]) -> None:
    if _takes_colour(sys.stdout):
        from rich.text import Text

        console(stderr=False).print(Text("\n").join(Text(line, style) for line, style in lines))
    else:
        emit("".join(f"{line}\n" for line, _ in lines))


def say(message: str) -> None:
    _remark("", "", message)


def warn(message: str) -> None:
    _remark("warning: ", "yellow", message)


def complain(message: str) -> None:
    for line in message.split("\n"):
        _remark("error: ", "bold red", line)


def _remark(label: str, style: str, message: str) -> None:
    if _takes_colour(sys.stderr):
        from rich.text import Text

        console(stderr=True).print(Text.assemble((label, style), printable(message)))
    else:
        print(label + printable(message), file=sys.stderr, flush=True)


def confirm(question: str, *, yes: bool) -> None:
    """Return only if the user agrees."""
    if yes:
        return
    if not (sys.stdin and sys.stdin.isatty()):
        raise AccessError("Nothing was changed: there is no terminal to ask on. Pass --yes to go ahead.")
    if not typer.confirm(printable(question), err=True):
        raise AccessError("Nothing was changed.")
