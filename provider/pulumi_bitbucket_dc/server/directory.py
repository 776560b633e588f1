"""Which users and groups exist, found with few requests however many callers ask."""

import threading
import time
from collections.abc import Callable, Iterable, Set
from typing import Generic, TypeVar

from ..api.client import Client
from ..api.errors import NotPermittedError
from ..model.names import Kind, Name, Principal
from ..model.snapshot import Person, ServerGroup
from .parallel import parallel

T = TypeVar("T", Person, ServerGroup)
Listing = Callable[[str | None], Iterable[T]]

_FRESH_FOR = 60.0
_LOOKUPS_WORTH_A_LISTING = 24


class Index(Generic[T]):
    """Looks up a few names one by one, and many in one listing. Answers are reused for a minute."""

    def __init__(self, listings: list[Listing[T]], workers: int) -> None:
        """`listings` are ways to list by filter, best first, of which the caller may be refused some."""
        self._listings: list[Listing[T]] = listings
        self._workers = workers
        self._lock = threading.RLock()
        self._known: dict[Name, T] = {}
        self._made: dict[Name, T] = {}
        self._complete, self._lookups, self._expires = False, 0, 0.0

    def find(self, names: Set[Name]) -> dict[Name, T] | None:
        """Those of `names` that exist, and all the others too when one does not. None: may not look."""
        try:
            found = self._look_up(names)
            return found if len(found) == len(names) else self.everything()
        except NotPermittedError:
            return None

    def get(self, name: Name) -> T | None:
        return self._look_up({name}).get(name)

    def is_listed(self, name: Name) -> bool:
        """Costs one listing, however many names are asked about."""
        with self._lock:
            self._list_all()
            return name in self._known

    def _look_up(self, names: Set[Name]) -> dict[Name, T]:
        with self._lock:
            self._expire()
            unknown = [name for name in names if name not in self._known]
            self._lookups += len(unknown)
            few = (len(unknown) if self._complete else self._lookups) <= _LOOKUPS_WORTH_A_LISTING
        if few:
            parallel(self.fetch, unknown, self._workers)
        with self._lock:
            # Filters may not ignore case, so only a complete list shows an absence.
            if any(name not in self._known for name in names):
                self._list_all()
            return {name: self._known[name] for name in names if name in self._known}

    def fetch(self, name: Name) -> T | None:
        """Ask the server now, by filter."""
        found = next((item for item in self._list(name.text) if item.name == name), None)
        if found:
            with self._lock:
                self._known[name] = found
        return found

    def look_again(self, names: Set[Name]) -> dict[Name, T]:
        """Ask the server now about names that are spelled as it spells them."""
        if len(names) > _LOOKUPS_WORTH_A_LISTING:
            return self.everything(fresh=True)
        return {item.name: item for item in parallel(self.fetch, names, self._workers) if item}

    def everything(self, *, fresh: bool = False) -> dict[Name, T]:
        with self._lock:
            self._complete = self._complete and not fresh
            self._list_all()
            return dict(self._known)

    def _list_all(self) -> None:
        self._expire()
        if not self._complete:
            self._known = self._made | {item.name: item for item in self._list(None)}
            self._complete, self._expires = True, time.monotonic() + _FRESH_FOR

    def remember(self, item: T) -> None:
        """Note something just made, which other nodes of a cluster may not list yet."""
        with self._lock:
            self._known[item.name] = self._made[item.name] = item

    def forget(self, name: Name) -> None:
        with self._lock:
            self._known.pop(name, None)
            self._made.pop(name, None)

    def is_new(self, name: Name) -> bool:
        return name in self._made

    def _expire(self) -> None:
        if time.monotonic() > self._expires:
            self._known, self._complete, self._lookups = dict(self._made), False, 0
            self._expires = time.monotonic() + _FRESH_FOR

    def _list(self, text: str | None) -> list[T]:
        for listing in self._listings:
            try:
                return list(listing(text))
            except NotPermittedError as error:
                self._refusal = error
                self._listings = [each for each in self._listings if each is not listing]
        raise self._refusal


class Directory:
    def __init__(self, client: Client) -> None:
        workers = client.settings.concurrency
        self.users: Index[Person] = Index(
            [
                lambda text: (user.person() for user in client.list_users(text) if user.active),
                lambda text: (user.person() for user in client.search_users(text) if user.active),
            ],
            workers,
        )
        self.groups: Index[ServerGroup] = Index(
            [
                lambda text: (
                    ServerGroup(Name(it.name), it.deletable is not False) for it in client.list_groups(text)
                ),
                lambda text: (ServerGroup(Name(name)) for name in client.list_group_names(text)),
            ],
            workers,
        )

    def is_new(self, who: Principal) -> bool:
        """Whether this process made the user or group."""
        return (self.users if who.kind is Kind.USER else self.groups).is_new(who.name)

    def person(self, number: int, last_name: Name, *, fresh: bool = False) -> Person | None:
        """The user with this id, whatever the name is now."""
        users = self.users
        found = users.fetch(last_name) if fresh else users.get(last_name)
        if found and found.id == number:
            return found
        return next((it for it in self.users.everything(fresh=fresh).values() if it.id == number), None)
