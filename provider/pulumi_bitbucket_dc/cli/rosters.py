"""The commands that work on a roster."""

import json
from pathlib import Path
from typing import Annotated

import typer

from . import terminal

DEFAULT_STACK = "main"

Roster = Annotated[Path, typer.Argument(help="The roster file.", metavar="ROSTER", show_default=False)]
Stack = Annotated[str, typer.Option(help="The stack that holds the state.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
AllowRemovals = Annotated[
    int | None, typer.Option(min=0, metavar="N", help="Allow up to N removals at once.")
]
DeleteAdopted = Annotated[bool, typer.Option("--delete-adopted", help="Delete adopted users and groups too.")]
ServerMoved = Annotated[bool, typer.Option("--server-moved", help="The stack's server has a new address.")]
BreakLock = Annotated[bool, typer.Option("--break-lock", help="Clear the lock of a run that was killed.")]


def validate(roster: Roster, as_json: AsJson = False) -> None:
    """Check a roster, offline. With --json, print it with teams expanded."""
    from ..roster.document import to_document
    from ..roster.loading import load_roster

    declared = load_roster(roster).declaration
    if as_json:
        terminal.emit(json.dumps(to_document(declared), indent=2) + "\n")
    else:
        facts = sum(1 for _ in declared.facts())
        counts = f"users {len(declared.users)}, groups {len(declared.groups)}, grants and memberships {facts}"
        terminal.show(f"{roster} is valid: {counts}.")


def preview(
    roster: Roster,
    check: Annotated[bool, typer.Option("--check", help="Exit with 3 when there are changes.")] = False,
    as_json: AsJson = False,
    stack: Stack = DEFAULT_STACK,
    allow_removals: AllowRemovals = None,
    delete_adopted: DeleteAdopted = False,
    server_moved: ServerMoved = False,
) -> None:
    """Show what `up` would change. Sends only GETs."""
    from .run import Run, show_plan

    run = Run(
        roster, stack, allow_removals=allow_removals, delete_adopted=delete_adopted, server_moved=server_moved
    )
    job = run.plan()
    show_plan(job, as_json=as_json)
    if check and not job.plan.is_empty:
        raise typer.Exit(3)


def up(
    roster: Roster,
    yes: Yes = False,
    stack: Stack = DEFAULT_STACK,
    allow_removals: AllowRemovals = None,
    delete_adopted: DeleteAdopted = False,
    server_moved: ServerMoved = False,
    break_lock: BreakLock = False,
) -> None:
    """Show the plan, ask, and apply it."""
    from .run import Run

    run = Run(
        roster, stack, allow_removals=allow_removals, delete_adopted=delete_adopted, server_moved=server_moved
    )
    if break_lock:
        run.break_lock()
    run.carry_out(run.plan, "Apply this plan?", yes=yes)


def destroy(
    roster: Roster,
    yes: Yes = False,
    stack: Stack = DEFAULT_STACK,
    allow_removals: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Not needed to destroy.")
    ] = None,
    delete_adopted: DeleteAdopted = False,
    server_moved: ServerMoved = False,
    break_lock: BreakLock = False,
) -> None:
    """Remove from the server all that the stack manages. Adopted users and groups stay."""
    from .run import Run

    run = Run(
        roster, stack, allow_removals=allow_removals, delete_adopted=delete_adopted, server_moved=server_moved
    )
    if break_lock:
        run.break_lock()
    run.destroy(yes=yes)


def release(
    roster: Roster, yes: Yes = False, stack: Stack = DEFAULT_STACK, break_lock: BreakLock = False
) -> None:
    """Forget the stack, and its generated passwords. The server is untouched."""
    from .run import Run

    run = Run(roster, stack)
    if break_lock:
        run.break_lock()
    run.release(yes=yes)


def export(
    project: Annotated[
        list[str] | None, typer.Option(metavar="KEY", help="Only this project's grants. Can be repeated.")
    ] = None,
    exclusive: Annotated[bool, typer.Option("--exclusive", help="Make every scope exclusive.")] = False,
) -> None:
    """Print the server as a roster."""
    from ..api.client import Client
    from ..model.scopes import parse_key
    from ..roster import document
    from ..server import export
    from ..server.reader import Reader

    try:
        keys = [parse_key(key) for key in project or ()]
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--project") from None
    declared = export.export(Reader(Client()), keys, exclusive=exclusive)
    terminal.emit(document.to_yaml(document.to_document(declared)))


def schema() -> None:
    """Print the roster's JSON Schema, for completion in editors."""
    from ..roster.schema import json_schema

    terminal.emit(json_schema() + "\n")
