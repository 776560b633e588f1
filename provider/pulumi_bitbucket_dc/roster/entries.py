"""The shape of what a roster says about one group, project or repository, or about the whole server."""

from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from ..model.blocks import Block, Exclusive, Keep
from ..model.fields import (
    BranchText,
    DefaultText,
    GlobalLevelText,
    LastDay,
    LineText,
    NameText,
    ProjectLevelText,
    RepoLevelText,
)
from ..model.scopes import WILDCARD, parse_slug

_KEY_LEVELS = ("read", "write")
_COUNT_WHEN_EMPTY = ("keys", "branches", "repos")


def as_list(given: Any) -> Any:
    """One item needs no brackets."""
    return [given] if isinstance(given, str) else given


def _key_level(text: str) -> str:
    if (word := text.lower().removeprefix("repo_").removeprefix("project_")) not in _KEY_LEVELS:
        raise ValueError(f'"{text}" is not a level for a key. Use one of: {", ".join(_KEY_LEVELS)}.')
    return word


def _rules_by_type(given: Any) -> Any:
    types = as_list(given)
    if isinstance(types, list) and not all(isinstance(it, str) for it in types):
        raise ValueError('a list holds only types. To give exemptions, write each as "no-deletes: {}"')
    return dict.fromkeys(types) if isinstance(types, list) else types or {}


class Entry(Block):
    """A block that may have a short form, and fields that count even when they are left empty."""

    short_form: ClassVar[str | None] = None
    """The field that a bare value or list stands for."""

    @model_validator(mode="before")
    @classmethod
    def _empty_is_omitted(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return {} if given is None else {cls.short_form: given} if cls.short_form else given
        if None not in given.values():
            return given
        return {
            key: {} if it is None and key in _COUNT_WHEN_EMPTY else it
            for key, it in given.items()
            if it is not None or key in (*_COUNT_WHEN_EMPTY, "until") or key not in cls.model_fields
        }


class Dated(Entry):
    until: LastDay = Field(default=None, description="The last day of the access, in UTC, as YYYY-MM-DD.")


class Member(Dated):
    """A user in a group."""

    short_form = "name"
    name: NameText


class Grant(Dated):
    short_form = "level"
    level: str


class GlobalGrant(Grant):
    level: GlobalLevelText


class ProjectGrant(Grant):
    level: ProjectLevelText


class DefaultGrant(Grant):
    level: DefaultText


class RepoGrant(Grant):
    level: RepoLevelText


class KeyGrant(Grant):
    level: Annotated[str, AfterValidator(_key_level), WithJsonSchema({"enum": list(_KEY_LEVELS)})]


class Exempt(Entry):
    """Who a branch rule does not bind."""

    users: list[NameText] = Field(default_factory=list)
    groups: list[NameText] = Field(default_factory=list)
    keys: Annotated[list[LineText], BeforeValidator(lambda given: given or [])] = Field(default_factory=list)


Rules = Annotated[dict[str, Exempt], BeforeValidator(_rules_by_type)]
"""The rules of one branch, by type."""


class GroupEntry(Entry):
    """The members of a group."""

    short_form = "members"
    members: list[Member] = Field(default_factory=list)
    exclusive: Exclusive = False
    keep: Keep = Field(default_factory=list)


class GlobalEntry(Entry):
    """Grants on the whole server."""

    users: dict[NameText, GlobalGrant] = Field(default_factory=dict)
    groups: dict[NameText, GlobalGrant] = Field(default_factory=dict)
    exclusive: Exclusive = False
    keep: Keep = Field(default_factory=list)


class PlaceEntry(Entry):
    create: bool = Field(default=False, description="Make it if it is missing, and adopt it if it is there.")
    name: LineText | None = None
    description: str | None = None
    public: bool | None = Field(default=None, description="Whether anyone may read it without signing in.")
    keys: dict[LineText, KeyGrant] = Field(default_factory=dict, description="Access keys, by their names.")
    branches: dict[str, Rules] = Field(default_factory=dict, description="Branch rules.")
    keep: Keep = Field(default_factory=list)


class RepoEntry(PlaceEntry):
    """A repository."""

    forkable: bool | None = None
    archived: bool | None = None
    default_branch: BranchText | None = None
    users: dict[NameText, RepoGrant] = Field(default_factory=dict)
    groups: dict[NameText, RepoGrant] = Field(default_factory=dict)
    exclusive: bool | None = Field(default=None, description="Overrides the project's setting.")


class ProjectEntry(PlaceEntry):
    """A project, and the repositories listed."""

    users: dict[NameText, ProjectGrant] = Field(default_factory=dict)
    groups: dict[NameText, ProjectGrant] = Field(default_factory=dict)
    default: DefaultGrant | None = Field(default=None, description="The level of every signed-in user.")
    repos: dict[
        Annotated[str, AfterValidator(lambda text: text if text == WILDCARD else parse_slug(text))], RepoEntry
    ] = Field(default_factory=dict, description='By slug. "*" stands for all that are not listed.')
    exclusive: Exclusive = False


ScopeEntry = GroupEntry | GlobalEntry | ProjectEntry | RepoEntry
