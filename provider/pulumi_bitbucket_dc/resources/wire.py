"""How values travel between the program, the engine and the provider."""

from collections.abc import Mapping
from typing import Any

from pulumi import Output
from pulumi.runtime.rpc import UNKNOWN
from pydantic import BaseModel

Props = dict[str, Any]

CONTEXT = "program_context"
INHERITANCE = "program_inheritance"


class Context(BaseModel):
    """What the program tells `check` about a resource. It is dropped there, and never reaches the state."""

    number: int = 0
    label: str = "a resource"
    overlap: str | None = None
    elsewhere: str | None = None
    """A manifest of what other resources declare nearby, including those that are not checked yet."""


class Inheritance(BaseModel):
    """What the state knows of a user or group from the resource that held it so far."""

    user_id: str | None = None
    adopted: bool = False
    password: str | None = None


def has_unknown(value: object) -> bool:
    """Whether a preview has left any part of a value open."""
    if isinstance(value, Mapping):
        return any(map(has_unknown, value.values()))
    return any(map(has_unknown, value)) if isinstance(value, list | tuple) else value == UNKNOWN


def guard_keys(value: Any) -> Any:
    """Pulumi drops map keys that begin with two underscores. Those get a space, which parsing trims."""
    if isinstance(value, Output):
        return value.apply(guard_keys)
    if isinstance(value, Mapping):
        return {f" {key}" if str(key).startswith("__") else key: guard_keys(it) for key, it in value.items()}
    return list(value) if isinstance(value, set | frozenset) else value
