"""Changing YAML in place. Every character that is no part of a change stays."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import Any, NamedTuple

from ..text import FileText
from .rendering import block_lines, flow, flow_items, merged, scalar
from .syntax import GAP, Item, Node, Shape, Syntax

_SPACES = re.compile(r"[ \t]*")


class Verb(Enum):
    REMOVE = auto()
    REPLACE = auto()
    ADD = auto()


class Operation(NamedTuple):
    verb: Verb
    node: Node
    """To remove, the value of the item that goes."""
    data: Any = None


class _Splice(NamedTuple):
    start: int
    end: int
    text: str = ""


def addition(root: Node, path: Sequence[str], data: Any) -> Operation:
    """With the keys of the path that are missing."""
    known = root.depth_of(path)
    for key in reversed(path[known:]):
        data = {key: data}
    return Operation(Verb.ADD, root.at(*path[:known]), data)


def shared(syntax: Syntax, operations: Sequence[Operation]) -> list[Operation]:
    """Those that would reach further than was asked, by way of an alias."""
    if not syntax.aliases:
        return []
    asked = Counter((it.verb, it.node, repr(it.data)) for it in operations)
    removed = {it.node.owner for it in operations if it.verb is Verb.REMOVE}
    needed = {
        item
        for alias in syntax.aliases
        if removed.isdisjoint(alias.holders())
        for item in alias.resolved.holders()
    }

    def is_shared(verb: Verb, node: Node, data: Any) -> bool:
        item = node.owner if verb is Verb.REMOVE else None
        return item in needed or asked[verb, node, repr(data)] < syntax.uses[item or node]

    return [it for it in operations if is_shared(*it)]


def patched(source: FileText, syntax: Syntax, operations: Iterable[Operation]) -> FileText:
    pieces, done = [], 0
    for start, end, text in sorted(_Patch(syntax, operations).splices(), key=lambda it: it[:2]):
        pieces += [source.text[done:start], text.replace("\n", source.line_end)]
        done = max(done, end)
    return replace(source, text="".join([*pieces, source.text[done:]]))


def _can_be_blank(node: Node) -> bool:
    """A key without a value is an empty one. In a list, a merge or an anchor, a blank would be an error."""
    return bool(node.owner and node.owner.key and node.owner.name != "<<" and node.content == node.start)


class _Patch:
    def __init__(self, syntax: Syntax, operations: Iterable[Operation]) -> None:
        self._syntax, self._view = syntax, syntax.view
        self._removed: set[Item] = set()
        self._replaced: dict[Node, Any] = {}
        self._added: dict[Node, Any] = {}
        for verb, node, data in operations:
            if verb is Verb.REMOVE and node.owner:
                self._removed.add(node.owner)
            else:
                changes = self._added if verb is Verb.ADD and not node.is_null else self._replaced
                changes[node] = merged(changes.get(node), data)
        root = syntax.root
        keys = [item.key for item in root.items if item.key]
        # JSON stays JSON.
        self._quote = '"' if root.is_flow and keys and all(key.quote == '"' for key in keys) else ""
        nested = (it.value for it in root.items if it.value.shape is Shape.MAP and not it.value.is_flow)
        self._step = " " * next((len(self._indent(it)) - len(self._indent(root)) for it in nested), 2)

    def splices(self) -> Iterator[_Splice]:
        for node in {*self._replaced, *self._added, *(item.parent for item in self._removed)}:
            if not self._removed.isdisjoint(node.holders()):
                continue
            if node in self._replaced:
                yield self._replacement(node, self._replaced[node])
                continue
            kept, added = [it for it in node.items if it not in self._removed], self._added.get(node)
            if node.shape is Shape.TEXT:
                yield self._replacement(node, merged([node.text], added))
            elif node.shape is Shape.LIST and isinstance(added, dict):
                yield from self._rewritten(node, merged([it.name for it in kept], added))
            elif node.is_flow:
                yield from self._in_flow(node, kept, added)
            elif kept or added or _can_be_blank(node):
                yield from self._in_block(node, added)
            else:
                yield from self._rewritten(node, {} if node.shape is Shape.MAP else [])

    def _replacement(self, node: Node, data: Any) -> _Splice:
        text = scalar(data, node.quote or self._quote) if isinstance(data, str) else flow(data, self._quote)
        if node.content < node.end:
            return _Splice(self._syntax.past(GAP, node.content), node.end, text)
        has_colon = node.content > node.start or self._view[node.end - 1] == ":"
        return _Splice(node.end, node.end, f" {text}" if has_colon else f": {text}")

    def _rewritten(self, node: Node, data: Any) -> Iterator[_Splice]:
        if node.is_flow:
            yield self._replacement(node, data)
        elif (opening := self._syntax.opening(node)) is None:
            yield _Splice(node.items[0].start, node.end, flow(data))
        else:
            yield _Splice(opening, opening, f" {flow(data)}")
            yield from map(self._block_removal, node.items)

    def _in_block(self, node: Node, added: Any) -> Iterator[_Splice]:
        yield from (self._block_removal(item) for item in node.items if item in self._removed)
        if added:
            end, indent = self._syntax.next_line(node.end), self._indent(node)
            text = "".join(f"{line and indent + line}\n" for line in block_lines(added, self._step))
            yield _Splice(end, end, text if self._view[end - 1] == "\n" else "\n" + text[:-1])

    def _block_removal(self, item: Item) -> _Splice:
        syntax = self._syntax
        if syntax.begins_line(item.start):
            return _Splice(syntax.line_start(item.start), syntax.next_line(item.end))
        return _Splice(self._before_spaces(item.start), item.end)

    def _in_flow(self, node: Node, kept: list[Item], added: Any) -> Iterator[_Splice]:
        syntax = self._syntax
        for start, end in self._removed_runs(node):
            rest = syntax.rest_of_line(end)
            ends_line = not rest or rest.startswith("#")
            if ends_line and syntax.begins_line(start):
                yield _Splice(syntax.line_start(start), syntax.next_line(end))
            elif ends_line or (self._view[end - 1] != "," and not syntax.begins_line(start)):
                yield _Splice(self._before_spaces(start), end)
            else:
                yield _Splice(start, syntax.past(_SPACES, end))
        if kept and self._comma(node.items[-1]) is None and (comma := self._comma(kept[-1])) is not None:
            yield _Splice(comma, comma + 1)
        if added and kept:
            last = kept[-1]
            is_alone = syntax.begins_line(last.start) and syntax.rest_of_line(last.end) in ("", ",")
            gap = "\n" + self._view[syntax.line_start(last.start) : last.start] if is_alone else " "
            yield _Splice(last.end, last.end, "".join(f",{gap}{it}" for it in flow_items(added, self._quote)))
        elif added:
            inside = syntax.past(GAP, node.content) + 1
            yield _Splice(inside, inside, ", ".join(flow_items(added, self._quote)))

    def _removed_runs(self, node: Node) -> list[tuple[int, int]]:
        """The removed items with their commas, joined where they follow each other on a line."""
        runs: list[tuple[int, int]] = []
        for item in filter(self._removed.__contains__, node.items):
            follows = runs and self._syntax.past(_SPACES, runs[-1][1]) == item.start
            comma = self._comma(item)
            runs.append((runs.pop()[0] if follows else item.start, item.end if comma is None else comma + 1))
        return runs

    def _comma(self, item: Item) -> int | None:
        position = self._syntax.past(GAP, item.end)
        return position if self._view[position] == "," else None

    def _before_spaces(self, position: int) -> int:
        while self._view[position - 1] in " \t":
            position -= 1
        return position

    def _indent(self, block: Node) -> str:
        first = block.items[0].start
        return " " * (first - self._syntax.line_start(first))
