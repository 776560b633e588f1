"""The arguments and flags that several commands take."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

DEFAULT_STACK = "main"


class Format(StrEnum):
    """Of a plan."""

    TEXT = "text"
    JSON = "json"
    MARKDOWN = "markdown"


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise typer.BadParameter("write the date as YYYY-MM-DD.") from None


Roster = Annotated[
    Path, typer.Argument(help="The roster: a file or a folder.", metavar="ROSTER", show_default=False)
]
Stack = Annotated[
    str, typer.Option(metavar="NAME", help="The stack that holds the state. On Pulumi Cloud: org/name.")
]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
AllowRemovals = Annotated[
    int | None, typer.Option(min=0, metavar="N", help="Allow up to N removals at once.")
]
DeleteAdopted = Annotated[bool, typer.Option("--delete-adopted", help="Delete adopted users and groups too.")]
ServerMoved = Annotated[bool, typer.Option("--server-moved", help="The stack's server has a new address.")]
BreakLock = Annotated[bool, typer.Option("--break-lock", help="Clear the lock of a run that was killed.")]
ChangedOnly = Annotated[
    bool, typer.Option("--changed-only", help="Read only what changed in the roster. Finds no drift.")
]
RemovalsOnly = Annotated[
    bool, typer.Option("--removals-only", help="Only what lowers or removes access, whatever else is wrong.")
]
RequireState = Annotated[bool, typer.Option("--require-state", help="Refuse where the stack has no state.")]
Accept = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        help="Take a namesake user, KEY or KEY/slug for the declared one, or create a deleted one again. "
        'Can be repeated, or be "all".',
    ),
]
