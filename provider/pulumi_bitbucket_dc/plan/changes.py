"""A plan, as data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

from ..model.declaration import Account, Declaration
from ..model.levels import Level, rank
from ..model.names import Name, Principal
from ..model.scopes import Scope, ScopeKind


@dataclass(frozen=True, slots=True)
class Change:
    """One principal's level in one scope goes from `before` to `after`."""

    scope: Scope
    principal: Principal
    before: Level | None
    after: Level | None
    undeclared: bool = False
    """Removed only because the scope is exclusive."""

    @property
    def reduces(self) -> bool:
        return rank(self.after) < rank(self.before)

    def __str__(self) -> str:
        """The change as a verb phrase."""
        who, where = self.principal, self.scope.title
        if self.scope.kind is ScopeKind.GROUP:
            return f"add {who} to {where}" if self.after else f"remove {who} from {where}"
        if self.after:
            return f"grant {self.after.short} on {where} to {who}"
        return f"revoke {self.before.short if self.before else 'access'} on {where} from {who}"


class Action(StrEnum):
    CREATE = "create"
    ADOPT = "adopt"
    UPDATE = "update"
    DELETE = "delete"
    RELEASE = "release"
    """No longer managed, and left on the server."""


@dataclass(frozen=True, slots=True)
class UserChange:
    action: Action
    user: Account
    before: Account | None = None
    """For an update: the account as the server has it."""


@dataclass(frozen=True, slots=True)
class GroupChange:
    action: Action
    name: Name


@dataclass(frozen=True, slots=True)
class Problem:
    """A reason why a plan cannot be applied, and what in the declaration it is about."""

    message: str
    scope: Scope | None = None
    principal: Principal | None = None


@dataclass(frozen=True, slots=True)
class Plan:
    grants: list[Change] = field(default_factory=list)
    """Changes to grants and to memberships."""
    users: list[UserChange] = field(default_factory=list)
    groups: list[GroupChange] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    before: Declaration = field(default_factory=Declaration)
    """What is managed now, under the names that things will have."""
    after: Declaration = field(default_factory=Declaration)
    """What is managed once the plan is applied."""
    next_names: Mapping[Name, Name] = field(default_factory=dict)
    """From the name under which a user was managed so far to its name in this plan."""

    @property
    def is_empty(self) -> bool:
        return not (self.grants or self.users or self.groups)

    def principals(self, action: Action) -> set[Principal]:
        """The users and groups that get this action."""
        users = {Principal.user(change.user.name) for change in self.users if change.action is action}
        return users | {Principal.group(change.name) for change in self.groups if change.action is action}

    def sparing(self, declared: Declaration) -> "Plan":
        """This plan without its removals of anything that is declared."""
        return replace(
            self,
            grants=[
                it
                for it in self.grants
                if it.principal in self.after.claim(it.scope).levels
                or it.principal not in declared.claim(it.scope).levels
            ],
            users=[
                it
                for it in self.users
                if it.action is not Action.DELETE or it.user.name not in declared.users
            ],
            groups=[
                it for it in self.groups if it.action is not Action.DELETE or it.name not in declared.groups
            ],
        )

    def renames(self) -> dict[Name, Name]:
        return {
            change.before.name: change.user.name
            for change in self.users
            if change.before and change.before.name != change.user.name
        }
