"""The change of one entry. Each kind says here how it compares, where it goes in a run, and how it reads.

`server/kinds` has the other half of each kind: how it is read and written.
"""

from dataclasses import dataclass, replace
from datetime import date
from enum import Enum, IntEnum, auto
from typing import Any, ClassVar, Generic, TypeVar

from ..model.branches import Exemptions, Rule
from ..model.entries import ARCHIVED, PUBLIC, Detail, Renames, Subject, Value, renamed, renamed_value
from ..model.keys import PublicKey
from ..model.levels import Level, rank
from ..model.names import Kind, Principal, listing
from ..model.scopes import Scope, ScopeKind
from .stale import Cause

S = TypeVar("S", bound=Subject)
V = TypeVar("V", bound=Value)
H = TypeVar("H", Principal, PublicKey)


class Stage(IntEnum):
    """The order of a run. A protection comes before the access that it limits, and goes after it."""

    EDIT = auto()
    CREATE = auto()
    FILL = auto()
    """What needs its project to exist, or its repository to be unarchived."""
    PROTECT = auto()
    GRANT = auto()
    EXEMPT = auto()
    """A rule is written again, with the keys that had no id before they were granted."""
    REVOKE = auto()
    DELETE = auto()
    OPEN = auto()
    ARCHIVE = auto()
    """An archived repository takes no other change."""


class Reason(Enum):
    """Why an entry changes."""

    DECLARED = auto()
    EXCLUSIVE = auto()
    ENDED = auto()
    CREATOR = auto()
    """It is the grant that Bitbucket gives to whoever creates a project."""


@dataclass(frozen=True, slots=True)
class Change(Generic[S, V]):
    """One entry of one scope goes from `before` to `after`."""

    type: ClassVar[str]
    """What a plan's JSON calls it."""
    plural: ClassVar[str]
    is_removable: ClassVar[bool] = True
    """Whether the entry is removed from the server when it leaves the code."""

    scope: Scope
    subject: S
    before: V | None
    after: V | None
    reason: Reason = Reason.DECLARED
    ended: date | None = None
    absence: Cause | None = None
    """Set where it is taken from someone who is inactive or deleted. The server may refuse that."""
    owed: bool = False
    """An earlier run could not make it."""
    is_hidden: bool = False
    """The user is inactive and in no list at all, so the server cannot show that it is made."""

    @property
    def inactive(self) -> bool:
        return self.absence is not None

    @property
    def reduces(self) -> bool:
        """Whether it takes access away, and gives none."""
        raise NotImplementedError

    @property
    def opens(self) -> bool:
        """Whether it takes a protection away."""
        return False

    @property
    def reduction(self) -> "AnyChange | None":
        """The part of it that takes away some access that exists today."""
        return self if self.reduces and self.reason is not Reason.CREATOR else None

    @property
    def stage(self) -> Stage:
        return Stage.REVOKE if self.reduces else Stage.GRANT

    def renamed(self: "AnyChange", renames: Renames) -> "AnyChange":
        before, after = (renamed_value(it, renames) for it in (self.before, self.after))
        return replace(self, subject=renamed(self.subject, renames), before=before, after=after)

    @property
    def label(self) -> str:
        """The subject, on a line under the scope's heading."""
        return f"{self.subject.kind} {self.subject.name}".strip()

    def show(self, value: V) -> str:
        raise NotImplementedError

    @property
    def values(self) -> list[str]:
        """What a line of the plan shows of `before` and `after`."""
        return [self.show(value) for value in (self.before, self.after) if value is not None]


class _LevelChange(Change[H, Level]):
    __slots__ = ()

    @property
    def reduces(self) -> bool:
        return rank(self.after) < rank(self.before)

    def show(self, value: Level) -> str:
        return value.short

    def __str__(self) -> str:
        """The change as a verb phrase."""
        who, where = self.subject, self.scope.title
        if self.before and self.after and self.reduces:
            return f"lower {who} from {self.before.short} to {self.after.short} on {where}"
        if self.after:
            return f"grant {self.after.short} on {where} to {who}"
        return f"revoke {self.before.short if self.before else 'access'} on {where} from {who}"


class GrantChange(_LevelChange[Principal]):
    __slots__ = ()
    type, plural = "grant", "grants"


class MembershipChange(GrantChange):
    __slots__ = ()
    type, plural = "membership", "memberships"

    @property
    def label(self) -> str:
        return self.subject.name.text

    @property
    def values(self) -> list[str]:
        return []

    def __str__(self) -> str:
        who, where = self.subject, self.scope.title
        return f"add {who} to {where}" if self.after else f"remove {who} from {where}"


class KeyChange(_LevelChange[PublicKey]):
    __slots__ = ()
    type, plural = "access-key", "access keys"


class RuleChange(Change[Rule, Exemptions]):
    __slots__ = ()
    type, plural = "branch-rule", "branch rules"

    @property
    def reduces(self) -> bool:
        return bool(self.before and self.after and self.after.holders < self.before.holders)

    @property
    def opens(self) -> bool:
        return bool(self.before and not (self.after and self.after.holders <= self.before.holders))

    @property
    def reduction(self) -> "AnyChange | None":
        if not (self.before and self.after) or self.before.holders <= self.after.holders:
            return None
        staying = Exemptions(self.before.holders & self.after.holders)
        return RuleChange(self.scope, self.subject, self.before, staying)

    @property
    def stage(self) -> Stage:
        return Stage.OPEN if self.opens and not self.reduction else Stage.PROTECT

    @property
    def label(self) -> str:
        return f"branch {self.subject.name}"

    def show(self, value: Exemptions) -> str:
        return value.short

    def __str__(self) -> str:
        rule = f"{self.subject} on {self.scope.title}"
        if self.before and self.after and self.reduces:
            ended = listing(sorted(map(str, self.before.holders - self.after.holders)))
            return f"end the exemption of {ended} from {rule}"
        return f"{'set' if self.after else 'lift'} {rule}"


class DetailChange(Change[Detail, str | bool]):
    __slots__ = ()
    type, plural = "detail", "details"
    is_removable = False

    @property
    def reduces(self) -> bool:
        return self.subject == PUBLIC and not self.after

    @property
    def opens(self) -> bool:
        return self.subject == PUBLIC and bool(self.after)

    @property
    def stage(self) -> Stage:
        if self.subject == ARCHIVED:
            return Stage.ARCHIVE if self.after else Stage.FILL
        return Stage.REVOKE if self.reduces else Stage.OPEN if self.opens else Stage.PROTECT

    @property
    def label(self) -> str:
        return self.subject.field

    def show(self, value: str | bool) -> str:
        return str(value).lower() if isinstance(value, bool) else f'"{value}"'

    def __str__(self) -> str:
        return f"set {self.subject} of {self.scope.title} to {self.values[-1]}"


AnyChange = Change[Any, Any]

_KINDS: dict[Kind, type[AnyChange]] = {
    Kind.USER: GrantChange,
    Kind.GROUP: GrantChange,
    Kind.DEFAULT: GrantChange,
    Kind.KEY: KeyChange,
    Kind.RULE: RuleChange,
    Kind.DETAIL: DetailChange,
    Kind.DEFAULT_BRANCH: DetailChange,
}


def kind_of(scope: Scope, subject: Subject) -> type[AnyChange]:
    return MembershipChange if scope.kind is ScopeKind.GROUP else _KINDS[subject.kind]
