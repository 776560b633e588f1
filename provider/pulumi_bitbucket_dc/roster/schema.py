"""The shape of a roster."""

import json
from typing import Annotated, Any

from pydantic import Field

from ..model.blocks import Block, GlobalGrants, Members, ProjectGrants
from ..model.fields import EmailText, KeyText, LineText, NameText
from .teams import TeamEntry, Template


class UserEntry(Block):
    """A local account. A detail that is omitted is left as the server has it."""

    display_name: LineText | None = None
    email: EmailText | None = None
    previously: NameText | None = Field(default=None, description="The former name, to rename in place.")


class RosterFile(Block):
    """Users, groups and permissions of a Bitbucket Data Center server."""

    users: dict[NameText, UserEntry] = {}
    groups: dict[NameText, Members] = {}
    global_: Annotated[GlobalGrants, Field(alias="global", default_factory=GlobalGrants)]
    projects: dict[KeyText, ProjectGrants] = {}
    templates: dict[NameText, Template] = {}
    teams: dict[NameText, TeamEntry] = {}


def is_annotation(key: str) -> bool:
    """Top-level keys that hold anchors, or point an editor at the schema."""
    return key.startswith("x-") or key == "$schema"


def json_schema() -> str:
    schema = RosterFile.model_json_schema()
    definitions = schema["$defs"]
    definitions["Members"] = {
        "anyOf": [definitions["Members"], {"type": "array", "items": {"type": "string"}}]
    }
    schema |= {"title": "Roster", "patternProperties": {r"^(x-|\$schema$)": {}}}
    return json.dumps(
        {"$schema": "https://json-schema.org/draft/2020-12/schema", **_lenient(schema)}, indent=2
    )


def _lenient(schema: Any) -> Any:
    """Let any section be empty, as the loader does."""
    if isinstance(schema, list):
        return [_lenient(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    schema = {key: _lenient(value) for key, value in schema.items()}
    return (
        schema | {"type": [schema["type"], "null"]} if schema.get("type") in ("object", "array") else schema
    )
