"""Who changed access and when, as far as Bitbucket's audit log says."""

from dataclasses import dataclass, field
from datetime import datetime


@dataclass(frozen=True, slots=True)
class LoggedChange:
    """What the log does not say is None."""

    time: datetime
    by: str | None
    action: str
    scope: str | None = None
    kind: str | None = None
    name: str | None = None
    before: str | None = None
    after: str | None = None
    user: str | None = field(default=None, compare=False)
    """Whose access it is about."""
    group: str | None = field(default=None, compare=False)


@dataclass
class History:
    changes: list[LoggedChange] = field(default_factory=list)
    """Newest first."""
    notes: list[str] = field(default_factory=list)
    """What a reader must know before trusting it."""
