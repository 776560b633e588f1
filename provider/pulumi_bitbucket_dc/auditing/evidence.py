"""What an audit is asked, and what it has to go on."""

from collections.abc import Set
from dataclasses import dataclass, field
from datetime import datetime
from typing import Self

from ..model.errors import AccessError
from ..model.names import Name
from ..model.scopes import Scope, parse_key, parse_slug
from ..model.snapshot import Snapshot
from ..plan.licences import Seats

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

    @classmethod
    def parse(
        cls, user: str | None, project: str | None, repo: str | None, dormant_days: int, expand: bool
    ) -> Self:
        if dormant_days < 1:
            raise QuestionError(f"An account is dormant after 1 day at the least, not {dormant_days}.")
        try:
            name = None if user is None else Name.parse(user)
            return cls(name, _scope(project, repo), dormant_days, expand)
        except ValueError as error:
            raise QuestionError(f"Cannot audit: {error}.") from None

    @property
    def is_filtered(self) -> bool:
        return self.user is not None or self.scope is not None

    def covers(self, scope: Scope) -> bool:
        return self.scope is None or self.scope in scope.lineage

    def __str__(self) -> str:
        place = self.scope.title if self.scope else "the whole server"
        return f'user "{self.user}" on {place}' if self.user else place


@dataclass(frozen=True, slots=True)
class Place:
    """A project or a repository, apart from its grants."""

    public: bool = False
    archived: bool = False
    owner: Name | None = None
    """The living owner of a personal project."""


@dataclass(frozen=True, slots=True)
class Evidence:
    """The part of a server that bears on a question.

    For a question about a project or a repository, that leaves out the global grants below admin, and
    the users and groups that nothing leads to.
    """

    url: str
    caller: str
    taken: datetime
    server: Snapshot
    places: dict[Scope, Place] = field(default_factory=dict)
    licensed: Set[Name] | None = None
    """None: the caller may not see who holds a licence."""
    seats: Seats | None = None
    sign_ins_seen: bool = True
    """If not, a user without a last sign-in may well have had one."""
    deleted: Set[Name] = frozenset()
    """Users known to be deleted, besides those whose grants linger."""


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
