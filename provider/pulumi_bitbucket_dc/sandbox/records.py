"""What the server stores.

Records compare by identity and refer to each other directly, so a rename touches only an index.
"""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import ClassVar

from .levels import GLOBAL_LEVELS, PROJECT_LEVELS, REPOSITORY_LEVELS


@dataclass(eq=False, kw_only=True)
class Principal:
    kind: ClassVar[str]

    name: str
    read_only: bool = False
    deleted: bool = False
    visible_from: float = field(default=0.0, repr=False)
    scopes: set[Scope] = field(default_factory=set, repr=False)

    @property
    def key(self) -> str:
        return self.name.lower()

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
    created: datetime = field(default_factory=lambda: datetime.now(UTC), repr=False)
    last_login: datetime | None = None
    groups: set[Group] = field(default_factory=set, repr=False)

    @property
    def active(self) -> bool:
        return not (self.deleted or self.disabled)

    @cached_property
    def search_text(self) -> str:
        """What a filter looks through. Cached, because one request may search every user."""
        return f"{self.name}\0{self.display_name}\0{self.email or ''}"

    def __setattr__(self, name: str, value: object) -> None:
        vars(self).pop("search_text", None)
        super().__setattr__(name, value)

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
class Project(Scope):
    levels: ClassVar[tuple[str, ...]] = PROJECT_LEVELS

    id: int
    name: str
    chosen_key: str = ""
    owner: User | None = None
    description: str | None = None
    public: bool = False
    defaults: set[str] = field(default_factory=set)
    repositories: dict[str, Repository] = field(default_factory=dict, repr=False)
    former_slugs: dict[str, Repository] = field(default_factory=dict, repr=False)

    @property
    def key(self) -> str:
        return (f"~{self.owner.slug}" if self.owner else self.chosen_key).upper()

    def __str__(self) -> str:
        return self.key


@dataclass(eq=False, kw_only=True)
class Repository(Scope):
    levels: ClassVar[tuple[str, ...]] = REPOSITORY_LEVELS

    id: int
    project: Project
    name: str
    slug: str
    description: str | None = None
    public: bool = False
    archived: bool = False
    forkable: bool = True

    def slug_if_named(self, name: str) -> str:
        return self.slug if name == self.name else repository_slug(name)

    def __str__(self) -> str:
        return f"{self.project.key}/{self.slug}"


@dataclass(frozen=True)
class Token:
    user: User
    project: Project | None = None
    oauth: bool = False


def repository_slug(name: str) -> str:
    return "-".join(name.lower().split())
