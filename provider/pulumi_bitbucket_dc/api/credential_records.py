"""Bitbucket's answers about tokens. No record has a field for the secret."""

from ..model.levels import Level
from .records import Record, Timestamp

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
    created_date: Timestamp = None
    last_authenticated: Timestamp = None
    expiry_date: Timestamp = None

    @property
    def level(self) -> str | None:
        """The most that it allows anywhere: "read", "write" or "admin". None: the server did not say."""
        return next((short for short, levels in _STRENGTHS.items() if levels & {*self.permissions}), None)
