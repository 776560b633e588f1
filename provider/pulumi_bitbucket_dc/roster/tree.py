"""Mappings and lists that remember their lines."""

from collections.abc import Iterable
from typing import Any

from .problems import Flaw

Steps = tuple[str | int, ...]
"""The keys and indexes that lead to a value."""


class Table(dict[str, Any]):
    __slots__ = ("lines", "overridden")

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}
        self.overridden: frozenset[str] = frozenset()
        """Keys that came by a merge, and give way to one that is spelled in another case."""


class Items(list[Any]):
    __slots__ = ("lines", "twins")

    def __init__(self) -> None:
        self.lines: list[int] = []
        self.twins: tuple[Flaw, ...] = ()
        """About items that differ only by case."""


def line_of(tree: Any, path: Iterable[str | int]) -> int | None:
    """The line of the deepest step of `path` that exists. Steps that the file leaves implied are passed."""
    line = None
    for step in path:
        if isinstance(tree, Items):
            # "members" is implied by a group's bare list, where it could also be someone's name.
            is_item = isinstance(step, str) and step != "members" and step in tree
            index = tree.index(step) if is_item else step
            if isinstance(index, int) and index < len(tree):
                tree, line = tree[index], tree.lines[index]
        elif isinstance(tree, Table) and isinstance(step, str) and (key := key_like(tree, step)) is not None:
            tree, line = tree[key], tree.lines[key]
    return line


def key_like(table: Table, text: str) -> str | None:
    """The table's own spelling of a key."""
    wanted = text.lower()
    return text if text in table else next((key for key in table if key.lower() == wanted), None)


def folded(node: Any, flaws: list[Flaw], path: tuple[str, ...] = ()) -> Any:
    """With one spelling of each key. That takes the whole tree, as an anchor does not say what it is for.

    Letter case counts only in the name of a branch, and outer spaces only in that of a user or a group.
    """
    if isinstance(node, Items) and not _holds_branches(path):
        flaws += node.twins
    if not isinstance(node, Table) or (path and path[0].startswith("x-")):
        return node
    table, spellings = Table(), dict[str, str]()
    for written, value in node.items():
        key, line = (
            written if path[-1:] in (("users",), ("groups",)) else written.strip(),
            node.lines[written],
        )
        identity = key if _holds_branches(path) else key.lower()
        if (first := spellings.get(identity)) is None:
            spellings[identity], table.lines[key] = key, line
            table[key] = folded(value, flaws, (*path, key))
        elif written not in node.overridden:
            flaws.append(repeat(key, line, first, table.lines[first]))
    return table


def repeat(again: str, line: int, first: str, first_line: int) -> Flaw:
    if first == again:
        return Flaw(line, f'the key "{first}" is repeated from line {first_line}. Merge the duplicates.')
    return Flaw(line, f'"{again}" differs only by case from "{first}" on line {first_line}. Keep one.')


def _holds_branches(path: tuple[str, ...]) -> bool:
    match path:
        case ("projects", _, "branches") | ("projects", _, "repos", _, "branches") | ("teams", _, "protect"):
            return True
        case _:
            return False
