"""Ways in that are not a person's sign-in, and ways around a branch rule."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from ..model.names import Kind, Name
from ..model.scopes import GLOBAL, Scope

_SERVICE_NAME = re.compile(r"access-token-user/\d+/\d+|[0-9a-f]{16}")


class CredentialKind(StrEnum):
    ACCESS_KEY = "access-key"
    TOKEN = "token"
    SSH_KEY = "ssh-key"

    @property
    def noun(self) -> str:
        return {"access-key": "Access key", "token": "Token", "ssh-key": "SSH key"}[self]


@dataclass(frozen=True, slots=True)
class Credential:
    """A key or a token. It belongs to a user or to a scope, never to both."""

    kind: CredentialKind
    label: str
    owner: Name | None = None
    scope: Scope | None = None
    level: str | None = None
    """None for a user's SSH key, which can do whatever its owner can."""
    last_used: datetime | None = None
    expires: datetime | None = None
    created: datetime | None = field(default=None, compare=False)
    fingerprint: str | None = field(default=None, compare=False)

    @property
    def power(self) -> str:
        """The level, in words where there is none."""
        return self.level or ("as its owner" if self.owner else "unknown")

    def order(self) -> tuple[object, ...]:
        """Sort key: the scopes' own, then the users'."""
        return self.owner or Name(""), (self.scope or GLOBAL).order(), self.kind, self.label, self.level or ""

    def __str__(self) -> str:
        holder = self.scope.title if self.scope else f'user "{self.owner}"'
        return f'{self.kind.noun} "{self.label}" of {holder}'


class Exemption(NamedTuple):
    """A user, a group or an access key that a branch rule does not bind."""

    scope: Scope
    branch: str
    rule: str
    kind: Kind
    name: Name

    def name_if(self, kind: Kind) -> str | None:
        return self.name.text if self.kind is kind else None

    def order(self) -> tuple[object, ...]:
        return self.scope.order(), *self[1:]

    def __str__(self) -> str:
        return f"{self.kind} {self.name}: exempt from {self.rule} on {self.branch}"


def looks_like_service(name: str) -> bool:
    """Whether a name has the form of a key's or token's user, for sources that do not give a user's type."""
    return bool(_SERVICE_NAME.fullmatch(name))
