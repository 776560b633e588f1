"""What the server holds, and how a name finds its record."""

import functools
import threading
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

from ..audit_log import AuditLog
from ..catalogue import Catalogue
from ..directory import Directory
from ..keyring import Keyring
from ..quirks import Quirks
from ..records import Group, Instance, Principal, Project, Repository, Resource, Scope, User
from ..rights import Rights

P = ParamSpec("P")
S = TypeVar("S", bound="Store")
T = TypeVar("T")


def locked(method: Callable[Concatenate[S, P], T]) -> Callable[Concatenate[S, P], T]:
    @functools.wraps(method)
    def call(store: S, /, *args: P.args, **kwargs: P.kwargs) -> T:
        with store.lock:
            return method(store, *args, **kwargs)

    return call


def found(record: T | None, kind: str, name: str) -> T:
    if record is None:
        raise LookupError(f'The sandbox has no {kind} "{name}".')
    return record


class Store:
    def __init__(self, quirks: Quirks) -> None:
        self.quirks = quirks
        self.seats: int | None = None
        self.mail_server = True
        self.basic_auth = True
        self.public_access = False
        self.policies = {"archive": "REPO_ADMIN", "delete": "REPO_ADMIN"}
        self.key_expiry_days: int | None = None
        self.invitations: list[str] = []
        self.failed_sign_ins = 0

        self.lock = threading.RLock()
        self.instance = Instance()
        self.directory = Directory(quirks.first_user_id)
        self.catalogue = Catalogue(self.directory)
        self.rights = Rights(self.instance)
        self.keyring = Keyring(self.directory)
        self.audit_log = AuditLog()

    def _user(self, name: str) -> User:
        return found(self.directory.users.get(name.lower()), "user", name)

    def _group(self, name: str) -> Group:
        return found(self.directory.groups.get(name.lower()), "group", name)

    def _principal(self, user: str | None, group: str | None) -> Principal:
        if user is not None and group is None:
            return found(self.directory.grantee(user), "user", user)
        if group is not None and user is None:
            return self._group(group)
        raise ValueError("Give exactly one of user= and group=.")

    def _project(self, key: str) -> Project:
        return found(self.catalogue.project(key), "project", key)

    def _repository(self, key: str, slug: str) -> Repository:
        return found(self._project(key).repositories.get(slug.lower()), "repository", f"{key}/{slug}")

    def _scope(self, scope: str) -> Scope:
        return self.instance if scope == str(self.instance) else self._resource(scope)

    def _resource(self, scope: str) -> Resource:
        key, _, slug = scope.partition("/")
        return self._repository(key, slug) if slug else self._project(key)
