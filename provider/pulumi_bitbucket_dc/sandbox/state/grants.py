"""Grants and default permissions, changed by hand."""

from ..levels import DEFAULT_LEVELS, highest, require_level
from ..records import Resource
from .store import Store, locked


class Grants(Store):
    @locked
    def grant(self, scope: str, level: str, user: str | None = None, group: str | None = None) -> None:
        target = self._scope(scope)
        require_level(level, target.levels, scope)
        target.assign(self._principal(user, group), level)

    @locked
    def revoke(self, scope: str, user: str | None = None, group: str | None = None) -> None:
        self._scope(scope).assign(self._principal(user, group), None)

    @locked
    def grants(self, scope: str) -> dict[str, str]:
        """Explicit grants, but not of deleted principals or access keys: `{"user:ana": "REPO_READ"}`."""
        target = self._scope(scope)
        keys = {key.user for key in target.access_keys()} if isinstance(target, Resource) else set()
        return {
            f"{who.kind}:{who.key}": level
            for who, level in target.grants.items()
            if not who.deleted and who not in keys
        }

    @locked
    def set_default(self, key: str, level: str | None) -> None:
        if level is not None and level not in DEFAULT_LEVELS:
            raise ValueError(f"A default permission is one of {', '.join(DEFAULT_LEVELS)}, not {level}.")
        self._project(key).defaults = {level} if level else set()

    @locked
    def default(self, key: str) -> str | None:
        return highest(self._project(key).defaults)

    @locked
    def effective(self, user: str, scope: str) -> str | None:
        """The user's highest level there by any route, whether or not the user has a licence to use it."""
        return self.rights.level(self._user(user), self._scope(scope))

    @locked
    def is_licensed(self, user: str) -> bool:
        return self.rights.is_licensed(self._user(user))
