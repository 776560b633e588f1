"""HTTP access tokens and users' own SSH keys."""

import threading
import uuid
from functools import cached_property
from typing import NamedTuple

from ...model.names import Name
from ...model.scopes import Scope
from ..credential_records import TokenInfo
from ..errors import NotFoundError, UnexpectedAnswerError
from ..records import SshKeyInfo
from .base import Operations, place_path, segment, unless_already_done

_TOKENS = "/rest/access-tokens/latest"
_KEYS = "/rest/ssh/latest/keys"
_PROBING = threading.Lock()


class _KeyProbe(NamedTuple):
    callers_ids: set[int]
    heeds_name: bool


class CredentialOperations(Operations):
    def list_user_tokens(self, slug: str) -> list[TokenInfo]:
        """Takes the user's slug, which need not be the name."""
        return list(self._http.pages(TokenInfo, f"{_TOKENS}/users/{segment(slug)}"))

    def delete_user_token(self, slug: str, token_id: str) -> None:
        with unless_already_done(NotFoundError):
            self._http.send("DELETE", f"{_TOKENS}/users/{segment(slug)}/{segment(token_id)}")

    def list_scope_tokens(self, scope: Scope | str) -> list[TokenInfo]:
        """The tokens of a project or repository itself."""
        return list(self._http.pages(TokenInfo, _TOKENS + place_path(scope)))

    def list_ssh_keys(self, user: str) -> list[SshKeyInfo]:
        """The keys of the user of this name. Raises where the list cannot be shown to be that user's.

        Bitbucket answers with the caller's own keys when it does not know the parameter that names the user.
        """
        if not user.strip():
            raise ValueError("a user's name cannot be empty")
        if Name(user) == self._http.caller():
            return self._ssh_keys(None)
        keys = self._ssh_keys(user)
        with _PROBING:
            callers_ids, heeds_name = self._key_probe
        # A key has one owner, so keys that are not the caller's show that the name was heeded.
        if any(key.id in callers_ids for key in keys) or not (keys or heeds_name):
            raise UnexpectedAnswerError(
                f"GET {_KEYS} answers with the caller's own SSH keys, whichever user is named. "
                "See other users' keys in Bitbucket, under Administration, Users."
            )
        return keys

    def delete_ssh_key(self, user: str, key_id: int) -> None:
        """Does nothing unless the key is that user's: Bitbucket would delete anyone's by its id."""
        if any(key.id == key_id for key in self.list_ssh_keys(user)):
            self._http.send("DELETE", f"{_KEYS}/{key_id:d}")

    def _ssh_keys(self, user: str | None) -> list[SshKeyInfo]:
        # Atlassian's document gives both parameters, and does not settle which one works.
        return list(self._http.pages(SshKeyInfo, _KEYS, {"user": user, "userName": user}))

    @cached_property
    def _key_probe(self) -> _KeyProbe:
        """What the server answers for the caller, and for a user who cannot exist."""
        own = {key.id for key in self._ssh_keys(None)}
        try:
            return _KeyProbe(own, {key.id for key in self._ssh_keys(uuid.uuid4().hex)} != own)
        except NotFoundError:
            return _KeyProbe(own, heeds_name=True)
