"""The errors that users are meant to read."""

from collections.abc import Iterable


class AccessError(Exception):
    """Something failed or was refused. Each line of the message names one cause and its cure."""


class RefusedError(AccessError):
    """A change was refused before its first write."""

    def __init__(self, reasons: Iterable[str]) -> None:
        self.reasons = tuple(reasons)
        super().__init__("\n".join(self.reasons))
