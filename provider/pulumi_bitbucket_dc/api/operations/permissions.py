"""Grants. A scope is "global", "KEY" or "KEY/slug"; a level is a short name or Bitbucket's."""

from collections.abc import Iterable, Iterator, Sequence
from urllib.parse import quote

from ...model.levels import DEFAULTS, Level, parse_default, parse_level
from ...model.scopes import GLOBAL, Scope
from ..records import AnyGroup, GroupInfo, PermissionInfo, Permitted, UserInfo
from .base import Operations, as_scope, many, path_of

# Tomcat allows 8 KB for the request line and the headers together, and a token can be long.
_QUERY_BYTES = 4000
_DEFAULTS = (Level.PROJECT_ADMIN, Level.PROJECT_WRITE, Level.PROJECT_READ)


class PermissionOperations(Operations):
    def list_user_permissions(self, scope: Scope | str, filter: str | None = None) -> list[PermissionInfo]:
        """Explicit grants to users. Those of deleted users are included, as inactive."""
        return list(self._http.pages(PermissionInfo, f"{_root(scope)}/users", {"filter": filter}))

    def list_group_permissions(self, scope: Scope | str, filter: str | None = None) -> list[PermissionInfo]:
        return list(self._http.pages(PermissionInfo, f"{_root(scope)}/groups", {"filter": filter}))

    def list_users_without_permission(self, scope: Scope | str, filter: str | None = None) -> list[UserInfo]:
        return list(self._http.pages(UserInfo, f"{_root(scope)}/users/none", {"filter": filter}))

    def list_groups_without_permission(
        self, scope: Scope | str, filter: str | None = None
    ) -> list[GroupInfo]:
        return list(self._http.pages(AnyGroup, f"{_root(scope)}/groups/none", {"filter": filter}))

    def search_permissions(
        self,
        scope: Scope | str,
        filter: str | None = None,
        *,
        type: str | None = None,
        permissions: Sequence[str] = (),
    ) -> list[PermissionInfo]:
        """Grants on a project or repository, inherited ones included. `type` is "USER" or "GROUP"."""
        query = {"filterText": filter, "type": type, "permission": permissions}
        return list(self._http.pages(PermissionInfo, f"{_root(scope)}/search", query))

    def grant(
        self, scope: Scope | str, level: str, *, users: Iterable[str] = (), groups: Iterable[str] = ()
    ) -> None:
        """Set the level of these users and groups, up or down."""
        permission = parse_level(level, as_scope(scope).kind).value
        for route, names in (("users", users), ("groups", groups)):
            for batch in _batches(("name", name) for name in many(names)):
                self._http.send("PUT", f"{_root(scope)}/{route}", {**batch, "permission": permission})

    def revoke(self, scope: Scope | str, *, users: Iterable[str] = (), groups: Iterable[str] = ()) -> None:
        pairs = [("user", name) for name in many(users)] + [("group", name) for name in many(groups)]
        if len(pairs) > 1 and as_scope(scope) != GLOBAL:
            for batch in _batches(pairs):
                self._http.send("DELETE", _root(scope), batch)
        else:
            for kind, name in pairs:
                self._http.send("DELETE", f"{_root(scope)}/{kind}s", {"name": name})

    def get_default_permission(self, project: str) -> Level | None:
        """The level that every signed-in user has on the project."""
        return next((level for level in _DEFAULTS if self._is_default(project, level)), None)

    def set_default_permission(self, project: str, level: str | None) -> None:
        """Set it to "none", "read", "write" or "admin". A project can hold several levels at once."""
        wanted = DEFAULTS[parse_default(level or "none")]
        if wanted:
            self._allow(project, wanted, True)
        for other in _DEFAULTS:
            if other is wanted:
                break
            if self._is_default(project, other):
                self._allow(project, other, False)
                if wanted and not self._is_default(project, wanted):
                    self._allow(project, wanted, True)

    def _is_default(self, project: str, level: Level) -> bool:
        return self._http.call(Permitted, "GET", f"{_root(Scope.project(project))}/{level}/all").permitted

    def _allow(self, project: str, level: Level, allow: bool) -> None:
        self._http.send("POST", f"{_root(Scope.project(project))}/{level}/all", {"allow": str(allow).lower()})


def _root(scope: Scope | str) -> str:
    return f"{path_of(as_scope(scope))}/permissions"


def _batches(pairs: Iterable[tuple[str, str]]) -> Iterator[dict[str, list[str]]]:
    """Split repeated query parameters into queries that are short enough."""
    batch: dict[str, list[str]] = {}
    size = 0
    for key, value in pairs:
        cost = len(key) + len(quote(value, safe="")) + 2
        if batch and size + cost > _QUERY_BYTES:
            yield batch
            batch, size = {}, 0
        batch.setdefault(key, []).append(value)
        size += cost
    if batch:
        yield batch
