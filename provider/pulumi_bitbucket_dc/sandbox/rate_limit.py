"""Bitbucket's rate limit: a token bucket for each user."""

import math


class RateLimit:
    def __init__(self, tokens: int, per_second: float) -> None:
        if tokens < 1 or per_second <= 0:
            raise ValueError("A rate limit needs at least one token and a positive refill rate.")
        self._capacity = tokens
        self._per_second = per_second
        self._buckets: dict[str, tuple[float, float]] = {}

    def take(self, user: str, now: float) -> int:
        """Take a token and return 0, or return the whole seconds until there is one."""
        tokens, counted_at = self._buckets.get(user, (self._capacity, now))
        tokens = min(self._capacity, tokens + (now - counted_at) * self._per_second)
        if tokens < 1:
            return math.ceil((1 - tokens) / self._per_second)
        self._buckets[user] = (tokens - 1, now)
        return 0
