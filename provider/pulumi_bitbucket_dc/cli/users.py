"""The commands about one user."""

from pathlib import Path
from typing import Annotated

import typer

from ..model.errors import AccessError
from ..model.names import Name, suggestion
from . import terminal
from .options import DEFAULT_STACK, Stack, Yes

app = typer.Typer(help="Unlock or erase a user, or show a generated password.", no_args_is_help=True)

UserName = Annotated[str, typer.Argument(metavar="NAME", show_default=False)]


def offboard(
    name: UserName,
    roster: Annotated[
        Path | None,
        typer.Option(
            "--roster", metavar="ROSTER", help="Also take the name out of this roster and its state."
        ),
    ] = None,
    delete: Annotated[bool, typer.Option("--delete", help="Also delete the account.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show every route, and change nothing.")] = False,
    yes: Yes = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print a record to keep.")] = False,
    stack: Stack = DEFAULT_STACK,
) -> None:
    """End all the access of one person, managed or not. Exits with 1 if any remains."""
    from . import offboarding

    try:
        leaver = Name.parse(name)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="NAME") from None
    offboarding.offboard(leaver, roster, stack, delete=delete, dry_run=dry_run, yes=yes, as_json=as_json)


@app.command()
def unlock(name: UserName) -> None:
    """Clear the CAPTCHA that failed sign-ins have brought on."""
    from ..api.client import Client
    from ..api.errors import NotFoundError

    client = Client()
    try:
        client.clear_captcha(name)
    except NotFoundError:
        hint = suggestion(name, (user.name for user in client.list_users()))
        raise AccessError(f'Cannot unlock user "{name}": there is no such user.{hint}') from None
    terminal.show(f'User "{name}" is unlocked.')


@app.command()
def erase(name: UserName, yes: Yes = False) -> None:
    """Erase a deleted user's name from Bitbucket. This cannot be undone."""
    from ..api.client import Client
    from ..api.errors import ConflictError, InvalidRequestError, NotFoundError

    client = Client()
    try:
        client.validate_erasure(name)
    except NotFoundError:
        raise AccessError(
            f'Cannot erase user "{name}": no deleted user has that name. Is it erased already?'
        ) from None
    except (ConflictError, InvalidRequestError):
        raise AccessError(
            f'Cannot erase user "{name}": the user is not deleted. Delete the user first.'
        ) from None
    terminal.confirm(f'Erase user "{name}"? This cannot be undone.', yes=yes)
    alias = client.erase_user(name)
    terminal.show(f'User "{name}" is erased{f", and now appears as {alias}" if alias else ""}.')


@app.command()
def password(
    name: UserName,
    roster: Annotated[Path, typer.Option(help="The roster that created the user.")] = Path("roster.yaml"),
    stack: Stack = DEFAULT_STACK,
) -> None:
    """Show the password that was generated for a user."""
    from .run import Run

    run = Run(roster, stack)
    managed = run.state().managed.users
    passwords = {user: text for user, text in run.workspace.passwords().items() if user in managed}
    if Name(name) not in passwords:
        hint = suggestion(name, passwords) or " An adopted user keeps the password that it had."
        raise AccessError(f'This stack has generated no password for user "{name}".{hint}')
    terminal.emit(passwords[Name(name)] + "\n")
