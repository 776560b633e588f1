"""What a stack's state remembers of a roster.

Two resources carry it. The intent is stored before the first write, and lists all that the run might
leave on the server. The record is stored last. Where their `run` differs the run was cut short, and
the intent is the truth; so even a killed run knows afterwards which users, groups and grants are its own.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from ..model.declaration import Declaration
from ..model.names import Name
from ..plan.planner import NOTHING
from .manifest import load_manifest

Outputs = Mapping[str, Mapping[str, Any]]
"""The outputs of a stack's resources, by URN."""

TYPE_PREFIX = "pulumi-python:dynamic/bitbucket-dc:"
INTENT, RECORD = "RosterIntent", "RosterRecord"


@dataclass(frozen=True)
class Memory:
    run: str | None = None
    """Names the last run that changed anything. None: the stack holds no such roster."""
    finished: bool = False
    url: str | None = None
    source: str | None = None
    managed: Declaration = NOTHING

    @classmethod
    def recall(cls, outputs: Outputs, roster: str) -> Self:
        intent, record = (outputs_of(outputs, kind, roster) for kind in (INTENT, RECORD))
        if not intent:
            return cls()
        finished = record.get("run") == intent.get("run")
        managed = load_manifest((record if finished else intent).get("manifest", ""))
        return cls(intent.get("run"), finished, intent.get("url"), intent.get("source"), managed)


def outputs_of(outputs: Outputs, kind: str, name: str) -> Mapping[str, Any]:
    suffix = f"${TYPE_PREFIX}{kind}::{name}"
    return next((values for urn, values in outputs.items() if urn.endswith(suffix)), {})


def read_passwords(intent: Mapping[str, Any]) -> dict[Name, str]:
    """The generated passwords, from an intent's decrypted outputs."""
    return {Name(name): text for name, text in json.loads(intent.get("passwords") or "{}").items()}
