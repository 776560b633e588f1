"""A roster's files, each read and checked by itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from .folder import files_of
from .nodes import Steps, Table, line_of
from .problems import EXPOSED, PRIVATE_KEY, Flaw, RosterError, without_keys
from .schema import RosterFile
from .text import MAX_BYTES, decode, read_bytes
from .tree import Budget, read_tree
from .validation import validate


@dataclass(frozen=True, eq=False)
class Source:
    path: Path
    tree: Any
    file: RosterFile
    """Without its flawed entries."""

    def written(self, section: str) -> list[str]:
        """The names in a section, those of flawed entries included."""
        table = self.tree.get(section) if isinstance(self.tree, Table) else None
        return list(table) if isinstance(table, Table) else []


class Spot(NamedTuple):
    """Where something is written. Its line is looked up only when someone is to be told."""

    source: Source
    path: Steps

    @property
    def line(self) -> int | None:
        return line_of(self.source.tree, self.path)

    def flaw(self, message: str) -> Flaw:
        return Flaw(self.line or 1, EXPOSED if PRIVATE_KEY.search(message) else message, self.source.path)

    def seen_from(self, other: "Spot") -> str:
        return f"line {self.line}" if self.source is other.source else f"{self.source.path}:{self.line}"


def read_sources(roster: Path, edited: Mapping[Path, bytes]) -> tuple[list[Source], list[Flaw]]:
    """Raises `RosterError` unless every file can be read to its end. The limits hold for all together."""
    sources, flaws, budget, size = [], list[Flaw](), Budget(), 0
    paths = files_of(roster)
    for path in paths:
        data = edited[path] if path in edited else read_bytes(path)
        if (size := size + len(data)) > MAX_BYTES:
            message = f"{roster} is larger than the limit of {MAX_BYTES // 2**20} MB. Split it into stacks."
            raise RosterError(roster, [Flaw(None, message)])
        text = decode(path, data)
        tree, found, is_readable = read_tree(text, budget)
        if is_readable:
            file, invalid = validate(tree)
            sources.append(Source(path, tree, file))
            found += invalid
        found = [Flaw(line, without_keys(message), path) for line, message, _ in found]
        if (secret := PRIVATE_KEY.search(text)) and not any("private key" in it.message for it in found):
            found.append(Flaw(text.count("\n", 0, secret.start()) + 1, EXPOSED, path))
        flaws += found
        if budget.left < 0:
            break
    if len(sources) < len(paths):
        raise RosterError(roster, flaws)
    return sources, flaws
