"""Groups and their members."""

from collections.abc import Iterable

from ..errors import ConflictError, NotFoundError
from ..records import AnyGroup, GroupInfo, UserInfo
from .base import Operations, exact, unless_already_done


class GroupOperations(Operations):
    def list_groups(self, filter: str | None = None) -> list[GroupInfo]:
        return list(self._http.pages(AnyGroup, "/admin/groups", {"filter": filter}))

    def list_group_names(self, filter: str | None = None) -> list[str]:
        """The names alone, which need nothing under `/admin`."""
        return [group.name for group in self._http.pages(AnyGroup, "/groups", {"filter": filter})]

    def find_group(self, name: str) -> GroupInfo | None:
        """The group of exactly this name, in any letter case."""
        return exact(name, self.list_groups)

    def create_group(self, name: str) -> None:
        with unless_already_done(ConflictError):
            self._http.send("POST", "/admin/groups", {"name": name})

    def delete_group(self, name: str) -> None:
        with unless_already_done(NotFoundError):
            self._http.send("DELETE", "/admin/groups", {"name": name})

    def list_members(self, group: str, filter: str | None = None) -> list[UserInfo]:
        """Bitbucket answers for a missing group as for an empty one."""
        query = {"context": group, "filter": filter}
        return list(self._http.pages(UserInfo, "/admin/groups/more-members", query))

    def list_non_members(self, group: str, filter: str | None = None) -> list[UserInfo]:
        query = {"context": group, "filter": filter}
        return list(self._http.pages(UserInfo, "/admin/groups/more-non-members", query))

    def list_groups_of(self, user: str, filter: str | None = None) -> list[GroupInfo]:
        query = {"context": user, "filter": filter}
        return list(self._http.pages(AnyGroup, "/admin/users/more-members", query))

    def list_groups_without(self, user: str, filter: str | None = None) -> list[GroupInfo]:
        query = {"context": user, "filter": filter}
        return list(self._http.pages(AnyGroup, "/admin/users/more-non-members", query))

    def add_members(self, group: str, users: Iterable[str]) -> None:
        self._http.send("POST", "/admin/groups/add-users", body={"group": group, "users": list(users)})

    def add_to_groups(self, user: str, groups: Iterable[str]) -> None:
        self._http.send("POST", "/admin/users/add-groups", body={"user": user, "groups": list(groups)})

    def remove_member(self, group: str, user: str) -> None:
        with unless_already_done(NotFoundError):
            self._http.send("POST", "/admin/users/remove-group", body={"context": user, "itemName": group})
