"""Filtered, sorted pages."""

import itertools
import sys
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import TypeVar

from ..records import Principal, User
from .call import Call
from .documents import Document

T = TypeVar("T")
P = TypeVar("P", bound=Principal)

_DEFAULT_LIMIT = 25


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


def by_details(call: Call, users: Iterable[User]) -> list[User]:
    """Those whose name, display name or e-mail address contains the filter."""
    return _containing(call, users, attrgetter("search_text"), "filter")


def _containing(call: Call, principals: Iterable[P], text: Callable[[P], str], parameter: str) -> list[P]:
    needle = call.query.text(parameter)
    if needle and call.quirks.case_sensitive_filters:
        principals = [principal for principal in principals if needle in text(principal)]
    elif needle:
        needle = needle.lower()
        principals = [principal for principal in principals if needle in text(principal).lower()]
    return sorted(principals, key=attrgetter("key"))
