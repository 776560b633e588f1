"""The lists of principals that Bitbucket keeps.

A group's members are one more such list, with a single level. Grants and memberships can then
share one plan, one set of guards and one writer.
"""

import re
from enum import StrEnum
from typing import NamedTuple, Self

from .names import Name

# Wider than Bitbucket's own rules, which have changed over time while old keys and slugs stayed.
_SEGMENT = re.compile(r"(?!\.+$)[^\s/\\*\x00-\x1f\x7f]{1,128}")
_PERSONAL_KEY = re.compile(r"~[^/]{1,255}")
_NEW_KEY = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,127}")
_NEW_REPOSITORY = re.compile(r"[A-Za-z0-9][A-Za-z0-9 _.-]{0,127}")
WILDCARD = "*"
_GROUP_PREFIX = "group:"


class ScopeKind(StrEnum):
    GROUP = "group"
    GLOBAL = "global"
    PROJECT = "project"
    REPOSITORY = "repository"


class Scope(NamedTuple):
    """A group, the whole server, a project or a repository."""

    kind: ScopeKind
    name: Name
    """The group's name or the project's key."""
    slug: str = ""

    @classmethod
    def group(cls, name: str | Name) -> Self:
        return cls(ScopeKind.GROUP, Name(str(name)))

    @classmethod
    def project(cls, key: str) -> Self:
        return cls(ScopeKind.PROJECT, Name(_upper(key)))

    @classmethod
    def repository(cls, key: str, slug: str) -> Self:
        return cls(ScopeKind.REPOSITORY, Name(_upper(key)), slug.lower())

    @classmethod
    def wildcard(cls, key: str) -> Self:
        """Stands for every repository of a project that a declaration does not list."""
        return cls.repository(key, WILDCARD)

    @classmethod
    def parse(cls, text: str) -> "Scope":
        """Read `global`, `KEY`, `KEY/slug` or `group:name`, as someone typed them."""
        scope = cls.of(text)
        if not scope.is_place:
            return scope
        key = parse_key(scope.name.text)
        return cls.repository(key, parse_slug(scope.slug)) if "/" in text else cls.project(key)

    @classmethod
    def of(cls, text: str) -> "Scope":
        """The inverse of `str`."""
        if text == "global":
            return GLOBAL
        if text.startswith(_GROUP_PREFIX):
            return cls.group(text.removeprefix(_GROUP_PREFIX))
        key, slash, slug = text.partition("/")
        return cls.repository(key, slug) if slash else cls.project(key)

    @property
    def is_place(self) -> bool:
        """Whether it is a project or a repository."""
        return self.kind in (ScopeKind.PROJECT, ScopeKind.REPOSITORY)

    @property
    def has_lists(self) -> bool:
        """A personal project has no grants, keys or rules of its own."""
        return bool(self.slug) or not self.is_personal

    @property
    def is_wildcard(self) -> bool:
        return self.slug == WILDCARD

    @property
    def its_project(self) -> "Scope":
        return Scope(ScopeKind.PROJECT, self.name)

    @property
    def is_personal(self) -> bool:
        return self.kind is not ScopeKind.GROUP and self.name.text.startswith("~")

    @property
    def lineage(self) -> tuple["Scope", ...]:
        """This scope, then those whose grants reach into it."""
        match self.kind:
            case ScopeKind.REPOSITORY:
                return (self, self.its_project, GLOBAL)
            case ScopeKind.PROJECT:
                return (self, GLOBAL)
            case _:
                return (self,)

    @property
    def title(self) -> str:
        """The scope as a sentence names it."""
        match self.kind:
            case ScopeKind.GROUP:
                return f'group "{self.name}"'
            case ScopeKind.GLOBAL:
                return "the server"
            case _:
                return f"{self.kind} {self}"

    def order(self) -> tuple[int, Name, str]:
        """Sort key: groups, the server, then each project followed by its repositories."""
        return ({ScopeKind.GROUP: 0, ScopeKind.GLOBAL: 1}.get(self.kind, 2), self.name, self.slug)

    def __str__(self) -> str:
        match self.kind:
            case ScopeKind.GROUP:
                return f"{_GROUP_PREFIX}{self.name}"
            case ScopeKind.GLOBAL:
                return "global"
            case _:
                return f"{self.name}/{self.slug}" if self.slug else self.name.text


GLOBAL = Scope(ScopeKind.GLOBAL, Name(""))


def moved_message(old: Scope, new: Scope) -> str:
    return f"The {old.title} has moved to {new}. Declare it under its new name, and apply that."


def parse_key(text: str) -> str:
    key = text.strip()
    if not (_PERSONAL_KEY if key.startswith("~") else _SEGMENT).fullmatch(key):
        raise ValueError(
            f'"{key}" is not a project key. Use the key from the project\'s URL: a letter, then letters, '
            'digits, "-" or "_"; or "~" and a user\'s slug'
        )
    return _upper(key)


def parse_slug(text: str) -> str:
    slug = text.strip()
    if not _SEGMENT.fullmatch(slug):
        raise ValueError(
            f'"{slug}" is not a repository slug. Use the last part of the repository\'s URL: letters, '
            'digits, "-", "_" and "."'
        )
    return slug.lower()


def slug_of(name: str) -> str:
    """The slug that Bitbucket gives a repository of this name."""
    if not _NEW_REPOSITORY.fullmatch(name):
        raise ValueError(
            f'"{name}" cannot name a repository. Begin with a letter or digit, and go on with those, spaces, '
            '"-", "_" and "."'
        )
    return "-".join(name.lower().split())


def check_new(scope: Scope, name: str) -> None:
    """Refuse to create a project or repository, or to give it a name, where the result would be another."""
    if scope.slug and (slug := slug_of(name)) != scope.slug:
        raise ValueError(f'the name "{name}" gives the slug "{slug}", not "{scope.slug}". Make them agree')
    if not scope.slug and not _NEW_KEY.fullmatch(scope.name.text):
        raise ValueError(
            f'"{scope}" cannot be the key of a new project. Use a letter, then letters, digits, "-" or "_"'
        )


def _upper(key: str) -> str:
    # A personal key holds a user's slug, and upper-casing outside ASCII can change its letters.
    return key.upper() if key.isascii() else key
