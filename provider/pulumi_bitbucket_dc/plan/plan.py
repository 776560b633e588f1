"""A plan, as data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from enum import StrEnum
from functools import cached_property
from typing import Self

from ..model.declaration import NOTHING, Account, Declaration
from ..model.entries import Subject
from ..model.keys import PublicKey
from ..model.names import Name, Principal
from ..model.scopes import Scope
from .changes import AnyChange, GrantChange, Stage
from .stale import Cause, Stale


def today() -> date:
    return datetime.now(UTC).date()


class Action(StrEnum):
    CREATE = "create"
    ADOPT = "adopt"
    UPDATE = "update"
    DELETE = "delete"
    RELEASE = "release"
    """No longer managed, and left on the server."""


_STAGES = {Action.UPDATE: Stage.EDIT, Action.CREATE: Stage.CREATE, Action.DELETE: Stage.DELETE}


@dataclass(frozen=True, slots=True)
class _ObjectChange:
    action: Action

    @property
    def stage(self) -> Stage | None:
        """None where only the state changes."""
        return _STAGES.get(self.action)

    @property
    def reduces(self) -> bool:
        return self.action is Action.DELETE

    @property
    def reduction(self) -> Self | None:
        return self if self.reduces else None


@dataclass(frozen=True, slots=True)
class UserChange(_ObjectChange):
    user: Account
    before: Account | None = None
    """For an update: the account as the server has it."""
    inactive: bool = False

    @property
    def subject(self) -> Principal:
        return Principal.user(self.user.name)

    def __str__(self) -> str:
        return f"{self.action} {self.subject}"


@dataclass(frozen=True, slots=True)
class GroupChange(_ObjectChange):
    name: Name

    @property
    def subject(self) -> Principal:
        return Principal.group(self.name)

    def __str__(self) -> str:
        return f"{self.action} {self.subject}"


@dataclass(frozen=True, slots=True)
class PlaceChange(_ObjectChange):
    """A project or a repository is created, adopted or released. A plan never deletes one."""

    scope: Scope
    name: str = ""

    @property
    def stage(self) -> Stage | None:
        if self.action is not Action.CREATE:
            return None
        return Stage.FILL if self.scope.slug else Stage.CREATE

    def __str__(self) -> str:
        return f"{self.action} {self.scope.title}"


Step = UserChange | GroupChange | PlaceChange | AnyChange
"""One line of a plan."""


@dataclass(frozen=True, slots=True)
class Problem:
    """Something to tell, and what in the declaration it is about."""

    message: str
    scope: Scope | None = None
    subject: Subject | None = None
    blocks: Step | None = None
    """A removal that must wait for it, even where only removals are made."""


@dataclass(frozen=True)
class Plan:
    changes: list[AnyChange] = field(default_factory=list)
    users: list[UserChange] = field(default_factory=list)
    groups: list[GroupChange] = field(default_factory=list)
    places: list[PlaceChange] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    """Why it cannot be applied."""
    warnings: list[Problem] = field(default_factory=list)
    stale: list[Stale] = field(default_factory=list)
    before: Declaration = NOTHING
    """What is managed now, under the names that things will have."""
    after: Declaration = NOTHING
    """What is managed once the whole plan is applied."""
    next_names: Mapping[Name, Name] = field(default_factory=dict)
    """From the name under which a user was managed so far to its name in this plan."""
    key_ids: Mapping[PublicKey, int] = field(default_factory=dict)
    """The server's numbers for the keys that it showed."""
    day: date = field(default_factory=today)

    @property
    def steps(self) -> list[Step]:
        return [*self.users, *self.groups, *self.places, *self.changes]

    @property
    def writes(self) -> list[Step]:
        return [step for step in self.steps if step.stage]

    @property
    def is_empty(self) -> bool:
        return not self.steps

    @property
    def has_drift(self) -> bool:
        """Whether it does more than take from the deleted, or try again for the inactive."""
        futile = sum(it.absence is Cause.DELETED or (it.owed and it.inactive) for it in self.changes)
        return len(self.steps) > futile

    @cached_property
    def grants(self) -> list[GrantChange]:
        """The changes to grants, memberships and defaults."""
        return [change for change in self.changes if isinstance(change, GrantChange)]

    def principals(self, action: Action) -> set[Principal]:
        """The users and groups that get this action."""
        changes: list[UserChange | GroupChange] = [*self.users, *self.groups]
        return {change.subject for change in changes if change.action is action}

    def renames(self) -> dict[Principal, Principal]:
        return {
            Principal.user(change.before.name): change.subject
            for change in self.users
            if change.before and change.before.name != change.user.name
        }

    def only(self, stays: Callable[[Step], bool]) -> "Plan":
        return replace(
            self,
            users=list(filter(stays, self.users)),
            groups=list(filter(stays, self.groups)),
            places=list(filter(stays, self.places)),
            changes=list(filter(stays, self.changes)),
        )

    def sparing(self, declared: Declaration) -> "Plan":
        """Without its removals of anything that is declared."""
        defined = set(declared.defined())

        def stays(step: Step) -> bool:
            if isinstance(step, UserChange | GroupChange):
                return step.action is not Action.DELETE or step.subject not in defined
            return (
                isinstance(step, PlaceChange)
                or step.subject in self.after.claim(step.scope).entries
                or step.subject not in declared.claim(step.scope).entries
            )

        return self.only(stays)
