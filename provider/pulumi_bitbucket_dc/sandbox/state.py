"""The server's state, and the means to change it by hand: no permission checks, no request log."""

from __future__ import annotations

import functools
import secrets
import threading
from collections.abc import Callable, Iterable
from datetime import datetime
from types import EllipsisType
from typing import Concatenate, ParamSpec, TypeVar

from .catalogue import Catalogue
from .directory import Directory
from .levels import DEFAULT_LEVELS, highest
from .quirks import Quirks
from .records import Group, Instance, Principal, Project, Repository, Scope, Token, User
from .rights import Rights

P = ParamSpec("P")
T = TypeVar("T")


def _locked(method: Callable[Concatenate[State, P], T]) -> Callable[Concatenate[State, P], T]:
    @functools.wraps(method)
    def call(state: State, /, *args: P.args, **kwargs: P.kwargs) -> T:
        with state.lock:
            return method(state, *args, **kwargs)

    return call


def _found(record: T | None, kind: str, name: str) -> T:
    if record is None:
        raise LookupError(f'The sandbox has no {kind} "{name}".')
    return record


class State:
    """Names ignore case. A scope is written `global`, `PAY` or `PAY/ledger`.

    A name that is missing raises `LookupError`; one that is taken, `ValueError`.
    """

    def __init__(self, quirks: Quirks) -> None:
        self.quirks = quirks
        self.seats: int | None = None
        self.mail_server = True
        self.basic_auth = True
        self.public_access = False
        self.invitations: list[str] = []
        self.failed_sign_ins = 0

        self.lock = threading.RLock()
        self.instance = Instance()
        self.directory = Directory()
        self.catalogue = Catalogue(self.directory)
        self.rights = Rights(self.instance)
        self.tokens: dict[str, Token] = {}

    @_locked
    def add_user(
        self,
        name: str,
        display_name: str | None = None,
        email: str | EllipsisType | None = ...,
        password: str | None = None,
        groups: Iterable[str] = (),
        read_only: bool = False,
        last_login: datetime | None = None,
    ) -> User:
        """`email` defaults to `<name>@example.com`; `read_only` means from an external directory."""
        memberships = [self._group(group) for group in groups]
        user = self.directory.add_user(name, revive=self.quirks.recreation_revives)
        user.display_name = display_name or name
        user.email = f"{name}@example.com" if isinstance(email, EllipsisType) else email
        user.password = password
        user.read_only = read_only
        user.last_login = last_login
        for group in memberships:
            group.add(user)
        return user

    @_locked
    def user(self, name: str) -> User | None:
        return self.directory.users.get(name.lower())

    @_locked
    def rename_user(self, old: str, new: str) -> None:
        self.directory.rename_user(self._user(old), new)

    @_locked
    def delete_user(self, name: str) -> None:
        self.directory.delete_user(self._user(name))

    @_locked
    def is_erased(self, name: str) -> bool:
        return name.lower() in self.directory.erased

    @_locked
    def add_group(self, name: str, members: Iterable[str] = (), read_only: bool = False) -> Group:
        users = [self._user(member) for member in members]
        group = self.directory.add_group(name)
        group.read_only = read_only
        for user in users:
            group.add(user)
        return group

    @_locked
    def delete_group(self, name: str) -> None:
        self.directory.delete_group(self._group(name), keep_grants=self.quirks.group_grants_linger)

    @_locked
    def has_group(self, name: str) -> bool:
        return name.lower() in self.directory.groups

    @_locked
    def members(self, group: str) -> set[str]:
        """Lower-cased names."""
        return {user.key for user in self._group(group).members}

    @_locked
    def add_member(self, group: str, user: str) -> None:
        self._group(group).add(self._user(user))

    @_locked
    def remove_member(self, group: str, user: str) -> None:
        self._group(group).remove(self._user(user))

    @_locked
    def add_project(self, key: str, public: bool = False) -> Project:
        project = self.catalogue.add_project(key, name=key)
        project.public = public
        return project

    @_locked
    def delete_project(self, key: str) -> None:
        """Its repositories go with it."""
        self.catalogue.delete_project(self._project(key))

    @_locked
    def add_repository(self, key: str, slug: str, public: bool = False, archived: bool = False) -> Repository:
        """A key of `~slug` means that user's personal project."""
        repository = self.catalogue.add_repository(self._project(key), slug)
        repository.public = public
        repository.archived = archived
        return repository

    @_locked
    def rename_repository(self, key: str, slug: str, new_slug: str) -> None:
        repository = self._repository(key, slug)
        self.catalogue.move_repository(repository, repository.project, new_slug)

    @_locked
    def delete_repository(self, key: str, slug: str) -> None:
        self.catalogue.delete_repository(self._repository(key, slug))

    @_locked
    def grant(self, scope: str, level: str, user: str | None = None, group: str | None = None) -> None:
        target = self._scope(scope)
        if level not in target.levels:
            raise ValueError(f"The levels of {scope} are {', '.join(target.levels)}, not {level}.")
        target.assign(self._principal(user, group), level)

    @_locked
    def revoke(self, scope: str, user: str | None = None, group: str | None = None) -> None:
        self._scope(scope).assign(self._principal(user, group), None)

    @_locked
    def grants(self, scope: str) -> dict[str, str]:
        """The explicit grants of living principals, as in `{"user:ana": "REPO_READ"}`."""
        return _living_grants(self._scope(scope))

    @_locked
    def set_default(self, key: str, level: str | None) -> None:
        if level is not None and level not in DEFAULT_LEVELS:
            raise ValueError(f"A default permission is {' or '.join(DEFAULT_LEVELS)}, not {level}.")
        self._project(key).defaults = {level} if level else set()

    @_locked
    def default(self, key: str) -> str | None:
        return highest(self._project(key).defaults)

    @_locked
    def add_token(self, user: str, project: str | None = None, oauth: bool = False) -> str:
        """An HTTP access token, for one project if given; or an OAuth 2.0 token with the user's rights."""
        secret = f"sandbox-{secrets.token_hex(16)}"
        self.tokens[secret] = Token(self._user(user), self._project(project) if project else None, oauth)
        return secret

    @_locked
    def effective(self, user: str, scope: str) -> str | None:
        """The user's highest level there by any route, whether or not the user has a licence to use it."""
        return self.rights.level(self._user(user), self._scope(scope))

    @_locked
    def is_licensed(self, user: str) -> bool:
        return self.rights.is_licensed(self._user(user))

    @_locked
    def dump(self) -> dict[tuple[str, ...], object]:
        """Every fact about access, in a form that compares with `==`."""
        facts: dict[tuple[str, ...], object] = {}
        for user in self.directory.users.values():
            facts["user", user.key] = (user.display_name, user.email)
        for group in self.directory.groups.values():
            facts["group", group.key] = True
            facts.update({("member", group.key, user.key): True for user in group.members})
        scopes: list[Scope] = [self.instance]
        for project in self.catalogue.every_project():
            scopes += [project, *project.repositories.values()]
            if project.defaults:
                facts["default", project.key] = highest(project.defaults)
        for scope in scopes:
            facts.update({("grant", str(scope), who): level for who, level in _living_grants(scope).items()})
        return facts

    def _user(self, name: str) -> User:
        return _found(self.directory.users.get(name.lower()), "user", name)

    def _group(self, name: str) -> Group:
        return _found(self.directory.groups.get(name.lower()), "group", name)

    def _principal(self, user: str | None, group: str | None) -> Principal:
        if user is not None and group is None:
            return self._user(user)
        if group is not None and user is None:
            return self._group(group)
        raise ValueError("Give exactly one of user= and group=.")

    def _project(self, key: str) -> Project:
        return _found(self.catalogue.project(key), "project", key)

    def _repository(self, key: str, slug: str) -> Repository:
        return _found(self._project(key).repositories.get(slug.lower()), "repository", f"{key}/{slug}")

    def _scope(self, scope: str) -> Scope:
        if scope == str(self.instance):
            return self.instance
        key, _, slug = scope.partition("/")
        return self._repository(key, slug) if slug else self._project(key)


def _living_grants(scope: Scope) -> dict[str, str]:
    return {f"{who.kind}:{who.key}": level for who, level in scope.grants.items() if not who.deleted}
