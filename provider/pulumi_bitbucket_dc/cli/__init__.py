"""The `bbaccess` command. Each command imports what it needs when it runs, so that start-up is quick."""

import gc
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from ..model.errors import AccessError
from . import audit, plans, rosters, terminal, tidy, tools, users


class _Commands(TyperGroup):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        _hide_types_of_flags(self)


def _hide_types_of_flags(command: Any) -> None:
    """Typer's help puts `<bool>` after a flag, as if it took a value."""
    for parameter in command.get_params(typer.Context(command)):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for subcommand in getattr(command, "commands", {}).values():
        _hide_types_of_flags(subcommand)


app = typer.Typer(
    cls=_Commands,
    help="Access to Bitbucket Data Center as code.",
    no_args_is_help=True,
    add_completion=False,
    # Typer's own tracebacks show local variables, and those can hold a password.
    pretty_exceptions_enable=False,
)
_PEOPLE = "Look after people"
_TASKS: dict[str, tuple[Callable[..., None], ...]] = {
    "Write a roster": (rosters.export, rosters.validate, tidy.tidy, rosters.schema),
    "Apply a roster": (plans.preview, plans.up, plans.release, plans.destroy),
    "Review access": (audit.audit, audit.history),
    _PEOPLE: (users.offboard,),
    "Try it out": (tools.demo, tools.sandbox, tools.engine),
}
for _task, _commands in _TASKS.items():
    for _command in _commands:
        app.command(rich_help_panel=_task)(_command)
app.add_typer(users.app, name="user", rich_help_panel=_PEOPLE)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        from ..stack.engine import installed_version

        terminal.show(f"bbaccess {version('pulumi-bitbucket-dc')}")
        if engine := installed_version():
            terminal.show(f"pulumi {engine}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print our version, and the engine's.", callback=_show_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


def main() -> None:
    # A large roster makes millions of long-lived objects, which the collector would keep rescanning.
    gc.set_threshold(100_000)
    # pydantic would search every installed package for plugins, and show them our settings.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    try:
        app(prog_name="bbaccess")
    except (AccessError, OSError) as error:
        terminal.complain(str(error))
        sys.exit(1)
    finally:
        # The process is ending, so Python's last collection would be time wasted.
        gc.freeze()
