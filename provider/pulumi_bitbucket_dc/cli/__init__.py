"""The `bbaccess` command. Each command imports what it needs when it runs, so that start-up is quick."""

import sys

import typer

from ..model.errors import AccessError
from . import terminal

app = typer.Typer(
    help="Access to Bitbucket Data Center as code.",
    no_args_is_help=True,
    add_completion=False,
    # Typer's own tracebacks show local variables, and those can hold a password.
    pretty_exceptions_enable=False,
)


def main() -> None:
    try:
        app(prog_name="bbaccess")
    except AccessError as error:
        terminal.complain(str(error))
        sys.exit(1)
