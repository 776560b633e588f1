"""Users and groups, changed by hand."""

from collections.abc import Iterable
from datetime import datetime
from types import EllipsisType

from ..records import Group, User
from .store import Store, locked


class People(Store):
    @locked
    def add_user(
        self,
        name: str,
        display_name: str | None = None,
        email: str | EllipsisType | None = ...,
        password: str | None = None,
        groups: Iterable[str] = (),
        read_only: bool = False,
        last_login: datetime | None = None,
        *,
        revive: bool = True,
    ) -> User:
        """`email` defaults to `<name>@example.com`; `read_only` means from an external directory.

        `revive=False` gives a deleted user's namesake another id, whatever `recreation_revives` says.
        """
        memberships = [self._group(group) for group in groups]
        user = self.directory.add_user(name, revive=revive and self.quirks.recreation_revives)
        user.display_name = display_name or name
        user.email = f"{name}@example.com" if isinstance(email, EllipsisType) else email
        user.password = password
        user.read_only = read_only
        user.last_login = last_login
        for group in memberships:
            group.add(user)
        return user

    @locked
    def add_service_user(self, name: str) -> User:
        """A `SERVICE` user, which can hold grants and shows only in grant lists."""
        return self.directory.add_service_user(name, name)

    @locked
    def user(self, name: str) -> User | None:
        return self.directory.users.get(name.lower())

    @locked
    def rename_user(self, old: str, new: str) -> None:
        self.directory.rename_user(self._user(old), new)

    @locked
    def disable_user(self, name: str) -> None:
        """As a directory does: the id, grants and memberships stay, but not the sign-in or the seat."""
        self._user(name).disabled = True

    @locked
    def enable_user(self, name: str) -> None:
        self._user(name).disabled = False

    @locked
    def delete_user(self, name: str) -> None:
        self.directory.delete_user(self._user(name))

    @locked
    def is_erased(self, name: str) -> bool:
        return name.lower() in self.directory.erased

    @locked
    def add_group(
        self, name: str, members: Iterable[str] = (), read_only: bool = False, *, deletable: bool = False
    ) -> Group:
        """`read_only` members come from an external directory; `deletable` lists it as deletable even so."""
        users = [self._user(member) for member in members]
        group = self.directory.add_group(name)
        group.read_only, group.deletable = read_only, deletable or not read_only
        for user in users:
            group.add(user)
        return group

    @locked
    def delete_group(self, name: str) -> None:
        self.directory.delete_group(self._group(name), keep_grants=self.quirks.group_grants_linger)

    @locked
    def has_group(self, name: str) -> bool:
        return name.lower() in self.directory.groups

    @locked
    def members(self, group: str) -> set[str]:
        """Lower-cased names."""
        return {user.key for user in self._group(group).members}

    @locked
    def add_member(self, group: str, user: str) -> None:
        self._group(group).add(self._user(user))

    @locked
    def remove_member(self, group: str, user: str) -> None:
        self._group(group).remove(self._user(user))
