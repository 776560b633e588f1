"""Tokens and SSH keys, changed by hand."""

import secrets

from ..records import Token
from .store import Store, locked


class Credentials(Store):
    @locked
    def add_token(self, user: str, project: str | None = None, oauth: bool = False) -> str:
        """An HTTP access token, for one project if given; or an OAuth 2.0 token with the user's rights."""
        secret = f"sandbox-{secrets.token_hex(16)}"
        self.tokens[secret] = Token(self._user(user), self._project(project) if project else None, oauth)
        return secret
