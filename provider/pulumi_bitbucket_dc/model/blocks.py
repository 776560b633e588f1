"""The blocks in which grants and members are written in a resource's arguments. A roster builds on them."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from .declaration import Claim
from .entries import Subject, Value
from .fields import DefaultText, GlobalLevelText, NameText, ProjectLevelText, RepoLevelText, SlugText
from .levels import DEFAULTS, Level
from .names import EVERYONE, Name, Principal
from .scopes import GLOBAL, Scope


def _distinct(mapping: object) -> object:
    seen: dict[Name, str] = {}
    for key in map(str, mapping) if isinstance(mapping, Mapping) else ():
        if seen.setdefault(name := Name(key), key) != key:
            raise ValueError(f'"{seen[name]}" and "{key}" are the same name; keep one')
    return mapping


Distinct = BeforeValidator(_distinct)
Exclusive = Annotated[bool, Field(description="Remove whatever is not declared here, except names in keep.")]
Keep = Annotated[list[NameText], Field(description="Users and groups that exclusive leaves alone.")]


class Block(BaseModel):
    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _empty_is_omitted(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            return {key: it for key, it in given.items() if it is not None or key not in cls.model_fields}
        return {} if given is None else given


class Members(Block):
    """The members of a group."""

    members: list[NameText] = []
    exclusive: Exclusive = False
    keep: Keep = []

    def claims_of(self, group: str) -> dict[Scope, Claim]:
        levels: dict[Subject, Value | None] = dict.fromkeys(map(Principal.user, self.members), Level.MEMBER)
        return {Scope.group(group): Claim(levels, self.exclusive, kept_names(self.keep))}


class GlobalGrants(Block):
    """Grants on the whole server."""

    users: Annotated[dict[NameText, GlobalLevelText], Distinct] = {}
    groups: Annotated[dict[NameText, GlobalLevelText], Distinct] = {}
    exclusive: Exclusive = False
    keep: Keep = []

    def global_claims(self) -> dict[Scope, Claim]:
        claim = Claim(_levels(self.users, self.groups), self.exclusive, kept_names(self.keep))
        return {GLOBAL: claim} if claim.entries or claim.exclusive or claim.keep else {}


class RepoGrants(Block):
    """Grants on a repository."""

    users: Annotated[dict[NameText, RepoLevelText], Distinct] = {}
    groups: Annotated[dict[NameText, RepoLevelText], Distinct] = {}
    exclusive: bool | None = Field(default=None, description="Overrides the project's setting.")
    keep: Keep = []

    def claim(self, *, exclusive: bool = False, keep: Iterable[str] = ()) -> Claim:
        """The arguments are the project's settings."""
        own = exclusive if self.exclusive is None else self.exclusive
        return Claim(_levels(self.users, self.groups), own, kept_names([*keep, *self.keep]))


class ProjectGrants(Block):
    """Grants on a project, and on the repositories listed."""

    users: Annotated[dict[NameText, ProjectLevelText], Distinct] = {}
    groups: Annotated[dict[NameText, ProjectLevelText], Distinct] = {}
    default: DefaultText | None = Field(default=None, description="The level of every signed-in user.")
    repos: Annotated[dict[SlugText, RepoGrants], Distinct] = {}
    exclusive: Exclusive = False
    keep: Keep = []

    def claims_of(self, key: str) -> dict[Scope, Claim]:
        scope, levels = Scope.project(key), _levels(self.users, self.groups)
        if self.default:
            levels[EVERYONE] = DEFAULTS[self.default]
        claims = {
            Scope.repository(key, slug): repo.claim(exclusive=self.exclusive, keep=self.keep)
            for slug, repo in self.repos.items()
        }
        # A personal project has no list of its own, and a repository's administrator may not read
        # its project's. So the project's list is claimed only when there is a reason to.
        if levels or not (scope.is_personal or (claims and not self.exclusive and not self.keep)):
            claims[scope] = Claim(levels, self.exclusive, kept_names(self.keep))
        return claims


def _levels(users: Mapping[str, str], groups: Mapping[str, str]) -> dict[Subject, Value | None]:
    return {
        **{Principal.user(name): Level(level) for name, level in users.items()},
        **{Principal.group(name): Level(level) for name, level in groups.items()},
    }


def kept_names(texts: Iterable[str]) -> frozenset[Name]:
    # An outer space is more likely a slip than part of the name, and keeping too much is the safer error.
    return frozenset(Name(it) for text in texts for it in (text, text.strip()))
