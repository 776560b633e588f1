"""What is wrong with a roster, and where."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..model.errors import AccessError
from ..model.names import printable

PRIVATE_KEY = re.compile(r"BEGIN [A-Z0-9 ]{0,20}PRIVATE KEY|PuTTY-User-Key-File|b3BlbnNzaC1rZXk")
EXPOSED = "this is a private key. Replace it, as it is exposed, and give the .pub file's line."

_KEY_MATERIAL = re.compile(r"\bAAAA[A-Za-z0-9+/=]{4,}|[A-Za-z0-9+/=]{40,}")
_SHOWN = 1000


class Flaw(NamedTuple):
    line: int | None
    message: str
    file: Path | None = None

    def at(self, roster: Path) -> str:
        return printable(f"{self.file or roster}:{self.line}: {self.message}" if self.line else self.message)


class RosterError(AccessError):
    """A roster cannot be used. The message has a line for each reason."""

    def __init__(self, path: Path, flaws: Iterable[Flaw]) -> None:
        self.flaws = sorted(dict.fromkeys(flaws), key=lambda flaw: (flaw.file or path, flaw.line or 0))
        lines = [flaw.at(path) for flaw in self.flaws[:_SHOWN]]
        if len(self.flaws) > _SHOWN:
            lines.append(f"{path} has {len(self.flaws) - _SHOWN} more problems.")
        super().__init__("\n".join(lines))


def without_keys(message: str) -> str:
    """A message that may quote the file, less any key that was pasted in the wrong place."""
    return EXPOSED if PRIVATE_KEY.search(message) else _KEY_MATERIAL.sub("…", message)
