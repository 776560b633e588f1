"""The commands that plan a roster's run, and carry it out."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import options
from .options import DEFAULT_STACK, Format, iso_date

if TYPE_CHECKING:
    from .run import Run

_RUN_FLAGS = (
    "changed_only",
    "removals_only",
    "require_state",
    "accept",
    "allow_removals",
    "delete_adopted",
    "server_moved",
)


def _start(context: typer.Context, roster: Path, stack: str) -> "Run":
    """The run, with those of its flags that the command takes."""
    from .run import Run

    run = Run(roster, stack, **{name: it for name, it in context.params.items() if name in _RUN_FLAGS})
    if context.params.get("break_lock"):
        run.break_lock()
    return run


def preview(
    context: typer.Context,
    roster: options.Roster,
    check: Annotated[bool, typer.Option("--check", help="Exit with 3 when there are changes.")] = False,
    format: Annotated[
        Format | None, typer.Option(help="How to print the plan. The default is text.", case_sensitive=False)
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="The same as --format json.")] = False,
    impact: Annotated[
        bool, typer.Option("--impact", help="Add who gains and who loses which level.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", dir_okay=False, help="Save the plan, for `up --plan`.")
    ] = None,
    comment: Annotated[
        str | None,
        typer.Option(metavar="KEY/slug/NUMBER", help="Put the plan and its impact on that pull request."),
    ] = None,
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
    """Show what `up` would change. Sends only GETs, apart from --comment."""
    from ..api.operations.pull_requests import PullRequest

    if as_json and format not in (None, Format.JSON):
        raise typer.BadParameter("it contradicts --json. Give one of them.", param_hint="--format")
    if out and (out.suffix.lower() in (".yaml", ".yml") or out.resolve() == roster.resolve()):
        raise typer.BadParameter("that could overwrite a roster. Name a .json file.", param_hint="--out")
    try:
        pull_request = None if comment is None else PullRequest.parse(comment)
    except ValueError as error:
        raise typer.BadParameter(f"{error}.", param_hint="--comment") from None
    format = Format.JSON if as_json else format or Format.TEXT
    run = _start(context, roster, stack)
    if format is Format.TEXT and not (impact or out or pull_request):
        run.show(job := run.plan(day=on))
    else:
        from .review import Preview

        job = Preview(run, format, impact, out, pull_request).make(on)
    if check and job.plan.has_drift:
        raise typer.Exit(3)


def up(
    context: typer.Context,
    roster: options.Roster,
    yes: options.Yes = False,
    plan: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Do not ask, and refuse any plan but the one that `preview --out` saved."
        ),
    ] = None,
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
    run = _start(context, roster, stack)
    if plan:
        from .review import apply_saved

        apply_saved(run, plan)
    else:
        run.carry_out(run.plan, "Apply this plan", yes=yes)


def destroy(
    context: typer.Context,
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
    from . import endings

    endings.destroy(_start(context, roster, stack), yes=yes)


def release(
    context: typer.Context,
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
    from . import endings

    run = _start(context, roster, stack)
    released: list[Named] = [
        *map(Principal.user, user or ()),
        *map(Principal.group, group or ()),
        *map(Scope.project, project or ()),
    ]
    if released:
        endings.release(run, released, yes=yes)
    else:
        endings.release_all(run, yes=yes)
