"""Users and groups, indexed by name without regard to case."""

import itertools
import re

from .records import Group, User
from .search_index import SearchIndex

DEFAULT_GROUP = "stash-users"

_NOT_IN_SLUGS = re.compile(r"[^\w .-]")


class Directory:
    def __init__(self, first_id: int) -> None:
        self.users: dict[str, User] = {}
        self.groups: dict[str, Group] = {}
        self.service_users: dict[str, User] = {}
        self.deleted_users: dict[str, User] = {}
        self.deleted_groups: dict[str, Group] = {}
        self.slugs: dict[str, User] = {}
        self.user_index = SearchIndex(self.users)
        self.group_index = SearchIndex(self.groups)
        self.erased: set[str] = set()
        self._ids = itertools.count(first_id)

    def add_user(self, name: str, *, revive: bool) -> User:
        self._require_free(name)
        user = self.deleted_users.pop(name.lower(), None) if revive else None
        if user is None:
            user = User(id=next(self._ids), name=name)
        user.deleted = user.disabled = False
        self._index(user, name)
        return user

    def add_service_user(self, name: str, display_name: str) -> User:
        """The account behind a key or token. It is in no directory, so only grant lists show it."""
        self._require_free(name)
        slug = _NOT_IN_SLUGS.sub("_", name.lower())
        user = User(id=next(self._ids), name=name, slug=slug, display_name=display_name, service=True)
        self.service_users[user.key] = user
        return user

    def grantee(self, name: str) -> User | None:
        """A person or a service user."""
        return self.users.get(name.lower()) or self.service_users.get(name.lower())

    def rename_user(self, user: User, name: str) -> None:
        if name.lower() != user.key:
            self._require_free(name)
        del self.users[user.key]
        self._index(user, name)

    def delete_user(self, user: User) -> None:
        """Keep the name, id and grants, as Bitbucket does for seven days."""
        for group in list(user.groups):
            group.remove(user)
        self.deleted_users[user.key] = self.users.pop(user.key)
        user.deleted = True
        user.display_name = user.name
        user.email = user.password = user.last_login = None
        user.unlock()

    def erase_user(self, user: User) -> None:
        self.erased.add(user.key)
        self._anonymise(user)

    def add_group(self, name: str) -> Group:
        if name.lower() in self.groups:
            raise ValueError(f'There is already a group "{name}".')
        group = self.deleted_groups.pop(name.lower(), None) or Group(name=name)
        group.name = name
        group.deleted = group.read_only = False
        group.deletable = True
        self.groups[group.key] = group
        self.group_index.watch(group)
        return group

    def delete_group(self, group: Group, *, keep_grants: bool) -> None:
        for user in list(group.members):
            group.remove(user)
        del self.groups[group.key]
        group.deleted = True
        if keep_grants:
            self.deleted_groups[group.key] = group
        else:
            group.revoke_everywhere()

    def _require_free(self, name: str) -> None:
        if self.grantee(name):
            raise ValueError(f'There is already a user "{name}".')

    def _index(self, user: User, name: str) -> None:
        if predecessor := self.deleted_users.get(name.lower()):
            self._anonymise(predecessor)
        self._set_name(user, name)
        self.users[user.key] = user
        self.user_index.watch(user)
        self.erased.discard(user.key)

    def _anonymise(self, user: User) -> None:
        del self.deleted_users[user.key]
        user.revoke_everywhere()
        user.tokens.clear()
        user.ssh_keys.clear()
        self._set_name(user, f"user-{user.id:05x}")
        user.display_name = user.name

    def _set_name(self, user: User, name: str) -> None:
        self.slugs.pop(user.slug, None)
        stem = _NOT_IN_SLUGS.sub("_", name.lower())
        candidates = itertools.chain([stem], (f"{stem}{number}" for number in itertools.count()))
        user.name = name
        user.slug = next(slug for slug in candidates if slug not in self.slugs)
        self.slugs[user.slug] = user
