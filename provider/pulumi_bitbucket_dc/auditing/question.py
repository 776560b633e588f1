"""What an audit is asked."""

from dataclasses import dataclass
from typing import Self

from ..model.errors import AccessError
from ..model.names import Name
from ..model.scopes import Scope, parse_key, parse_slug

DORMANT_DAYS = 90


class QuestionError(AccessError):
    """The question is malformed, whatever the server holds."""


@dataclass(frozen=True, slots=True)
class Question:
    user: Name | None = None
    scope: Scope | None = None
    """A project or a repository. None: the whole server."""
    dormant_days: int = DORMANT_DAYS
    expand: bool = False
    group: Name | None = None
    """Only what this group gives its members."""
    people_only: bool = False

    def __post_init__(self) -> None:
        if self.dormant_days < 1:
            raise QuestionError(f"An account is dormant after 1 day at the least, not {self.dormant_days}.")

    @classmethod
    def parse(cls, user: str | None, group: str | None, project: str | None, repo: str | None) -> Self:
        try:
            names = [None if name is None else Name.parse(name) for name in (user, group)]
            return cls(names[0], _scope(project, repo), group=names[1])
        except ValueError as error:
            raise QuestionError(f"Cannot audit: {error}.") from None

    @property
    def is_filtered(self) -> bool:
        return any(it is not None for it in (self.user, self.group, self.scope))

    def covers(self, scope: Scope) -> bool:
        return self.scope is None or self.scope in scope.lineage

    def touches(self, scope: Scope) -> bool:
        """Whether it is covered, or lies above what is."""
        return self.scope is None or self.covers(scope) or scope in self.scope.lineage

    def asks_for_credentials_of(self, owner: Name | None) -> bool:
        """None stands for projects and repositories."""
        if self.people_only:
            return False
        if self.user or owner:
            return owner == self.user or not self.is_filtered
        return self.group is None

    def __str__(self) -> str:
        place = self.scope.title if self.scope else "the whole server"
        names = [f'{kind} "{name}"' for kind, name in (("user", self.user), ("group", self.group)) if name]
        return f"{' in '.join(names)} on {place}" if names else place


def _scope(project: str | None, repo: str | None) -> Scope | None:
    outer = None if project is None else Scope.project(parse_key(project))
    if repo is None:
        return outer
    key, slash, slug = repo.partition("/")
    if not slash:
        if project is None:
            raise ValueError(f'"{repo}" lacks its project. Write a repository as KEY/slug')
        key, slug = project, repo
    inner = Scope.repository(parse_key(key), parse_slug(slug))
    if outer and outer not in inner.lineage:
        raise ValueError(f"{inner.title} is not in {outer.title}. Leave the project out")
    return inner
