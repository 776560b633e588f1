"""How values travel between the program, the engine and the provider."""

from collections.abc import Mapping
from typing import Any

from pulumi.output import Unknown
from pulumi.runtime.rpc import UNKNOWN
from pydantic import BaseModel

Props = dict[str, Any]

CONTEXT = "program_context"
OWNERSHIP = "program_ownership"


class Context(BaseModel):
    """What the program tells `check` about a resource. It is dropped there, and never reaches the state."""

    number: int = 0
    label: str = "a resource"
    overlap: str | None = None
    elsewhere: str | None = None
    """A manifest of what other resources declare nearby, including those that are not checked yet."""
    place_id: str | None = None
    """The project or repository that the resource stood for. Under `--replace`, `check` gets no state."""


def has_unknown(value: object) -> bool:
    """Whether a preview has left any part of a value open."""
    if isinstance(value, Mapping):
        return any(map(has_unknown, value.values()))
    if isinstance(value, list | tuple):
        return any(map(has_unknown, value))
    return is_unknown(value)


def is_unknown(value: object) -> bool:
    # The SDK gives the engine's sentinel string as it is in some places, and as an object in others.
    return isinstance(value, Unknown) or value == UNKNOWN
