"""Filtered, sorted pages."""

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator, Set
from operator import attrgetter
from typing import TypeVar

from ..records import Principal
from ..search_index import SearchIndex
from .call import Call
from .documents import Document

T = TypeVar("T")
P = TypeVar("P", bound=Principal)

_DEFAULT_LIMIT = 25
_FEW = 100


def page(call: Call, items: Iterable[T], show: Callable[[T], object]) -> Document:
    start = max(call.query.number("start", 0), 0)
    asked = call.query.number("limit", _DEFAULT_LIMIT)
    limit = min(asked if asked > 0 else _DEFAULT_LIMIT, call.quirks.page_cap)
    rest = itertools.islice(items, min(start, sys.maxsize), None)
    window = list(itertools.islice(rest, limit + 1))
    values = [show(item) for item in window[:limit]]
    last = len(window) <= limit
    document: Document = {"size": len(values), "limit": limit, "isLastPage": last}
    document |= {"values": values, "start": start}
    if not last:
        document["nextPageStart"] = start + limit
    return document


def by_name(call: Call, principals: Iterable[P], parameter: str = "filter") -> list[P]:
    """Those whose name contains the filter."""
    return _containing(call, principals, attrgetter("name"), parameter)


def matching(call: Call, index: SearchIndex[P], among: Set[P] | None = None) -> Iterator[P]:
    """The listed users or groups that the filter finds. It reads a user's display name and e-mail too."""
    needle = call.query.text("filter")
    if among is None and not needle:
        return filter(call.lists, index.ordered())
    if among is None:
        found: Iterable[P] = index.candidates(needle)
    elif needle and len(among) > _FEW:
        found = (principal for principal in index.candidates(needle) if principal in among)
    else:
        found = among
    return filter(call.lists, _containing(call, found, attrgetter("search_text"), "filter"))


def _containing(call: Call, principals: Iterable[P], text: Callable[[P], str], parameter: str) -> list[P]:
    needle = call.query.text(parameter)
    if needle and call.quirks.case_sensitive_filters:
        principals = [principal for principal in principals if needle in text(principal)]
    elif needle:
        needle = needle.lower()
        principals = [principal for principal in principals if needle in text(principal).lower()]
    return sorted(principals, key=attrgetter("key"))
