"""One request in hand: its caller, its parameters and the principals it names."""

import re
import time
from functools import cached_property

from werkzeug import Request

from ..levels import reaches
from ..records import Group, Principal, Repository, Scope, User
from ..state import State
from . import errors
from .authentication import Caller
from .documents import Documents
from .parameters import Body, Query

_API_ROOT = re.compile(r"/rest/api/[^/]+/$")


def base_url(request: Request) -> str:
    return _API_ROOT.sub("", request.root_url)


class Call:
    def __init__(self, state: State, caller: Caller, request: Request) -> None:
        self.state = state
        self.quirks = state.quirks
        self.caller = caller
        self.request = request
        self.query = Query(request)

    @cached_property
    def body(self) -> Body:
        return Body.of(self.request)

    @cached_property
    def show(self) -> Documents:
        return Documents(base_url(self.request))

    def level(self, scope: Scope) -> str | None:
        """The caller's level, as far as the credentials reach."""
        caller, rights = self.caller, self.state.rights
        if scope is self.state.instance:
            if caller.only_project:
                return "LICENSED_USER"
            level = rights.level(caller.user, scope)
            return "PROJECT_CREATE" if caller.access_token and reaches(level, "ADMIN") else level
        project = scope.project if isinstance(scope, Repository) else scope
        out_of_reach = caller.only_project is not None and caller.only_project is not project
        return rights.level(None if out_of_reach else caller.user, scope)

    def require(self, level: str, scope: Scope | None = None) -> None:
        """Refuse a caller without this level, which is global unless a scope is given."""
        if not reaches(self.level(scope or self.state.instance), level):
            raise errors.not_permitted() if self.caller.user else errors.not_signed_in()

    def user(self, name: str, *, lagging: bool = False) -> User:
        """With `lagging`, a user still inside the visibility delay counts as missing."""
        user = self.state.directory.users.get(name.lower())
        if user is None or (lagging and not user.visible):
            raise errors.missing("user", name)
        return user

    def grantee(self, name: str) -> User:
        """A user to be given a level, who may be a service user."""
        return self.state.directory.service_users.get(name.lower()) or self.user(name, lagging=True)

    def holder(self, name: str) -> User:
        """A user who is to lose a level or a membership."""
        user = self.state.directory.grantee(name)
        if user is None or (user.disabled and not self.quirks.inactive_revocable):
            raise errors.missing("user", name)
        return user

    def lists(self, principal: Principal) -> bool:
        """Whether reads show it."""
        if isinstance(principal, User):
            if principal.disabled and not self.quirks.inactive_users_listed:
                return False
            if principal.service:
                return self.quirks.service_users_listed
        return principal.visible

    def group(self, name: str, *, lagging: bool = False) -> Group:
        group = self.state.directory.groups.get(name.lower())
        if group is None or (lagging and not group.visible):
            raise errors.missing("group", name)
        return group

    def members(self, group_name: str) -> set[User]:
        """A missing group has no members: Bitbucket answers with an empty page, not 404."""
        group = self.state.directory.groups.get(group_name.lower())
        return group.members if group and group.visible else set()

    def start_visibility_delay(self, principal: Principal) -> None:
        principal.visible_from = time.monotonic() + self.quirks.visibility_delay
