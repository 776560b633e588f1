"""The commands that work on a roster's file."""

import json
from typing import Annotated

import typer

from . import terminal
from .options import AsJson, Roster


def validate(roster: Roster, as_json: AsJson = False) -> None:
    """Check a roster, offline. With --json, print it with teams expanded."""
    from ..roster.document import to_document
    from ..roster.loading import load_roster

    loaded = load_roster(roster)
    declared = loaded.declaration
    for warning in loaded.warnings:
        terminal.warn(warning)
    if as_json:
        terminal.emit(json.dumps(to_document(declared, loaded.server), indent=2) + "\n")
    else:
        facts = sum(1 for _ in declared.facts())
        counts = f"users {len(declared.users)}, groups {len(declared.groups)}, grants and memberships {facts}"
        terminal.show(f"{roster} is valid: {counts}.")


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
