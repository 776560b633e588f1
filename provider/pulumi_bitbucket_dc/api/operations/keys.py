"""SSH access keys. A scope is "KEY" or "KEY/slug"."""

from ...model.levels import parse_level
from ...model.scopes import Scope
from ..errors import InvalidRequestError
from ..records import AccessKeyInfo
from .base import Operations, as_scope, place_path


class KeyOperations(Operations):
    def list_access_keys(self, scope: Scope | str) -> list[AccessKeyInfo]:
        """The scope's own. A repository's list leaves out its project's keys."""
        return list(self._http.pages(AccessKeyInfo, _root(scope)))

    def add_access_key(
        self,
        scope: Scope | str,
        public_key: str,
        level: str,
        *,
        label: str | None = None,
        expiry_days: int | None = None,
    ) -> AccessKeyInfo:
        """Material that the server knows already comes back with its first id and label."""
        if "PRIVATE KEY" in public_key:
            raise InvalidRequestError(
                "This is a private key, and was not sent. Give the line of the .pub file."
            )
        key = {"text": public_key, "label": label, "expiryDays": expiry_days}
        body = {
            "key": {name: value for name, value in key.items() if value},
            "permission": parse_level(level, as_scope(scope).kind),
        }
        return self._http.call(AccessKeyInfo, "POST", _root(scope), body=body)

    def set_access_key_level(self, scope: Scope | str, key_id: int, level: str) -> None:
        permission = parse_level(level, as_scope(scope).kind)
        self._http.send("PUT", f"{_root(scope)}/{key_id:d}/permission/{permission}")

    def remove_access_key(self, scope: Scope | str, key_id: int) -> None:
        """From this scope only."""
        self._http.send("DELETE", f"{_root(scope)}/{key_id:d}")


def _root(scope: Scope | str) -> str:
    return f"/rest/keys/latest{place_path(scope)}/ssh"
