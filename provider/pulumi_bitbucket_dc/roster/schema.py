"""The shape of a roster's file."""

import json
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from ..model.branches import RULE_TYPES
from ..model.fields import EmailText, KeyText, LineText, NameText, UrlText
from ..model.keys import PublicKey
from .entries import Entry, GlobalEntry, GroupEntry, ProjectEntry
from .teams import Projects, TeamEntry, Template


def _one_key(text: str) -> str:
    key = PublicKey.parse(text)
    if " AAAA" in key.label:
        raise ValueError("there are two keys here. Give each a name of its own")
    return key.text


class UserEntry(Entry):
    """A local account. A detail that is omitted is left as the server has it."""

    display_name: LineText | None = None
    email: EmailText | None = None
    previously: NameText | None = Field(default=None, description="The former name, to rename in place.")


class RosterFile(Entry):
    """Users, groups and permissions of a Bitbucket Data Center server."""

    server: UrlText | None = Field(default=None, description="Any other server is refused.")
    keys: dict[LineText, Annotated[str, AfterValidator(_one_key)]] = Field(
        default={}, description="SSH public keys, by names of the roster's own."
    )
    users: dict[NameText, UserEntry] = {}
    groups: dict[NameText, GroupEntry] = {}
    global_: Annotated[GlobalEntry, Field(alias="global", default_factory=GlobalEntry)]
    projects: dict[KeyText, ProjectEntry] = {}
    templates: dict[NameText, Template] = {}
    teams: dict[NameText, TeamEntry] = {}
    delegate: dict[str, Projects] = Field(
        default={},
        description="In a folder's roster.yaml: teams' files, and the projects that each may touch.",
    )


def is_annotation(key: str) -> bool:
    """Top-level keys that hold anchors, or point an editor at the schema."""
    return key.startswith("x-") or key == "$schema"


def json_schema() -> str:
    schema = RosterFile.model_json_schema()
    _add_short_forms(schema)
    schema |= {"title": "Roster", "patternProperties": {r"^(x-|\$schema$)": {}}}
    return json.dumps(
        {"$schema": "https://json-schema.org/draft/2020-12/schema", **_lenient(schema)}, indent=2
    )


def _add_short_forms(schema: dict[str, Any]) -> None:
    """What validators read before pydantic does, and so leave out of its schema."""
    shapes, rule_type = schema["$defs"], {"enum": list(RULE_TYPES)}

    def one_or_more(item: dict[str, Any]) -> list[dict[str, Any]]:
        return [item, {"type": "array", "items": item}]

    for name in ("ProjectEntry", "RepoEntry"):
        branches = shapes[name]["properties"]["branches"]
        by_type = branches["additionalProperties"] | {"propertyNames": rule_type}
        branches["additionalProperties"] = {"anyOf": [by_type, *one_or_more(rule_type)]}
    for name in ("project", "protect"):
        shapes["TeamEntry"]["properties"][name] = {"anyOf": one_or_more({"type": "string"})}
    schema["properties"]["delegate"]["additionalProperties"] = {"anyOf": one_or_more({"type": "string"})}
    members = shapes["GroupEntry"]["properties"]["members"]
    shapes["GroupEntry"] = {"anyOf": [shapes["GroupEntry"], members]}
    shapes["Member"] = {"anyOf": [shapes["Member"], {"type": "string"}, members]}
    for name in [it for it in shapes if it.endswith("Grant")]:
        shapes[name] = {"anyOf": [shapes[name], shapes[name]["properties"]["level"]]}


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
