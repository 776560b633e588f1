"""Which users and groups exist, found with few requests however many callers ask."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Set
from dataclasses import replace
from functools import cached_property
from typing import Generic, TypeVar

from ..api.client import Client
from ..api.errors import ConflictError, InvalidRequestError, NotFoundError, NotPermittedError
from ..api.records import UserInfo
from ..api.transport import PAGE_SIZE
from ..model.declaration import NO_ID
from ..model.names import Kind, Name, Principal
from ..model.snapshot import Person, ServerGroup
from .parallel import parallel

T = TypeVar("T", Person, ServerGroup)
Listing = Callable[[str | None], Iterable[T]]

_FRESH_FOR = 60.0
_LOOKUPS_WORTH_A_LISTING = 24


class Index(Generic[T]):
    """Looks up a few names one by one, and many in one listing. Answers are reused for a minute."""

    def __init__(self, listings: list[Listing[T]], workers: int, ignores_case: Callable[[], bool]) -> None:
        """`listings` are ways to list by filter, best first, of which the caller may be refused some."""
        self._listings: list[Listing[T]] = listings
        self._workers, self._ignores_case = workers, ignores_case
        self._lock = threading.RLock()
        self._known: dict[Name, T] = {}
        self._made: dict[Name, T] = {}
        self._complete, self._lookups, self._expires = False, 0, 0.0

    def find(self, names: Set[Name], new: Set[Name] = frozenset()) -> dict[Name, T] | None:
        """Those of `names` that exist, and all the others too when one is missed. None: may not look.

        The `new` ones are about to be created, and are not missed.
        """
        try:
            found = self._look_up(names, new)
            return found if names - new <= found.keys() else self.everything()
        except NotPermittedError:
            return None

    @property
    def fits_a_page(self) -> bool:
        """Whether they are known to be so few that any list of them takes one request."""
        return self._complete and len(self._known) <= PAGE_SIZE

    def spelling(self, name: Name) -> Name | None:
        """The name as the server spells it, if that is known without a request."""
        return found.name if (found := self._known.get(name)) else None

    def get(self, name: Name) -> T | None:
        return self._look_up({name}).get(name)

    def listed(self, name: Name) -> T | None:
        """Costs one listing, however many names are asked about."""
        with self._lock:
            self._list_all()
            return self._known.get(name)

    def _look_up(self, names: Set[Name], new: Set[Name] = frozenset()) -> dict[Name, T]:
        with self._lock:
            self._expire()
            unknown = [name for name in names if name not in self._known]
            self._lookups += len(unknown)
            few = (len(unknown) if self._complete else self._lookups) <= _LOOKUPS_WORTH_A_LISTING
        if few:
            parallel(self.fetch, unknown, self._workers)
        with self._lock:
            absent = names - self._known.keys()
            # Filters may not ignore case, and then only a complete list shows an absence.
            is_filtered = few and absent <= new and all(name.text.isascii() for name in absent)
            if absent and not (is_filtered and (self._complete or self._ignores_case())):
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
        self._client, workers = client, client.settings.concurrency
        self._inactive: dict[Name, UserInfo] = {}
        self._unlisted: dict[Name, UserInfo] = {}
        self.users: Index[Person] = Index(
            [
                lambda text: self._active(client.list_users(text)),
                lambda text: self._active(client.search_users(text)),
            ],
            workers,
            lambda: self._filters_ignore_case,
        )
        """The active ones."""
        self.groups: Index[ServerGroup] = Index(
            [
                lambda text: (
                    ServerGroup(Name(it.name), it.deletable is not False) for it in client.list_groups(text)
                ),
                lambda text: (ServerGroup(Name(name)) for name in client.list_group_names(text)),
            ],
            workers,
            lambda: self._filters_ignore_case,
        )

    def _active(self, users: Iterable[UserInfo]) -> Iterator[Person]:
        for user in users:
            if user.active and not user.is_service:
                yield user.person()
            elif not user.is_service:
                self._inactive[Name(user.name)] = user

    @cached_property
    def _filters_ignore_case(self) -> bool:
        caller = self._client.whoami()
        try:
            found = self._client.list_users(caller.swapcase())
        except NotPermittedError:
            return False
        # The caller's name could also be found in its own display name or address, in that other case.
        texts = (f"{it.display_name} {it.email}" for it in found if it.name == caller)
        return caller != caller.swapcase() and any(caller.swapcase() not in text for text in texts)

    def _index(self, who: Principal) -> Index[Person] | Index[ServerGroup]:
        return self.users if who.kind is Kind.USER else self.groups

    def has(self, who: Principal) -> bool:
        """Whether the server knows this name. True too when the caller may not look."""
        found = self._index(who).find({who.name})
        return found is None or who.name in found or who in self.inactive()

    def is_new(self, who: Principal) -> bool:
        """Whether this process made the user or group."""
        return self._index(who).is_new(who.name)

    def still_listed(self, deleted: Set[Principal]) -> list[Principal]:
        """Ask the server now."""
        users = self.users.look_again({who.name for who in deleted if who.kind is Kind.USER})
        groups = self.groups.look_again({who.name for who in deleted if who.kind is Kind.GROUP})
        return [who for who in deleted if who.name in (users if who.kind is Kind.USER else groups)]

    def met(self, user: UserInfo) -> None:
        """Note an inactive user whom a list of grants or members shows."""
        self._unlisted[Name(user.name)] = user

    def inactive(self) -> dict[Principal, int]:
        """The users seen so far who are disabled or deleted, with their ids."""
        return {Principal.user(name): user.id for name, user in (self._unlisted | self._inactive).items()}

    def disabled(self, name: Name) -> Person | None:
        """The account of a user who is not active, unless it is deleted. It may cost a request."""
        listed, seen = self._inactive.get(name), self._inactive.get(name) or self._unlisted.get(name)
        # A deleted user keeps little more than the name.
        if not (listed and listed.email):
            try:
                self._client.validate_erasure(name.text)
            except (ConflictError, InvalidRequestError):
                pass
            except NotFoundError:
                return listed.person() if listed else None
            except NotPermittedError:
                if not (seen and self._has_profile(seen)):
                    return None
            else:
                return None
        return seen.person() if seen else Person.named(name, listed=False)

    def _has_profile(self, user: UserInfo) -> bool:
        try:
            return self._client.get_user_by_slug(user.slug or user.name).id == user.id
        except (NotFoundError, NotPermittedError):
            return False

    def person(self, number: int, last_name: Name, *, fresh: bool = False) -> Person | None:
        """The user with this id, active or disabled, whatever the name is now."""
        users = self.users
        found = users.fetch(last_name) if fresh else users.get(last_name)
        if found and found.id == number:
            return found
        if found := next((it for it in users.everything(fresh=fresh).values() if it.id == number), None):
            return found
        name = next((who.name for who, known in self.inactive().items() if known == number), last_name)
        disabled = None if users.spelling(name) else self.disabled(name)
        return replace(disabled, id=number) if disabled and disabled.id in (number, NO_ID) else None
