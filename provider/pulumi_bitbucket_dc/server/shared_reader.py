"""One reading of each list, for the many resources of a run that ask about it."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ..api.errors import NotPermittedError
from ..model.declaration import Named
from ..model.names import Principal
from ..model.scopes import Scope, ScopeKind
from .kinds.base import Entry
from .reader import Reader, Reading

T = TypeVar("T")

_FRESH_FOR = 60.0
# The members of a group and the server's own grants can run to many pages.
_FILTERS_WORTH_A_LONG_LIST = 1


@dataclass
class _Answer:
    lock: threading.Lock = field(default_factory=threading.Lock)
    expires: float = 0.0
    value: Any = None


class SharedReader(Reader):
    """It misses what was added in the last minute. So it serves a refresh or an addition, never a removal."""

    def __init__(self, fresh: Reader) -> None:
        self.client, self.directory = fresh.client, fresh.directory
        self._answers: dict[Scope, dict[Hashable, _Answer]] = {}
        self._filtered: Counter[Hashable] = Counter()

    def forget(self, changed: Iterable[Named]) -> None:
        """Something was taken from these scopes, or these users are no longer who they were."""
        for named in changed:
            if isinstance(named, Principal):
                self._answers = {}
            else:
                self._answers.pop(named, None)

    def place_ids(self, near: Scope) -> dict[Scope, int]:
        """Of all projects, or of the repositories beside this one."""

        def listing() -> dict[Scope, int]:
            client = self.client
            with suppress(NotPermittedError):
                found = client.search_repositories(near.name.text) if near.slug else client.list_projects()
                return {it.scope: it.id for it in found}
            return {}

        return self._once(near.lineage[1], "places", listing)

    def _entries(self, reading: Reading) -> list[Entry]:
        scope, kind, only, certain, _ = reading
        if only and not certain and self._is_known_empty(scope, Principal(kind, only)):
            return []
        if only and not scope.is_place and not self.directory.users.fits_a_page:
            self._filtered[scope, kind] += 1
            if self._filtered[scope, kind] <= _FILTERS_WORTH_A_LONG_LIST:
                return super()._entries(reading)

        def listing() -> dict[object, list[Entry]]:
            found = Reader._entries(self, Reading(scope, kind))
            by_name: dict[object, list[Entry]] = {None: found}
            for entry in found:
                by_name.setdefault(entry.subject.name, []).append(entry)
            return by_name

        return self._once(scope, kind, listing).get(only, [])

    def _is_known_empty(self, scope: Scope, who: Principal) -> bool:
        """What this run made holds nothing yet, and the list would only show that the scope exists."""
        if scope.kind is ScopeKind.GROUP and self.directory.is_new(Principal.group(scope.name)):
            return True
        return self.directory.is_new(who) and (not scope.is_place or scope in self.place_ids(scope))

    def _once(self, scope: Scope, what: Hashable, ask: Callable[[], T]) -> T:
        answer = self._answers.setdefault(scope, {}).setdefault(what, _Answer())
        with answer.lock:
            if time.monotonic() > answer.expires:
                answer.value, answer.expires = ask(), time.monotonic() + _FRESH_FOR
            value: T = answer.value
            return value
