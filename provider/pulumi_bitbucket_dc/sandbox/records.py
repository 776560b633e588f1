"""What the server stores.

Records compare by identity and refer to each other directly, so a rename touches only an index.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import ClassVar

from .levels import GLOBAL_LEVELS, PROJECT_LEVELS, REPOSITORY_LEVELS

DEFAULT_BRANCH = "master"
_INDEXED = {"name", "display_name", "email", "deleted"}


def now() -> datetime:
    return datetime.now(UTC)


@dataclass(eq=False, kw_only=True)
class Principal:
    kind: ClassVar[str]

    on_change: Callable[[], None] | None = field(default=None, repr=False)
    """Tells the search index, because a test may assign to a record directly."""
    name: str
    read_only: bool = False
    deleted: bool = False
    visible_from: float = field(default=0.0, repr=False)
    scopes: set[Scope] = field(default_factory=set, repr=False)

    def __setattr__(self, name: str, value: object) -> None:
        super().__setattr__(name, value)
        if name in _INDEXED and self.on_change:
            self.on_change()

    @property
    def key(self) -> str:
        return self.name.lower()

    @property
    def search_text(self) -> str:
        """What a filter looks through."""
        return self.name

    @property
    def visible(self) -> bool:
        """Whether it has reached every node of the imagined cluster."""
        return not self.deleted and self.visible_from <= time.monotonic()

    def revoke_everywhere(self) -> None:
        for scope in list(self.scopes):
            scope.assign(self, None)


@dataclass(eq=False, kw_only=True)
class User(Principal):
    kind: ClassVar[str] = "user"

    id: int
    slug: str = ""
    disabled: bool = False
    service: bool = False
    display_name: str = ""
    email: str | None = None
    password: str | None = field(default=None, repr=False)
    captcha: bool = False
    wrong_passwords: int = 0
    created: datetime = field(default_factory=now, repr=False)
    last_login: datetime | None = None
    groups: set[Group] = field(default_factory=set, repr=False)
    tokens: dict[str, Token] = field(default_factory=dict, repr=False)
    ssh_keys: list[SshKey] = field(default_factory=list, repr=False)

    @property
    def active(self) -> bool:
        return not (self.deleted or self.disabled)

    @property
    def search_text(self) -> str:
        return f"{self.name}\0{self.display_name}\0{self.email or ''}"

    def unlock(self) -> None:
        self.captcha = False
        self.wrong_passwords = 0


@dataclass(eq=False, kw_only=True)
class Group(Principal):
    kind: ClassVar[str] = "group"

    deletable: bool = True
    members: set[User] = field(default_factory=set, repr=False)

    def add(self, user: User) -> None:
        self.members.add(user)
        user.groups.add(self)

    def remove(self, user: User) -> None:
        self.members.discard(user)
        user.groups.discard(self)


@dataclass(eq=False, kw_only=True)
class Scope:
    """Something on which each principal holds at most one level."""

    levels: ClassVar[tuple[str, ...]]

    grants: dict[Principal, str] = field(default_factory=dict, repr=False)

    def assign(self, principal: Principal, level: str | None) -> None:
        if level is None:
            self.grants.pop(principal, None)
            principal.scopes.discard(self)
        else:
            self.grants[principal] = level
            principal.scopes.add(self)


@dataclass(eq=False, kw_only=True)
class Instance(Scope):
    """The whole server: the scope of global grants."""

    levels: ClassVar[tuple[str, ...]] = GLOBAL_LEVELS

    def __str__(self) -> str:
        return "global"


@dataclass(eq=False, kw_only=True)
class Resource(Scope):
    """A project or a repository."""

    kind: ClassVar[str]

    id: int
    name: str
    description: str | None = None
    public: bool = False
    rules: dict[tuple[str, str, str], BranchRule] = field(default_factory=dict, repr=False)
    """By type, matcher id and matcher type."""
    token_user: User | None = field(default=None, repr=False)

    @property
    def key_levels(self) -> tuple[str, ...]:
        """Read and write."""
        return self.levels[:2]

    @property
    def lineage(self) -> tuple[Resource, ...]:
        """A repository after its project; a project alone."""
        return (self.project, self) if isinstance(self, Repository) else (self,)

    def access_keys(self) -> dict[SshKey, str]:
        return {
            key: level
            for holder, level in self.grants.items()
            if isinstance(holder, User) and holder.service
            for key in holder.ssh_keys
        }


@dataclass(eq=False, kw_only=True)
class Project(Resource):
    kind: ClassVar[str] = "project"
    levels: ClassVar[tuple[str, ...]] = PROJECT_LEVELS

    chosen_key: str = ""
    owner: User | None = None
    defaults: set[str] = field(default_factory=set)
    repositories: dict[str, Repository] = field(default_factory=dict, repr=False)
    former_slugs: dict[str, Repository] = field(default_factory=dict, repr=False)
    deletions: dict[str, float] = field(default_factory=dict, repr=False)
    """When the scheduled deletion of each slug ends."""

    @property
    def key(self) -> str:
        return (f"~{self.owner.slug}" if self.owner else self.chosen_key).upper()

    def __str__(self) -> str:
        return self.key


@dataclass(eq=False, kw_only=True)
class Repository(Resource):
    kind: ClassVar[str] = "repository"
    levels: ClassVar[tuple[str, ...]] = REPOSITORY_LEVELS

    project: Project
    slug: str
    archived: bool = False
    forkable: bool = True
    default_branch: str = DEFAULT_BRANCH
    empty: bool = False
    pull_requests: dict[int, PullRequest] = field(default_factory=dict, repr=False)

    def slug_if_named(self, name: str) -> str:
        return self.slug if name == self.name else repository_slug(name)

    def __str__(self) -> str:
        return f"{self.project.key}/{self.slug}"


@dataclass(eq=False, kw_only=True)
class Token:
    id: str
    secret: str = field(repr=False)
    user: User
    name: str
    permissions: list[str]
    project: Project | None = None
    """The one project that a person's token is confined to."""
    oauth: bool = False
    created: datetime = field(default_factory=now)
    expires: datetime | None = None
    last_authenticated: datetime | None = None

    @property
    def expired(self) -> bool:
        return self.expires is not None and self.expires <= now()


@dataclass(eq=False, kw_only=True)
class SshKey:
    """A person's key, or an access key, whose `user` is a service user that holds its grants."""

    id: int
    user: User
    text: str
    material: str
    label: str | None
    created: datetime = field(default_factory=now)
    expiry_days: int | None = None
    last_authenticated: datetime | None = None

    @property
    def exists(self) -> bool:
        """An access key goes with its last grant."""
        return self in self.user.ssh_keys and bool(self.user.scopes or not self.user.service)


@dataclass(eq=False, kw_only=True)
class BranchRule:
    id: int
    scope: Resource
    type: str
    matcher_id: str
    matcher_type: str
    users: list[User] = field(default_factory=list)
    groups: list[str] = field(default_factory=list)
    keys: list[SshKey] = field(default_factory=list)


@dataclass(eq=False, kw_only=True)
class Comment:
    id: int
    author: User
    text: str
    version: int = 0
    created: datetime = field(default_factory=now)
    updated: datetime = field(default_factory=now)


@dataclass(eq=False, kw_only=True)
class PullRequest:
    number: int
    repository: Repository
    author: User
    title: str
    open: bool = True
    created: datetime = field(default_factory=now)
    comments: dict[int, Comment] = field(default_factory=dict, repr=False)


def repository_slug(name: str) -> str:
    return "-".join(name.lower().split())
