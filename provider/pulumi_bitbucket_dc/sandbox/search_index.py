"""Principals in order, and by fragments of their text, so that a filter need not read them all."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from operator import attrgetter
from typing import Generic, TypeVar

from .records import Principal

P = TypeVar("P", bound=Principal)

_FRAGMENT = 3


class SearchIndex(Generic[P]):
    """It follows a dictionary of principals by key, and does its work when it is first asked."""

    def __init__(self, principals: dict[str, P]) -> None:
        self._principals = principals
        self._ordered: list[P] | None = None
        self._changed: set[P] = set()
        self._holders: defaultdict[str, set[P]] = defaultdict(set)

    def watch(self, principal: P) -> None:
        def changed() -> None:
            self._ordered = None
            self._changed.add(principal)

        principal.on_change = changed
        changed()

    def ordered(self) -> list[P]:
        if self._ordered is None:
            self._ordered = sorted(self._principals.values(), key=attrgetter("key"))
        return self._ordered

    def candidates(self, needle: str) -> Collection[P]:
        """All whose text contains the needle in any letter case, and perhaps others."""
        fragments = list(_fragments(needle))
        if not fragments:
            return self._principals.values()
        while self._changed:
            principal = self._changed.pop()
            for fragment in _fragments(principal.search_text):
                self._holders[fragment].add(principal)
        holders = sorted((self._holders.get(fragment, set()) for fragment in fragments), key=len)
        return [principal for principal in set.intersection(*holders) if not principal.deleted]


def _fragments(text: str) -> Iterator[str]:
    folded = text.casefold()
    return (folded[start : start + _FRAGMENT] for start in range(len(folded) - _FRAGMENT + 1))
