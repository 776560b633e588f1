"""HTTP access tokens and users' own SSH keys."""

import threading
import uuid
from functools import cached_property

from ...model.names import Name
from ...model.scopes import Scope
from ..credential_records import TokenInfo
from ..errors import BitbucketError, NotFoundError, UnexpectedAnswerError
from ..records import SshKeyInfo
from .base import Operations, place_path, segment, unless_already_done

_TOKENS = "/rest/access-tokens/latest"
_KEYS = "/rest/ssh/latest/keys"
_PROBING = threading.Lock()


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
            callers = self._callers_key_ids
            # A key has one owner. Where neither has any, only a user who cannot exist tells the two apart.
            is_theirs = (
                callers.isdisjoint(it.id for it in keys) if keys or callers else self._refuses_unknown_user
            )
        if not is_theirs:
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
    def _callers_key_ids(self) -> set[int]:
        return {key.id for key in self._ssh_keys(None)}

    @cached_property
    def _refuses_unknown_user(self) -> bool:
        try:
            self._ssh_keys(uuid.uuid4().hex)
        except BitbucketError as error:
            # Some 404s of this API have no list of errors. The same route has just answered, so it exists.
            if error.status not in (400, 404):
                raise
            return True
        return False
