"""The `bbaccess` command. Each command imports what it needs when it runs, so that start-up is quick."""

import gc
import sys

import typer

from ..model.errors import AccessError
from . import audit, rosters, terminal, tools, users

app = typer.Typer(
    help="Access to Bitbucket Data Center as code.",
    no_args_is_help=True,
    add_completion=False,
    # Typer's own tracebacks show local variables, and those can hold a password.
    pretty_exceptions_enable=False,
)
for _command in (
    rosters.validate,
    rosters.preview,
    rosters.up,
    rosters.destroy,
    rosters.release,
    rosters.export,
    rosters.schema,
    audit.audit,
    tools.sandbox,
    tools.demo,
    tools.engine,
):
    app.command()(_command)
app.add_typer(users.app, name="user")


def main() -> None:
    # A large roster makes millions of long-lived objects, which the collector would keep rescanning.
    gc.set_threshold(100_000)
    try:
        app(prog_name="bbaccess")
    except (AccessError, OSError) as error:
        terminal.complain(str(error))
        sys.exit(1)
