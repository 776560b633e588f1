"""The reads of an audit. One pool works through them all, and one that fails becomes a gap."""

import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ...api.client import Client
from ...api.errors import (
    AuthenticationError,
    BitbucketError,
    NotFoundError,
    NotPermittedError,
    UnavailableError,
)
from ..gaps import CREDENTIALS_AND_RULES, Gap, Part

Progress = Callable[[int, int], None]
"""Is told how many lists have been read, and of how many that are known so far."""

_FAILURES_TO_GIVE_UP = 25
_SECONDS_BETWEEN_REPORTS = 0.25


class ReadQueue:
    """A read may add others, so what one listing names is read while the next is still coming."""

    def __init__(self, client: Client, progress: Progress | None = None) -> None:
        self.gaps: dict[Gap, str | None] = {}
        self._client, self._progress = client, progress
        self._waiting: deque[tuple[Gap, Callable[[], object]]] = deque()
        self._changed = threading.Condition()
        self._added = self._done = 0
        self._fatal: BaseException | None = None
        self._working: set[tuple[Part, bool]] = set()
        self._failures: Counter[tuple[Part, bool]] = Counter()
        self._causes: dict[tuple[Part, bool], str | None] = {}

    def add(self, gap: Gap, read: Callable[[], object]) -> None:
        """`gap` is what stays unseen if the read fails."""
        with self._changed:
            self._waiting.append((gap, read))
            self._added += 1
            self._changed.notify()

    def finish(self) -> None:
        """Make every read, and those that they add."""
        count = self._client.settings.concurrency if self._waiting else 0
        workers = [threading.Thread(target=self._work, daemon=True) for _ in range(count)]
        try:
            for worker in workers:
                worker.start()
            for worker in workers:
                while worker.is_alive() and not self._fatal:
                    worker.join(_SECONDS_BETWEEN_REPORTS)
                    if self._progress:
                        self._progress(self._done, self._added)
        except BaseException as interruption:
            self._stop(interruption)
        if self._fatal:
            raise self._fatal

    @contextmanager
    def noting(self, gap: Gap) -> Iterator[None]:
        try:
            yield
        # The last two are for a name that fits in no URL, and a time that fits in no calendar.
        except (BitbucketError, ValueError, OverflowError) as error:
            self.note(gap, error)

    def note(self, gap: Gap, error: Exception) -> None:
        """Raises instead where the whole server is out of reach, or no longer knows the caller."""
        if isinstance(error, UnavailableError | AuthenticationError):
            self._require_server()
        cause = None if isinstance(error, NotPermittedError) else str(error)
        self.gaps[gap] = self.gaps.get(gap) or cause
        # One right covers the credentials of all users, and a busy answer costs many seconds of retries.
        is_general = gap.user and not isinstance(error, NotFoundError)
        if gap.part in CREDENTIALS_AND_RULES and (is_general or isinstance(error, UnavailableError)):
            self._causes[_kind_of_list(gap)] = cause
            self._failures[_kind_of_list(gap)] += 1

    def _require_server(self) -> None:
        try:
            self._client.get_server_info()
        except BitbucketError as error:
            if isinstance(error, UnavailableError | AuthenticationError):
                raise

    def _work(self) -> None:
        try:
            while task := self._take():
                self._read(*task)
                with self._changed:
                    self._done += 1
                    if self._done == self._added:
                        self._changed.notify_all()
        except BaseException as error:
            self._stop(error)

    def _take(self) -> tuple[Gap, Callable[[], object]] | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._fatal or self._done == self._added)
            return self._waiting.popleft() if self._waiting and not self._fatal else None

    def _read(self, gap: Gap, read: Callable[[], object]) -> None:
        kind = _kind_of_list(gap)
        is_own = gap.user is not None and gap.user.text == self._client.whoami()
        if self._failures[kind] >= _FAILURES_TO_GIVE_UP and kind not in self._working and not is_own:
            self.gaps[gap] = self._causes[kind]
            return
        with self.noting(gap):
            read()
            if not is_own:
                self._working.add(kind)

    def _stop(self, error: BaseException) -> None:
        with self._changed:
            self._fatal = self._fatal or error
            self._changed.notify_all()


def _kind_of_list(gap: Gap) -> tuple[Part, bool]:
    """The tokens of users and those of scopes are granted and refused apart."""
    return gap.part, gap.user is None
