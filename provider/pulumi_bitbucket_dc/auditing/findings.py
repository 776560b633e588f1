"""Something that a reviewer should know, and what to do about it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from ..model.names import Name
from ..model.scopes import Scope


class Severity(StrEnum):
    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"
    INFO = "info"


class FindingKind(StrEnum):
    """The kinds of finding, in the order in which they are reported."""

    NOT_SEEN = "not-seen"
    DELETED_USER = "deleted-user"
    DORMANT_ADMIN = "dormant-admin"
    DEFAULT_WRITE = "default-write"
    PUBLIC_REPOSITORY = "public-repository"
    INACTIVE_USER = "inactive-user"
    LEFTOVER_CREDENTIAL = "leftover-credential"
    SHARED_KEY = "shared-key"
    UNEXPIRING_CREDENTIAL = "unexpiring-credential"
    UNUSED_CREDENTIAL = "unused-credential"
    DELETED_GROUP = "deleted-group"
    NO_PROJECT_ADMIN = "no-project-admin"
    DORMANT_USER = "dormant-user"
    EMPTY_GROUP = "empty-group"
    UNLICENSED_USER = "unlicensed-user"
    REDUNDANT_GRANT = "redundant-grant"
    LICENCE_SEATS = "licence-seats"

    @property
    def heading(self) -> str:
        return _HEADINGS[self][0]

    @property
    def severity(self) -> Severity:
        return _HEADINGS[self][1]


_HEADINGS = {
    FindingKind.NOT_SEEN: ("Not seen", Severity.HIGH),
    FindingKind.DELETED_USER: ("Deleted users", Severity.HIGH),
    FindingKind.DORMANT_ADMIN: ("Dormant administrators", Severity.HIGH),
    FindingKind.DEFAULT_WRITE: ("Projects that everyone can write to", Severity.HIGH),
    FindingKind.PUBLIC_REPOSITORY: ("Public repositories", Severity.MEDIUM),
    FindingKind.INACTIVE_USER: ("Inactive users", Severity.MEDIUM),
    FindingKind.LEFTOVER_CREDENTIAL: ("Credentials of users who cannot sign in", Severity.MEDIUM),
    FindingKind.SHARED_KEY: ("Keys that write to many projects", Severity.MEDIUM),
    FindingKind.UNEXPIRING_CREDENTIAL: ("Credentials that write and never expire", Severity.MEDIUM),
    FindingKind.UNUSED_CREDENTIAL: ("Unused credentials", Severity.MEDIUM),
    FindingKind.DELETED_GROUP: ("Deleted groups", Severity.MEDIUM),
    FindingKind.NO_PROJECT_ADMIN: ("Projects without an administrator", Severity.MEDIUM),
    FindingKind.DORMANT_USER: ("Dormant licence holders", Severity.MEDIUM),
    FindingKind.EMPTY_GROUP: ("Empty groups that hold grants", Severity.LOW),
    FindingKind.UNLICENSED_USER: ("Grants without a licence", Severity.LOW),
    FindingKind.REDUNDANT_GRANT: ("Direct grants that a group covers", Severity.LOW),
    FindingKind.LICENCE_SEATS: ("Licence seats", Severity.INFO),
}


@dataclass(frozen=True, slots=True)
class Finding:
    kind: FindingKind
    message: str
    cure: str
    user: str | None = None
    group: str | None = None
    scope: str | None = None

    @classmethod
    def of(
        cls,
        kind: FindingKind,
        message: str,
        cure: str,
        *,
        user: Name | None = None,
        group: Name | None = None,
        scope: Scope | None = None,
    ) -> Self:
        return cls(kind, message, cure, *(None if it is None else str(it) for it in (user, group, scope)))
