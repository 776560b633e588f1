"""The fields of projects and repositories."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from ...api.errors import UnexpectedAnswerError
from ...api.records import PlaceInfo, RepositoryInfo
from ...model.entries import ARCHIVED, DEFAULT_BRANCH, DESCRIPTION, FORKABLE, NAME, PUBLIC, Subject, Value
from ...model.names import Kind
from ...model.scopes import Scope
from ...plan.changes import DetailChange
from .base import Entry, Store


def details_of(info: PlaceInfo) -> dict[Subject, Value | None]:
    found: dict[Subject, Value | None] = {
        NAME: info.name.strip(),
        DESCRIPTION: (info.description or "").strip(),
        PUBLIC: info.public,
    }
    if isinstance(info, RepositoryInfo):
        found |= {FORKABLE: info.forkable, ARCHIVED: info.archived}
    return found


def expect_slug(info: PlaceInfo, scope: Scope) -> None:
    """Bitbucket derives a slug from the name, by rules that it does not publish."""
    if info.scope != scope:
        raise UnexpectedAnswerError(f"Bitbucket made that {info.scope}. Declare it under that slug.")


class Details(Store[DetailChange]):
    def read(self, kind: Kind, filter: str | None) -> Iterator[Entry]:
        yield from (Entry(*detail) for detail in details_of(self.client.get_place(self.scope)).items())

    def write(self, batch: Sequence[DetailChange]) -> None:
        key, slug = self.scope.name.text, self.scope.slug
        fields: dict[str, Any] = {change.subject.field: change.after for change in batch}
        if slug:
            expect_slug(self.client.update_repository(key, slug, **fields), self.scope)
        else:
            self.client.update_project(key, **fields)

    @staticmethod
    def batch_key(change: DetailChange) -> Hashable:
        return Details


class DefaultBranches(Store[DetailChange]):
    def read(self, kind: Kind, filter: str | None) -> Iterator[Entry]:
        yield Entry(DEFAULT_BRANCH, self.client.get_default_branch(self.scope.name.text, self.scope.slug))

    def write(self, batch: Sequence[DetailChange]) -> None:
        self.client.set_default_branch(self.scope.name.text, self.scope.slug, str(batch[0].after))
