"""The commands that plan a roster's run, and carry it out."""

from datetime import date
from functools import partial
from typing import Annotated

import typer

from . import options
from .options import DEFAULT_STACK, iso_date


def preview(
    roster: options.Roster,
    check: Annotated[bool, typer.Option("--check", help="Exit with 3 when there are changes.")] = False,
    as_json: options.AsJson = False,
    on: Annotated[
        date | None, typer.Option(parser=iso_date, metavar="DATE", help="The plan as it will be on that day.")
    ] = None,
    stack: options.Stack = DEFAULT_STACK,
    changed_only: options.ChangedOnly = False,
    removals_only: options.RemovalsOnly = False,
    require_state: options.RequireState = False,
    accept: options.Accept = None,
    allow_removals: options.AllowRemovals = None,
    delete_adopted: options.DeleteAdopted = False,
    server_moved: options.ServerMoved = False,
) -> None:
    """Show what `up` would change. Sends only GETs."""
    from .run import Run

    run = Run(
        roster,
        stack,
        removals_only=removals_only,
        accept=accept,
        allow_removals=allow_removals,
        delete_adopted=delete_adopted,
        server_moved=server_moved,
    )
    job = run.plan(changed_only=changed_only, require_state=require_state, day=on)
    run.show(job, as_json=as_json)
    if check and job.plan.has_drift:
        raise typer.Exit(3)


def up(
    roster: options.Roster,
    yes: options.Yes = False,
    stack: options.Stack = DEFAULT_STACK,
    changed_only: options.ChangedOnly = False,
    removals_only: options.RemovalsOnly = False,
    require_state: options.RequireState = False,
    accept: options.Accept = None,
    allow_removals: options.AllowRemovals = None,
    delete_adopted: options.DeleteAdopted = False,
    server_moved: options.ServerMoved = False,
    break_lock: options.BreakLock = False,
) -> None:
    """Show the plan, ask, and apply it."""
    from .run import Run

    run = Run(
        roster,
        stack,
        removals_only=removals_only,
        accept=accept,
        allow_removals=allow_removals,
        delete_adopted=delete_adopted,
        server_moved=server_moved,
    )
    if break_lock:
        run.break_lock()
    run.carry_out(
        partial(run.plan, changed_only=changed_only, require_state=require_state), "Apply this plan", yes=yes
    )


def destroy(
    roster: options.Roster,
    yes: options.Yes = False,
    stack: options.Stack = DEFAULT_STACK,
    allow_removals: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Not needed to destroy.")
    ] = None,
    delete_adopted: options.DeleteAdopted = False,
    server_moved: options.ServerMoved = False,
    break_lock: options.BreakLock = False,
) -> None:
    """Remove from the server all that the stack manages. Code, and adopted users and groups, stay."""
    from .run import Run

    run = Run(
        roster, stack, allow_removals=allow_removals, delete_adopted=delete_adopted, server_moved=server_moved
    )
    if break_lock:
        run.break_lock()
    run.destroy(yes=yes)


def release(
    roster: options.Roster,
    user: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this user and its access.")
    ] = None,
    group: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this group, its members and its grants.")
    ] = None,
    project: Annotated[
        list[str] | None, typer.Option(metavar="KEY", help="Only this project and its repositories.")
    ] = None,
    yes: options.Yes = False,
    stack: options.Stack = DEFAULT_STACK,
    break_lock: options.BreakLock = False,
) -> None:
    """Stop managing some entries, or forget the whole stack. The server is untouched."""
    from ..model.declaration import Named
    from ..model.names import Principal
    from ..model.scopes import Scope
    from .run import Run

    run = Run(roster, stack)
    if break_lock:
        run.break_lock()
    released: list[Named] = [
        *map(Principal.user, user or ()),
        *map(Principal.group, group or ()),
        *map(Scope.project, project or ()),
    ]
    if released:
        run.release(released, yes=yes)
    else:
        run.release_all(yes=yes)
