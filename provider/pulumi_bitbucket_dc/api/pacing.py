"""How many requests may be in flight, and how long to wait before another attempt."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

_REFUSALS_TO_SLOW_DOWN = 3
_ANSWERS_TO_SPEED_UP = 20


class Window:
    """Limits the requests in flight. An empty token bucket narrows it to one, and calm widens it again."""

    def __init__(self, widest: int) -> None:
        self._widest = self._width = widest
        self._in_flight = self._refused_in_a_row = self._answered_in_a_row = 0
        self._changed = threading.Condition()
        self.answered = 0

    @contextmanager
    def slot(self) -> Iterator[None]:
        with self._changed:
            self._changed.wait_for(lambda: self._in_flight < self._width)
            self._in_flight += 1
        try:
            yield
        finally:
            with self._changed:
                self._in_flight -= 1
                self._changed.notify(self._width - self._in_flight)

    def note(self, *, rate_limited: bool) -> None:
        with self._changed:
            if rate_limited:
                self._answered_in_a_row = 0
                self._refused_in_a_row += 1
                if self._refused_in_a_row >= _REFUSALS_TO_SLOW_DOWN:
                    self._width = 1
            else:
                self.answered += 1
                self._refused_in_a_row = 0
                self._answered_in_a_row += 1
                if self._answered_in_a_row % _ANSWERS_TO_SPEED_UP == 0:
                    self._width = min(self._width * 2, self._widest)


@dataclass(frozen=True)
class Retries:
    """The bounds on trying again, in seconds."""

    attempts: int = 7
    first_wait: float = 0.25
    longest_wait: float = 120
    """A `Retry-After` beyond this ends the request at once."""
    deadline: float = 300

    def allows(self, attempts: int, wait: float, elapsed: float) -> bool:
        return attempts < self.attempts and wait <= self.longest_wait and elapsed + wait <= self.deadline

    def wait(self, attempt: int, retry_after: str | None) -> float:
        told = _seconds(retry_after) if retry_after else None
        # A server that says 0 has rounded down, and hurrying would only use up the attempts.
        if told is not None and told >= self.first_wait:
            return told
        return float(self.first_wait * 2 ** (attempt - 1)) * random.uniform(0.75, 1)


def _seconds(retry_after: str) -> float | None:
    try:
        if retry_after.strip()[:1].isdigit():
            return float(retry_after)
        return (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    except (ValueError, TypeError):
        return None
