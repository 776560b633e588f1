"""What an audit has to go on."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from datetime import datetime

from ..model.levels import administers
from ..model.names import Name
from ..model.scopes import GLOBAL, Scope
from ..model.snapshot import Snapshot
from ..plan.licences import Seats
from .credentials import Credential, Exemption
from .findings import Finding
from .gaps import Gaps


@dataclass(frozen=True, slots=True)
class Place:
    """A project or a repository, apart from its grants."""

    public: bool = False
    archived: bool = False
    owner: Name | None = None
    """The living owner of a personal project."""
    id: int = 0


@dataclass(frozen=True, slots=True)
class Evidence:
    """The part of a server that bears on a question.

    For a question about a project or a repository, that leaves out the global grants below admin, and
    the users and groups that nothing leads to.
    """

    url: str
    caller: str
    taken: datetime
    server: Snapshot
    places: dict[Scope, Place] = field(default_factory=dict)
    licensed: Set[Name] | None = None
    """None: the caller may not see who holds a licence."""
    seats: Seats | None = None
    sign_ins_seen: bool = True
    """If not, a user without a last sign-in may well have had one."""
    deleted: Set[Name] = frozenset()
    """Users known to be deleted, besides those whose grants linger."""
    credentials: Sequence[Credential] = ()
    exemptions: Sequence[Exemption] = ()
    gaps: Gaps = field(default_factory=dict)
    findings: Sequence[Finding] | None = None
    """Those of a saved audit, which does not keep all that the checks need."""
    admin_defaults_seen: bool = True
    """Format 1 does not say whether a project's default permission is admin."""

    def has(self, scope: Scope) -> bool:
        return scope == GLOBAL or scope in self.places


def administrators_only(server: Snapshot) -> None:
    """Drop the other global grants, of which none reaches into a project."""
    for lists in (server.entries, server.lingering):
        lists[GLOBAL] = {who: level for who, level in lists.get(GLOBAL, {}).items() if administers(level)}
