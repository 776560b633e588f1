"""What can differ between two audits."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True, slots=True)
class Change:
    """A person's level on a scope, a credential or an exemption, as it was and as it is."""

    gained: bool
    kind: str
    """`user`, `exemption`, or a kind of credential."""
    user: str | None
    """The person, or a credential's owner."""
    name: str | None
    """A credential's label, or who is exempt from what."""
    scope: str | None
    before: str | None
    after: str | None
    via: tuple[str, ...] = ()
    """A person's routes to the higher of the two levels."""

    @property
    def direction(self) -> str:
        return "gained" if self.gained else "lost"


@dataclass(frozen=True, slots=True)
class Changes:
    since: datetime
    rows: list[Change]
    not_compared: list[str]
    """What either audit did not see. No row rests on it."""
