"""The record of what was done over REST."""

import itertools
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from .records import now


class Text(NamedTuple):
    key: str
    wording: str


class Party(NamedTuple):
    """An author or an affected object, as it was named at the time."""

    type: str
    name: str
    id: str | None = None


class Change(NamedTuple):
    field: Text
    before: str
    after: str


@dataclass(eq=False, kw_only=True)
class Event:
    author: Party
    category: Text
    action: Text
    affected: list[Party]
    attributes: dict[Text, str]
    changes: list[Change]
    time: datetime = field(default_factory=now)
    number: int = 0


class AuditLog:
    def __init__(self) -> None:
        self.enabled = True
        self.events: list[Event] = []
        """Oldest first."""
        self._numbers = itertools.count(1)

    def add(self, event: Event) -> None:
        if self.enabled:
            event.number = next(self._numbers)
            self.events.append(event)

    def truncate(self, keep: int = 0) -> None:
        """Forget all but the newest events, as retention does."""
        self.events = self.events[max(len(self.events) - keep, 0) :]
