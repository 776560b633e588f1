"""What could not be read, so that silence is never taken for no access."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Set
from enum import StrEnum
from typing import NamedTuple, Self

from ..model.names import Name, listing
from ..model.scopes import GLOBAL, Scope, ScopeKind
from .findings import Finding, FindingKind

_AS_ADMIN = "Audit as a global administrator, with a password or OAuth 2.0."
_MOST_TOLD_SINGLY = 10


class Part(StrEnum):
    PLACES = "places"
    USERS = "users"
    GROUPS = "groups"
    LICENCES = "licences"
    SIGN_INS = "sign-ins"
    SEATS = "seats"
    MEMBERS = "members"
    GRANTS = "grants"
    ACCOUNT = "account"
    ACCESS_KEYS = "access-keys"
    TOKENS = "tokens"
    SSH_KEYS = "ssh-keys"
    BRANCH_RULES = "branch-rules"


CREDENTIALS_AND_RULES = frozenset({Part.ACCESS_KEYS, Part.TOKENS, Part.SSH_KEYS, Part.BRANCH_RULES})
OF_THE_SERVER = {
    Part.PLACES: "Any projects and repositories hidden from the caller",
    Part.USERS: "Users whom no grant or group names",
    Part.GROUPS: "Groups that hold no grant",
    Part.LICENCES: "The licences of users",
    Part.SIGN_INS: "The times of sign-ins",
    Part.SEATS: "The licence's seats",
}
_NOUNS = {Part.PLACES: "repositories", Part.SSH_KEYS: "SSH keys", Part.ACCOUNT: "account details"}


class Gap(NamedTuple):
    """One list that was not read: a scope's, a user's, or with neither the server's."""

    part: Part
    scope: Scope | None = None
    user: Name | None = None

    @classmethod
    def of(cls, scope: Scope) -> Self:
        """A group's members, or any other scope's grants."""
        return cls(Part.MEMBERS if scope.kind is ScopeKind.GROUP else Part.GRANTS, scope)

    @property
    def unseen_scope(self) -> Scope | None:
        """The inverse of `of`."""
        return self.scope if self.part in (Part.MEMBERS, Part.GRANTS) else None

    @property
    def group(self) -> Name | None:
        return self.scope.name if self.scope and self.part is Part.MEMBERS else None

    @property
    def place(self) -> Scope | None:
        """The scope, unless that is a group."""
        return None if self.part is Part.MEMBERS else self.scope

    @property
    def is_of_the_server(self) -> bool:
        return self.scope in (None, GLOBAL) and not self.user

    @property
    def noun(self) -> str:
        return _NOUNS.get(self.part) or self.part.replace("-", " ")

    @property
    def holder(self) -> str:
        return self.scope.title if self.scope else f'user "{self.user}"'

    def order(self) -> tuple[object, ...]:
        return list(Part).index(self.part), self.user or Name(""), (self.scope or GLOBAL).order()


Gaps = Mapping[Gap, str | None]
"""Each with its cause. None: the caller may not read it."""


def not_seen(gaps: Gaps, summed: Set[Part] = CREDENTIALS_AND_RULES) -> Iterator[Finding]:
    """Many gaps in one of the `summed` parts make one finding: a refusal tends to hold for every user."""
    alike: defaultdict[object, list[Gap]] = defaultdict(list)
    for gap in sorted(gaps, key=Gap.order):
        sort = gap.part, gap.user is None, gaps[gap] is None
        alike[sort if gap.part in summed and not gap.is_of_the_server else gap].append(gap)
    for first, *others in alike.values():
        if len(others) < _MOST_TOLD_SINGLY:
            yield from (_finding(gap, gaps[gap]) for gap in (first, *others))
        else:
            holders = listing([gap.holder for gap in (first, *others)], 3)
            message = f"The {first.noun} of {holders} were not seen."
            yield Finding.of(FindingKind.NOT_SEEN, message, _cure(first, gaps[first]))


def _finding(gap: Gap, cause: str | None) -> Finding:
    if gap.scope == GLOBAL:
        message = "The global grants were not seen: there may be more administrators than are shown."
    elif gap.scope or gap.user:
        message = f"The {gap.noun} of {gap.holder} were not seen."
    else:
        message = f"{OF_THE_SERVER[gap.part]} were not seen."
    cure = _cure(gap, cause)
    return Finding.of(FindingKind.NOT_SEEN, message, cure, user=gap.user, group=gap.group, scope=gap.place)


def _cure(gap: Gap, cause: str | None) -> str:
    if cause:
        return f"Remove the cause, and audit again. {cause}"
    return "Audit with credentials that administer it." if gap.scope and gap.scope.is_place else _AS_ADMIN
