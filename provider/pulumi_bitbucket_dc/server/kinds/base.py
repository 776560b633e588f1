"""What the reader and the writer need of a kind."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from ...api.client import Client
from ...api.records import UserInfo
from ...model.entries import Subject, Value
from ...model.keys import PublicKey
from ...model.names import Kind
from ...model.scopes import Scope
from ...plan.changes import AnyChange

C = TypeVar("C", bound=AnyChange)


class Entry(NamedTuple):
    subject: Subject
    value: Value | None
    user: UserInfo | None = None


@dataclass
class Store(ABC, Generic[C]):
    """One kind of list of one scope."""

    client: Client
    scope: Scope
    key_ids: dict[PublicKey, int] = field(default_factory=dict)
    """Shared by the writes of a run: a rule exempts a key by the id that adding the key gave."""

    @abstractmethod
    def read(self, kind: Kind, filter: str | None) -> Iterator[Entry]: ...

    @abstractmethod
    def write(self, batch: Sequence[C]) -> None:
        """Make changes that have the same `batch_key`. Repeating that is safe."""

    @staticmethod
    def batch_key(change: C) -> Hashable:
        """Changes of a scope with the same key are written together."""
        return change

    def is_provisional(self, change: C) -> bool:
        """Whether the write could only be made in part, and is to be repeated once access is granted."""
        return False
