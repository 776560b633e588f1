"""The two ways in which a stack stops managing things: it removes them, or it forgets them."""

from collections.abc import Sequence

from ..model.declaration import Named, title_of
from ..model.errors import AccessError
from ..model.names import listing
from ..server.job import Job, prepare_destroy, prepare_release
from ..server.reader import Reader
from ..server.wrong_roster import only_a_part, other_roster
from ..stack.home import ROSTER
from ..state.roster import INTENT, outputs_of
from . import terminal
from .run import Run


def destroy(run: Run, *, yes: bool) -> None:
    def plan() -> Job:
        return prepare_destroy(Reader(run.client), run.path, run.state())

    if not run.existing_outputs():
        terminal.show("No changes: the stack manages nothing.")
    elif run.carry_out(plan, "Remove all this", yes=yes):
        terminal.warn("The stack stays, to remember what is owed. Run this again later, or `release` it.")
    else:
        run.workspace.destroy(run.client.settings)


def release_all(run: Run, *, yes: bool) -> None:
    # The manifest is left unread: releasing is the way out when it is damaged.
    intent = outputs_of(run.existing_outputs(), INTENT, ROSTER)
    source, server = intent.get("source"), intent.get("url", "the server")
    if part := only_a_part(source, run.path):
        raise AccessError(f"Refusing to forget the whole stack. {part}")
    for warning in other_roster(source, run.path):
        terminal.warn(warning)
    terminal.confirm(f"Forget the {run.home}, and leave {server} as it is?", yes=yes)
    run.workspace.forget()
    terminal.show("Released. The server is untouched, and nothing on it is managed by this stack.")


def release(run: Run, released: Sequence[Named], *, yes: bool) -> None:
    job = prepare_release(run.state(), released)
    what = listing([title_of(it) for it in released])
    terminal.confirm(f"Stop managing {what} on {job.url} in the {run.home}, with all their access?", yes=yes)
    run.apply(job)
    terminal.show(
        f"Released {what}. The server is untouched. Delete their lines, or `up` manages them again."
    )
