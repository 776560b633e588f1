"""A line that names something which has since been deleted, disabled, moved or replaced."""

import shlex
from dataclasses import dataclass
from enum import StrEnum

from ..model.declaration import Named, title_of
from ..model.entries import Subject
from ..model.names import Kind, Principal
from ..model.scopes import Scope


class Cause(StrEnum):
    DELETED = "deleted"
    INACTIVE = "inactive"
    MOVED = "moved"
    REPLACED = "replaced"
    """The name belongs to something with another id."""
    SERVICE = "service"
    """The user stands for a key or a token."""


@dataclass(frozen=True, slots=True)
class Stale:
    named: Named
    cause: Cause
    now: Named | None = None
    """What the original is called today, if it exists under another name."""
    is_defined: bool = False
    """The roster could create it again."""
    scope: Scope | None = None
    subject: Subject | None = None
    """With `scope`, the line. A user's definition has no scope, and a scope's own line no subject."""

    @property
    def name(self) -> str:
        return spelling(self.named)

    @property
    def is_lost(self) -> bool:
        """Whether the name has parted from what it meant."""
        return self.cause not in (Cause.INACTIVE, Cause.SERVICE)

    @property
    def original(self) -> Principal | None:
        """The name under which the server lists what the user or group that was meant holds."""
        who = self.named if self.cause in (Cause.INACTIVE, Cause.DELETED) else self.now
        return who if isinstance(who, Principal) else None

    @property
    def kind(self) -> str:
        return self.named.kind.value

    @property
    def message(self) -> str:
        now = self.now and (self.now if isinstance(self.now, Scope) else f'"{self.now.name}"')
        fact = {
            Cause.DELETED: "was deleted" + (", or has left its directory" if self.kind == Kind.USER else ""),
            Cause.INACTIVE: "is inactive",
            Cause.MOVED: f"has moved to {now}" if isinstance(self.now, Scope) else f"is now named {now}",
            Cause.REPLACED: "was replaced by a namesake with another id"
            + (f", and is now {now}" if now else ""),
            Cause.SERVICE: "stands for a key or a token, and is no person",
        }[self.cause]
        fate = "ignored" if self.cause is Cause.SERVICE else "skipped"
        return f"Stale line, {fate}: {title_of(self.named)} {fact}."

    @property
    def cure(self) -> str:
        accept = f"--accept{'=' if self.name.startswith('-') else ' '}{shlex.quote(self.name)}"
        edit = f"{'Write the new name' if self.now else 'Delete the line'}, as `bbaccess tidy` does"
        if self.cause is Cause.INACTIVE:
            return "It applies again when the user is back. To end the access, delete the line."
        if self.cause is Cause.REPLACED:
            return f"{edit}. To give the namesake this access, pass {accept} (BBACCESS_ACCEPT)."
        if self.cause is Cause.DELETED and self.is_defined:
            return f"{edit}. To create it again, pass {accept} (BBACCESS_ACCEPT)."
        if self.is_defined and isinstance(self.named, Scope) and self.named.slug:
            return f"{edit}. To create another under this name, pass {accept} (BBACCESS_ACCEPT)."
        return f"{edit}."


def spelling(named: Named) -> str:
    return named.name.text if isinstance(named, Principal) else str(named)
