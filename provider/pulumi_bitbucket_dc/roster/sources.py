"""A roster's files, each read and checked by itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from .folder import files_of
from .parsing import Budget, read_tree
from .problems import EXPOSED, PRIVATE_KEY, Flaw, RosterError, without_keys
from .schema import RosterFile
from .text import MAX_BYTES, FileText, read_bytes
from .tree import Steps, Table, line_of
from .validation import validate


@dataclass(frozen=True, eq=False)
class Source:
    path: Path
    tree: Any
    file: RosterFile
    """Without its flawed entries."""
    text: FileText = field(default_factory=lambda: FileText(""))

    def written(self, section: str) -> list[str]:
        """The names in a section, those of flawed entries included."""
        table = self.tree.get(section) if isinstance(self.tree, Table) else None
        return list(table) if isinstance(table, Table) else []


class Location(NamedTuple):
    """Where something is written. Its line is looked up only when someone is to be told."""

    source: Source
    path: Steps

    @property
    def line(self) -> int | None:
        return line_of(self.source.tree, self.path)

    def flaw(self, message: str) -> Flaw:
        return Flaw(self.line or 1, EXPOSED if PRIVATE_KEY.search(message) else message, self.source.path)

    def seen_from(self, other: "Location") -> str:
        return f"line {self.line}" if self.source is other.source else f"{self.source.path}:{self.line}"


class Sources(NamedTuple):
    readable: list[Source]
    flaws: list[Flaw]
    is_complete: bool
    """Every file could be read to its end."""


def read_sources(roster: Path, edited: Mapping[Path, bytes]) -> Sources:
    """The limits hold for all the files together."""
    sources, flaws, budget, size = [], list[Flaw](), Budget(), 0
    try:
        paths = files_of(roster)
    except RosterError as error:
        return Sources([], error.flaws, False)
    for path in paths:
        try:
            data = edited[path] if path in edited else read_bytes(path)
            if (size := size + len(data)) > MAX_BYTES:
                limit = f"the limit of {MAX_BYTES // 2**20} MB"
                flaws.append(Flaw(None, f"{roster} is larger than {limit}. Split it into stacks."))
                break
            source, found = _parse(path, FileText.decode(path, data), budget)
        except RosterError as error:
            source, found = None, error.flaws
        sources += [source] if source else []
        flaws += found
        if budget.left < 0:
            break
    return Sources(sources, flaws, len(sources) == len(paths))


def _parse(path: Path, stored: FileText, budget: Budget) -> tuple[Source | None, list[Flaw]]:
    text, source = stored.as_yaml(), None
    tree, flaws, is_readable = read_tree(text, budget)
    if is_readable:
        file, invalid = validate(tree)
        source, flaws = Source(path, tree, file, stored), flaws + invalid
    flaws = [Flaw(line, without_keys(message), path) for line, message, _ in flaws]
    if (secret := PRIVATE_KEY.search(text)) and not any("private key" in it.message for it in flaws):
        flaws.append(Flaw(text.count("\n", 0, secret.start()) + 1, EXPOSED, path))
    return source, flaws
