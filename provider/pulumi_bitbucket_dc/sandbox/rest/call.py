"""One request in hand: its caller, its parameters and the principals it names."""

import time
from functools import cached_property

from werkzeug import Request

from ..levels import ON_REPOSITORIES, highest, lowest, reaches
from ..records import Group, Principal, Repository, Resource, Scope, User
from ..state import State
from . import errors
from .authentication import Caller
from .documents import Documents
from .parameters import Body, Query


def api_of(request: Request) -> str:
    """The request's root is `<context path>/rest/<api>/<version>`."""
    return request.root_path.rsplit("/", 2)[1]


def base_url(request: Request) -> str:
    return f"{request.scheme}://{request.host}{request.root_path.rsplit('/', 3)[0]}"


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
        return Documents(base_url(self.request), self.quirks)

    @cached_property
    def administers_everything(self) -> bool:
        """As the request arrived. It spares a list the check of each item."""
        return reaches(self.level(self.state.instance), "ADMIN")

    def level(self, scope: Scope) -> str | None:
        """The caller's level, as far as the credentials reach."""
        user, token, rights = self.caller.user, self.caller.token, self.state.rights
        if token is None:
            return rights.level(user, scope)
        if not isinstance(scope, Resource):
            return (
                "LICENSED_USER"
                if self.caller.confined
                else lowest(rights.level(user, scope), "PROJECT_CREATE")
            )
        if token.project not in (None, scope.lineage[0]):
            return rights.level(None, scope)
        allowed = token.permissions
        if isinstance(scope, Repository):
            allowed = [ON_REPOSITORIES.get(level, level) for level in allowed]
        return lowest(rights.level(user, scope), highest(level for level in allowed if level in scope.levels))

    @property
    def me(self) -> User:
        if self.caller.user is None:
            raise errors.not_signed_in()
        return self.caller.user

    def require(self, level: str, scope: Scope | None = None) -> None:
        """Refuse a caller without this level, which is global unless a scope is given."""
        if not reaches(self.level(scope or self.state.instance), level):
            raise errors.not_permitted() if self.caller.user else errors.not_signed_in()

    def require_access_to_credentials(self) -> None:
        if self.caller.token and not self.quirks.tokens_read_credentials:
            raise errors.not_permitted()

    def credentials_owner(self, user: User | None, name: str) -> User:
        """A user whose tokens or keys are asked for, which takes that user or an administrator."""
        self.require_access_to_credentials()
        if user is not self.me:
            self.require("ADMIN")
        if user is None or (user.deleted and not self.quirks.deleted_credentials_listed):
            raise errors.missing("user", name)
        return user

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
