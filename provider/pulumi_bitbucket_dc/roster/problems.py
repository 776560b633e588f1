"""What is wrong with a roster, and where."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..model.errors import AccessError
from ..model.names import printable

_SHOWN = 1000


class Flaw(NamedTuple):
    line: int | None
    message: str

    def at(self, path: Path) -> str:
        return printable(f"{path}:{self.line}: {self.message}" if self.line else self.message)


class RosterError(AccessError):
    """A roster cannot be used. The message has a line for each reason."""

    def __init__(self, path: Path, flaws: Iterable[Flaw]) -> None:
        self.flaws = sorted(dict.fromkeys(flaws), key=lambda flaw: flaw.line or 0)
        lines = [flaw.at(path) for flaw in self.flaws[:_SHOWN]]
        if len(self.flaws) > _SHOWN:
            lines.append(f"{path} has {len(self.flaws) - _SHOWN} more problems.")
        super().__init__("\n".join(lines))
