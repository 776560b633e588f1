"""Bitbucket's answers about tokens. No record has a field for the secret."""

from ..model.levels import Level
from .records import Record, Timestamp, UserInfo

_STRENGTHS = {
    "admin": {Level.PROJECT_ADMIN, Level.REPO_ADMIN},
    "write": {Level.PROJECT_WRITE, Level.REPO_WRITE, Level.REPO_CREATE},
    "read": {Level.PROJECT_READ, Level.REPO_READ},
}


class TokenInfo(Record, coerce_numbers_to_str=True):
    """An HTTP access token."""

    id: str
    """Text, since it can begin with 0."""
    name: str = ""
    permissions: list[str] = []
    user: UserInfo | None = None
    created_date: Timestamp = None
    last_authenticated: Timestamp = None
    expiry_date: Timestamp = None

    @property
    def level(self) -> str | None:
        return strongest(self.permissions)


def strongest(permissions: list[str]) -> str | None:
    """The most that a token allows anywhere: "read", "write" or "admin". None: the server did not say."""
    return next((short for short, levels in _STRENGTHS.items() if not levels.isdisjoint(permissions)), None)
