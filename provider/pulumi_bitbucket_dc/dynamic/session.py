"""What the provider's process knows for the length of one engine run.

It lives at module level because a provider object is pickled into the state, and must stay empty.
"""

import itertools
import threading
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Any, TypeVar

from ..api.client import Client
from ..api.settings import Settings
from ..model.declaration import Declaration, Named
from ..model.errors import AccessError, RefusedError
from ..model.names import Name, Principal
from ..model.scopes import Scope, ScopeKind
from ..plan.overlaps import Declarations, Owner
from ..plan.plan import Plan
from ..server.accounts import Accounts
from ..server.caller import Caller
from ..server.reader import Reader
from ..server.shared_reader import SharedReader
from ..state.owners import Ownership
from .place_ids import PlaceIds
from .process import set_up_process

T = TypeVar("T")


class Session:
    def __init__(self, config: Callable[[str], object]) -> None:
        self._config = config
        self._lock = threading.RLock()
        self._guarding = threading.Lock()
        self._locks: dict[Hashable, threading.Lock] = defaultdict(threading.Lock)
        self._made: tuple[Reader, SharedReader, PlaceIds] | None = None
        self._checked = Declarations()
        self._expected = Declarations()
        self.is_destroying = True
        """An explicit destroy is the run that checks no resource."""
        self.has_failed = False
        self.checked_unknown = False
        """Whether the inputs that were checked last had a value that only `up` will know."""
        self.unreachable: AccessError | None = None
        self.owned: dict[Named, Ownership] = {}
        self.kept_places: set[tuple[ScopeKind, str]] = set()
        """The ids of the projects and repositories that the program's resources stand for."""
        self.deleted_places: set[Scope] = set()
        self.unlisted: set[Scope] = set()
        """The repositories that a roster reaches only through "*"."""
        self.user_ids: dict[Name, int] = {}
        """Which account the program means by each name that it manages."""
        self.renames_due: dict[Principal, Principal] = {}
        self.moves_due: dict[Scope, Scope] = {}
        self.new_users = itertools.count(1)
        self._shared: dict[type, dict[str, Any]] = defaultdict(dict)

    def shared(self, kind: type[T]) -> dict[str, T | None]:
        """A table through which resources that work together pass things of one type."""
        return self._shared[kind]

    @cached_property
    def settings(self) -> Settings:
        return Settings.load(self._config)

    @property
    def reader(self) -> Reader:
        return self._readers()[0]

    @property
    def lists(self) -> SharedReader:
        return self._readers()[1]

    @property
    def place_ids(self) -> PlaceIds:
        return self._readers()[2]

    def _readers(self) -> tuple[Reader, SharedReader, PlaceIds]:
        with self._lock:
            if self._made is None:
                reader = Reader(Client(self.settings))
                lists = SharedReader(reader)
                self._made = reader, lists, PlaceIds(lists)
            return self._made

    @cached_property
    def caller(self) -> Caller:
        return Caller(self.reader)

    @property
    def accounts(self) -> Accounts:
        return Accounts(self.reader)

    def declare(self, owner: Owner, declared: Declaration) -> str | None:
        """Note what a checked resource declares, and give its overlap with another, if any."""
        with self._lock:
            self._checked.record(owner, declared)
            self._expected.record(Owner(0, "the program"), declared)
            return self._checked.overlap(owner)

    def expect(self, declared: Declaration) -> None:
        """Note what resources declare that the engine has yet to check."""
        with self._lock:
            self._expected.record(Owner(0, "the program"), declared)

    @contextmanager
    def declared(self) -> Iterator[Declarations]:
        """All that the program is known to declare."""
        with self._lock:
            yield self._expected

    def after_moves(self, scope: Scope) -> Scope:
        """The name that a project or repository has once the resources checked so far are applied."""
        project = self.moves_due.get(scope.its_project, scope.its_project)
        return self.moves_due.get(scope, scope._replace(name=project.name))

    def scope_naming(self, named: Named) -> Scope | None:
        """Where the program names this, if it does."""
        with self._lock:
            return (self._checked if named in self.unlisted else self._expected).scope_naming(named)

    @contextmanager
    def holding(self, things: Collection[Named], entries: Iterable[Hashable] = ()) -> Iterator[None]:
        """Keep other threads from these scopes, users, groups and entries, to remove or rename something."""
        with ExitStack() as stack:
            for lock in self._locks_of([*things, *entries]):
                stack.enter_context(lock)
            stack.callback(self.lists.forget, things)
            yield

    def wait_for(self, things: Iterable[Hashable]) -> None:
        """Let a removal that is under way end. One that begins later sees what was checked by now."""
        for lock in self._locks_of(things):
            with lock:
                pass

    def _locks_of(self, things: Iterable[Hashable]) -> list[threading.Lock]:
        """In one order for every thread, so that no two wait for each other."""
        with self._lock:
            return sorted({self._locks[thing] for thing in things}, key=id)

    @contextmanager
    def guarded(self, plan: Plan) -> Iterator[None]:
        """Refuse a lock-out. Risky plans run one at a time, or two could each count on the other's route."""
        with ExitStack() as stack:
            if self.caller.at_stake(plan):
                stack.enter_context(self._guarding)
                if refusals := self.caller.refusals(plan):
                    raise RefusedError(refusals)
            yield


_session: Session | None = None


def begin(config: Callable[[str], object]) -> None:
    """Each provider class is configured by itself, and they all share one session."""
    global _session
    if _session is None:
        _session = Session(config)
        set_up_process()


def current() -> Session:
    assert _session is not None, "the engine configures a provider before it calls it"
    return _session
