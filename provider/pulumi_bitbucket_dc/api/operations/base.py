"""What the operations share."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Protocol, TypeVar
from urllib.parse import quote

from ...model.names import Name
from ...model.scopes import Scope, ScopeKind
from ..errors import BitbucketError
from ..transport import Transport


class _Named(Protocol):
    @property
    def name(self) -> str: ...


N = TypeVar("N", bound=_Named)


class Operations:
    _http: Transport


@contextmanager
def unless_already_done(symptom: type[BitbucketError]) -> Iterator[None]:
    """Pass over the error that a repeated write gets when its first attempt worked unheard."""
    try:
        yield
    except symptom as error:
        if not error.after_lost_answer:
            raise


def exact(name: str, listing: Callable[[str | None], Iterable[N]]) -> N | None:
    """Filters match substrings and may not ignore case, so only a complete list shows an absence."""
    for narrowed in (name, None):
        for item in listing(narrowed):
            if Name(item.name) == Name(name):
                return item
    return None


def segment(text: str) -> str:
    if not text.strip("."):
        raise ValueError(f'"{text}" cannot be part of a path')
    return quote(text, safe="")


def path_of(scope: Scope) -> str:
    if scope.kind is ScopeKind.GLOBAL:
        return "/admin"
    if scope.kind is ScopeKind.GROUP:
        raise ValueError(f"{scope.title} has members, not permissions")
    project = f"/projects/{segment(scope.name.text)}"
    return f"{project}/repos/{segment(scope.slug)}" if scope.slug else project


def as_scope(scope: Scope | str) -> Scope:
    return Scope.parse(scope) if isinstance(scope, str) else scope


def place_path(scope: Scope | str) -> str:
    if not (place := as_scope(scope)).is_place:
        raise ValueError(f"{place.title} is neither a project nor a repository")
    return path_of(place)


def many(names: Iterable[str]) -> Iterable[str]:
    """One name is not a list of its letters."""
    return [names] if isinstance(names, str) else names
