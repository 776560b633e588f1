"""Results go to standard output; progress, warnings and errors go to standard error."""

import sys
from collections.abc import Iterable

import typer
from rich.console import Console
from rich.text import Text

from ..model.errors import AccessError
from ..model.names import printable

# Names are users' text: nothing in them is markup, and a line is never folded in the middle of one.
results = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
remarks = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def emit(document: str) -> None:
    """Write a file's content to standard output, as UTF-8 whatever the locale."""
    sys.stdout.flush()
    sys.stdout.buffer.write(document.encode(errors="backslashreplace"))
    sys.stdout.buffer.flush()


def show(line: str, style: str = "") -> None:
    show_styled([(printable(line), style)])


def show_styled(lines: Iterable[tuple[str, str]]) -> None:
    if results.is_terminal:
        results.print(Text("\n").join(Text(line, style) for line, style in lines))
    else:
        emit("".join(f"{line}\n" for line, _ in lines))


def say(message: str) -> None:
    remarks.print(printable(message))


def warn(message: str) -> None:
    remarks.print(Text.assemble(("warning: ", "yellow"), printable(message)))


def complain(message: str) -> None:
    for line in message.split("\n"):
        remarks.print(Text.assemble(("error: ", "bold red"), printable(line)))


def confirm(question: str, *, yes: bool) -> None:
    """Return only if the user agrees."""
    if yes:
        return
    if not (sys.stdin and sys.stdin.isatty()):
        raise AccessError("Nothing was changed: there is no terminal to ask on. Pass --yes to go ahead.")
    if not typer.confirm(printable(question), err=True):
        raise AccessError("Nothing was changed.")
