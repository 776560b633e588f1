"""What a stack's state holds of a roster.

The intent is stored before the first write, and lists all that the run might leave on the server. The
result is stored after the last. Where their `run` differs the run was killed, and the intent counts; so
even then the stack knows which users, groups and grants are its own.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from ..model.declaration import NOTHING, Declaration
from ..model.names import Name
from .manifest import decompress, load_manifest
from .migrations import upgrade_intent

Outputs = Mapping[str, Mapping[str, Any]]
"""The outputs of a stack's resources, by URN."""

TYPE_PREFIX = "pulumi-python:dynamic/bitbucket-dc:"
INTENT, CHANGES, RECORD = "RosterIntent", "RosterChanges", "RosterRecord"


@dataclass(frozen=True)
class RosterState:
    run: str | None = None
    """Names the last run that changed anything. None: the stack holds no such roster."""
    has_result: bool = False
    is_complete: bool = False
    """That run made the server match the whole roster, apart from what it said was stale or owed."""
    url: str | None = None
    source: str | None = None
    manifest: str | None = None

    @classmethod
    def read(cls, outputs: Outputs, roster: str) -> Self:
        if not (intent := outputs_of(outputs, INTENT, roster)):
            return cls()
        # Format 1 has the result in the record.
        changes, record = (outputs_of(outputs, kind, roster) for kind in (CHANGES, RECORD))
        last = changes if "manifest" in changes else record
        result = last if "manifest" in last and last.get("run") == intent.get("run") else None
        is_complete = result is not None and result.get("complete", True)
        manifest = decompress((result or intent).get("manifest", ""))
        if not result:
            manifest = upgrade_intent(manifest, record.get("manifest"))
        return cls(
            intent.get("run"), bool(result), is_complete, intent.get("url"), intent.get("source"), manifest
        )

    @property
    def managed(self) -> Declaration:
        return NOTHING if self.manifest is None else load_manifest(self.manifest)


def rosters_in(outputs: Outputs) -> list[str]:
    """Their Pulumi names."""
    marker = f"${TYPE_PREFIX}{INTENT}::"
    return [urn.partition(marker)[2] for urn in outputs if marker in urn]


def outputs_of(outputs: Outputs, kind: str, name: str) -> Mapping[str, Any]:
    suffix = f"${TYPE_PREFIX}{kind}::{name}"
    return next((values for urn, values in outputs.items() if urn.endswith(suffix)), {})


def read_passwords(intent: Mapping[str, Any]) -> dict[Name, str]:
    """The generated passwords, from an intent's decrypted outputs."""
    return {Name(name): text for name, text in json.loads(intent.get("passwords") or "{}").items()}
