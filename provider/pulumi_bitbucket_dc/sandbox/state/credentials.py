"""Tokens and SSH keys, changed by hand."""

from collections.abc import Iterable
from datetime import datetime

from .. import public_keys
from ..levels import require_level
from ..records import SshKey, Token
from .store import Store, found, locked


class Credentials(Store):
    @locked
    def add_token(
        self,
        user: str,
        project: str | None = None,
        oauth: bool = False,
        *,
        name: str = "token",
        permissions: Iterable[str] = ("PROJECT_ADMIN", "REPO_ADMIN"),
        expires: datetime | None = None,
        last_authenticated: datetime | None = None,
    ) -> str:
        """The secret of a person's HTTP access token, for one project if given; or of an OAuth 2.0 token."""
        confined_to = self._project(project) if project else None
        token = self.keyring.add_token(self._user(user), name, permissions)
        token.project, token.oauth = confined_to, oauth
        token.expires, token.last_authenticated = expires, last_authenticated
        return token.secret

    @locked
    def add_scope_token(
        self,
        scope: str,
        level: str,
        *,
        name: str = "token",
        expires: datetime | None = None,
        last_authenticated: datetime | None = None,
    ) -> str:
        """The secret of a project's or repository's own token."""
        target = self._resource(scope)
        require_level(level, target.levels, scope)
        token = self.keyring.add_token(self.keyring.token_user(target), name, [level])
        token.expires, token.last_authenticated = expires, last_authenticated
        return token.secret

    @locked
    def token(self, secret: str) -> Token | None:
        return self.keyring.token(secret)

    @locked
    def user_tokens(self, user: str) -> list[Token]:
        return [token for token in self._user(user).tokens.values() if not token.oauth]

    @locked
    def scope_tokens(self, scope: str) -> list[Token]:
        user = self._resource(scope).token_user
        return list(user.tokens.values()) if user else []

    @locked
    def remove_token(self, secret: str) -> None:
        token = found(self.keyring.token(secret), "token", "***")
        del token.user.tokens[token.id]

    @locked
    def add_access_key(
        self,
        scope: str,
        text: str,
        level: str,
        *,
        label: str | None = None,
        expiry_days: int | None = None,
        last_authenticated: datetime | None = None,
    ) -> SshKey:
        """Known material gives the same key, with its first label and expiry. The text is not checked."""
        target = self._resource(scope)
        require_level(level, target.levels, scope)
        key = next(iter(self.keyring.keys_like(text)), None) or self.keyring.add_key(
            None, text, label, expiry_days
        )
        if not key.user.service:
            raise ValueError(f'That is a personal key of "{key.user.name}".')
        key.last_authenticated = last_authenticated or key.last_authenticated
        target.assign(key.user, level)
        return key

    @locked
    def access_keys(self, scope: str) -> dict[str, str]:
        """Levels by key text without its comment, as in `{"ssh-ed25519 AAAA…": "REPO_READ"}`."""
        return {key.material: level for key, level in self._resource(scope).access_keys().items()}

    @locked
    def remove_access_key(self, scope: str, text: str) -> None:
        target = self._resource(scope)
        for key in target.access_keys():
            if key.material == public_keys.material(text):
                target.assign(key.user, None)

    @locked
    def add_ssh_key(
        self,
        user: str,
        text: str,
        *,
        label: str | None = None,
        expiry_days: int | None = None,
        last_authenticated: datetime | None = None,
    ) -> SshKey:
        """A person's own key. The text is not checked."""
        if self.keyring.keys_like(text):
            raise ValueError("That key is already in use.")
        key = self.keyring.add_key(self._user(user), text, label, expiry_days)
        key.last_authenticated = last_authenticated
        return key

    @locked
    def ssh_keys(self, user: str) -> list[SshKey]:
        return list(self._user(user).ssh_keys)

    @locked
    def remove_ssh_key(self, user: str, text: str) -> None:
        owner = self._user(user)
        owner.ssh_keys = [key for key in owner.ssh_keys if key.material != public_keys.material(text)]
