"""`bbaccess tidy`."""

from typing import Annotated

import typer

from . import terminal
from .options import DEFAULT_STACK, Roster, Stack


def tidy(
    roster: Roster,
    take_drift: Annotated[
        bool, typer.Option("--take-drift", help="Also write in what was changed by hand in managed scopes.")
    ] = False,
    check: Annotated[
        bool, typer.Option("--check", help="Write nothing, and exit with 3 when there is something to edit.")
    ] = False,
    stack: Stack = DEFAULT_STACK,
) -> None:
    """Drop stale and ended lines from a roster, and follow moves. Never writes to the server."""
    from ..report.plan import sections, summary
    from ..roster.editing.notes import Note
    from ..server import tidy as tidying
    from ..server.reader import Reader
    from ..server.wrong_roster import other_roster
    from .run import Run

    run = Run(roster, stack)
    loaded, state = run.roster, run.state_if_any()
    for warning in other_roster(state.source, roster):
        terminal.warn(warning)
    if not state.run:
        terminal.warn(f'The stack "{stack}" has no state, so neither stale lines nor drift can be told.')
    edits, plan = tidying.tidy(Reader(run.client), loaded, state, take_drift=take_drift)
    is_edited = edits.editor.is_edited
    if not check:
        edits.editor.save()
    for note in sorted(edits.done, key=Note.order):
        terminal.show(str(note))
    for warning in [*map(str, sorted(edits.left, key=Note.order)), *edits.outlook]:
        terminal.warn(warning)
    if not is_edited:
        terminal.show("Nothing else can be tidied." if edits.left else "Nothing to tidy.")
        return
    rows = [row for _, rows in sections(plan) for row in rows]
    terminal.show(
        f"Edits {'to make' if check else 'made'}: {len(edits.done)}. The server is untouched.", "bold"
    )
    outlook = f"{summary(rows)}. `bbaccess preview` shows it." if rows else "no changes."
    terminal.show(f"With them, the next `up` has {outlook}")
    if check:
        raise typer.Exit(3)
