"""The commands that work on a roster's file."""

import json
from collections import Counter
from typing import Annotated

import typer

from . import terminal
from .options import AsJson, Roster


def validate(roster: Roster, as_json: AsJson = False) -> None:
    """Check a roster, offline. With --json, print it with teams expanded."""
    from ..model.names import Kind
    from ..roster.document import to_document
    from ..roster.loading import load_roster

    loaded = load_roster(roster)
    declared = loaded.declaration
    for warning in loaded.warnings:
        terminal.warn(warning)
    if as_json:
        terminal.emit(json.dumps(to_document(declared, loaded.server), indent=2) + "\n")
    else:
        kinds = Counter(subject.kind for _, subject, _ in declared.facts())
        counts = {
            "users": len(declared.users),
            "groups": len(declared.groups),
            "grants and memberships": kinds[Kind.USER] + kinds[Kind.GROUP] + kinds[Kind.DEFAULT],
        }
        others = {"access keys": kinds[Kind.KEY], "branch rules": kinds[Kind.RULE]}
        counts |= {what: count for what, count in others.items() if count}
        terminal.show(f"{roster} is valid: {', '.join(f'{what} {count}' for what, count in counts.items())}.")


def export(
    project: Annotated[
        list[str] | None, typer.Option(metavar="KEY", help="Only this project's grants. Can be repeated.")
    ] = None,
    exclusive: Annotated[bool, typer.Option("--exclusive", help="Make every scope exclusive.")] = False,
    keys: Annotated[bool, typer.Option("--keys", help="Also access keys.")] = False,
    branches: Annotated[bool, typer.Option("--branches", help="Also branch rules.")] = False,
    details: Annotated[
        bool, typer.Option("--details", help="Also the fields of projects and repositories.")
    ] = False,
) -> None:
    """Print the server as a roster."""
    from ..api.client import Client
    from ..model.names import Kind
    from ..model.scopes import parse_key
    from ..roster import document
    from ..server import export
    from ..server.reader import Reader

    try:
        projects = [parse_key(key) for key in project or ()]
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="--project") from None
    asked = {Kind.KEY: keys, Kind.RULE: branches, Kind.DETAIL: details}
    kinds = {kind for kind, is_asked in asked.items() if is_asked}
    declared = export.export(Reader(Client()), projects, exclusive=exclusive, kinds=kinds)
    terminal.emit(document.to_yaml(document.to_document(declared)))


def schema() -> None:
    """Print the roster's JSON Schema, for completion in editors."""
    from ..roster.schema import json_schema

    terminal.emit(json_schema() + "\n")
