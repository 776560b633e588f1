"""SSH keys and HTTP access tokens, with the service users behind them."""

import hashlib
import itertools
import secrets
from collections import defaultdict
from collections.abc import Iterable

from . import public_keys
from .directory import Directory
from .records import Project, Resource, SshKey, Token, User


class Keyring:
    def __init__(self, directory: Directory) -> None:
        self._directory = directory
        self._keys: dict[int, SshKey] = {}
        self._by_material: defaultdict[str, list[SshKey]] = defaultdict(list)
        self._tokens: dict[str, Token] = {}
        self._key_ids = itertools.count(1)
        self._token_ids = itertools.count(1)

    def key(self, key_id: int) -> SshKey | None:
        key = self._keys.get(key_id)
        return key if key and key.exists else None

    def keys_like(self, text: str) -> list[SshKey]:
        """Key material is global: these may be any scope's, or a person's."""
        return [key for key in self._by_material.get(public_keys.material(text), ()) if key.exists]

    def add_key(self, owner: User | None, text: str, label: str | None, expiry_days: int | None) -> SshKey:
        """Without an owner it is an access key, which exists once its user is granted something."""
        key_id, material = next(self._key_ids), public_keys.material(text)
        label = label or public_keys.comment(text)
        if owner is None:
            name = hashlib.sha256(f"key {key_id}".encode()).hexdigest()[:16]
            owner = self._directory.add_service_user(name, label or name)
        key = SshKey(
            id=key_id, user=owner, text=text, material=material, label=label, expiry_days=expiry_days
        )
        owner.ssh_keys.append(key)
        self._keys[key_id] = key
        self._by_material[material].append(key)
        return key

    def token(self, secret: str) -> Token | None:
        token = self._tokens.get(secret)
        return token if token and token.id in token.user.tokens else None

    def add_token(self, user: User, name: str, permissions: Iterable[str]) -> Token:
        # Ids are text, and a client that reads one as a number loses its leading zeros.
        token_id, secret = f"{next(self._token_ids):012}", f"sandbox-{secrets.token_hex(16)}"
        token = Token(id=token_id, secret=secret, user=user, name=name, permissions=list(permissions))
        user.tokens[token_id] = self._tokens[secret] = token
        return token

    def token_user(self, scope: Resource) -> User:
        """All of a scope's tokens share one user, which administers it however little they allow."""
        if scope.token_user is None:
            name = f"access-token-user/{1 if isinstance(scope, Project) else 2}/{scope.id}"
            scope.token_user = self._directory.add_service_user(name, f"Access Token User - {scope.name}")
        scope.assign(scope.token_user, scope.levels[-1])
        return scope.token_user
