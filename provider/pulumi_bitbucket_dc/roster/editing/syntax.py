"""YAML as it is written: where each key and value begins and ends, and which of them aliases share.

The loader's tree has what a file means, with aliases expanded and lists flattened, and is built for speed.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import yaml

from ..parsing import LOADER, NULLS
from ..schema import is_annotation

GAP = re.compile(r"(?:\s|#[^\n]*)*")
"""What can lie between two tokens."""

_PROPERTIES = re.compile(r"[&!][^\s,\]}]*(?:\s+[&!][^\s,\]}]*)?")
_COLON = re.compile(r"(?:\s*:)?")


class Shape(Enum):
    TEXT = auto()
    MAP = auto()
    LIST = auto()
    ALIAS = auto()


@dataclass(eq=False)
class Node:
    shape: Shape
    start: int
    end: int
    content: int
    """Where its anchor and its tag end."""
    text: str = ""
    quote: str = ""
    is_flow: bool = False
    items: list["Item"] = field(default_factory=list)
    target: "Node | None" = None
    owner: "Item | None" = None

    @property
    def resolved(self) -> "Node":
        return self.target or self

    @property
    def is_null(self) -> bool:
        return self.shape is Shape.TEXT and not self.quote and self.text in NULLS

    def holders(self) -> Iterator["Item"]:
        """The items that it lies in, innermost first."""
        item = self.owner
        while item:
            yield item
            item = item.parent.owner

    @cached_property
    def entries(self) -> dict[str, list["Item"]]:
        """A mapping's items by lower-cased key. The one that counts is first, and merged ones follow."""
        found: dict[str, list[Item]] = {}
        merged: list[Node] = []
        for item in self.items if self.shape is Shape.MAP else ():
            if item.name == "<<" and item.key and not item.key.quote:
                value = item.value.resolved
                merged += [it.value.resolved for it in value.items] if value.shape is Shape.LIST else [value]
            else:
                found.setdefault(item.name.lower(), []).append(item)
        for source in merged:
            for key, items in source.entries.items():
                found.setdefault(key, []).extend(items)
        return found

    @cached_property
    def _by_name(self) -> dict[str, list["Item"]]:
        found: dict[str, list[Item]] = {}
        for item in chain(self.leaves(), *self.entries.values()):
            found.setdefault(item.label.text.strip().lower(), []).append(item)
        return found

    def named(self, name: str) -> list["Item"]:
        """A mapping's or a list's items of this name. Outer spaces count where they tell two apart."""
        if self.shape is Shape.TEXT:
            # One value can stand for a list of it.
            return [self.owner] if self.owner and self.text.strip().lower() == name.lower() else []
        similar = self._by_name.get(name.strip().lower(), [])
        return [it for it in similar if it.label.text.lower() == name.lower()] or similar

    def item(self, key: str) -> "Item | None":
        """Letter case counts where it tells two apart, as it does branches."""
        found = self.named(key) if self.shape is Shape.MAP else []
        return min(found, key=lambda it: it.name != key, default=None)

    def at(self, *path: str) -> "Node":
        """What a path of keys leads to, or `ABSENT`."""
        node = self.resolved
        for key in path:
            node = item.value.resolved if (item := node.item(key)) else ABSENT
        return node

    def depth_of(self, path: Sequence[str]) -> int:
        """How many of a path's keys are there."""
        return next(n for n in range(len(path), -1, -1) if self.at(*path[:n]) is not ABSENT)

    def leaves(self) -> Iterator["Item"]:
        """A list's items, with those of the lists in it."""
        for item in self.items if self.shape is Shape.LIST else ():
            value = item.value.resolved
            yield from value.leaves() if value.shape is Shape.LIST else [item]

    def texts(self) -> Iterator[str]:
        """Every key and value that is written in it."""
        yield self.text
        for item in self.items:
            yield from chain(item.key.texts() if item.key else (), item.value.texts())

    def data(self) -> Any:
        """As plain values, with aliases and merges expanded."""
        node = self.resolved
        if node.shape is Shape.MAP:
            return {items[0].name: items[0].value.data() for items in node.entries.values()}
        if node.shape is Shape.LIST:
            return [item.value.data() for item in node.items]
        return {} if node.is_null else node.text if node.quote else _FLAGS.get(node.text, node.text)


ABSENT = Node(Shape.TEXT, 0, 0, 0)
_FLAGS = {"true": True, "false": False}


@dataclass(eq=False)
class Item:
    """A key with its value, or one value of a list. In a block it starts at its dash or question mark."""

    parent: Node
    key: Node | None
    value: Node
    start: int

    @property
    def end(self) -> int:
        return self.value.end

    @property
    def name(self) -> str:
        return (self.key or self.value).resolved.text

    @property
    def label(self) -> Node:
        """The text that names what it is about: its key, itself, or a member's `name`."""
        node = (self.key or self.value).resolved
        return node.at("name") if node.shape is Shape.MAP else node


class Syntax:
    """One file, which the loader could read to its end."""

    def __init__(self, view: str) -> None:
        self.view, self.root = view, ABSENT
        self.aliases: list[Node] = []
        anchors: dict[str, Node] = {}
        unfinished: list[tuple[Node, list[Node]]] = []
        for event in yaml.parse(view, LOADER):
            if isinstance(event, yaml.CollectionEndEvent):
                node, children = unfinished.pop()
                self._fill(node, children, event.end_mark.index)  # type: ignore[union-attr]
            elif isinstance(event, yaml.NodeEvent):
                node = self._node(event)
                if node.shape is Shape.ALIAS:
                    node.target = anchors.get(event.anchor or "")
                    self.aliases.append(node)
                elif event.anchor:
                    anchors[event.anchor] = node
                if unfinished:
                    unfinished[-1][1].append(node)
                elif node.shape is Shape.MAP:
                    self.root = node
                if isinstance(event, yaml.CollectionStartEvent):
                    unfinished.append((node, []))

    def _node(self, event: Any) -> Node:
        start, end = event.start_mark.index, event.end_mark.index
        if isinstance(event, yaml.AliasEvent):
            return Node(Shape.ALIAS, start, end, start)
        content = self.past(_PROPERTIES, start) if event.anchor or event.tag else start
        if isinstance(event, yaml.ScalarEvent):
            end = start + len(self.view[start:end].rstrip())
            text = event.value.replace("\0", "") if event.style in ("'", '"') else event.value.strip()
            return Node(Shape.TEXT, start, end, content, text, event.style or "")
        shape = Shape.MAP if isinstance(event, yaml.MappingStartEvent) else Shape.LIST
        return Node(shape, start, end, content, is_flow=bool(event.flow_style))

    def _fill(self, node: Node, children: list[Node], end: int) -> None:
        is_map = node.shape is Shape.MAP
        for key, value in (
            zip(children[::2], children[1::2], strict=True) if is_map else zip(repeat(None), children)
        ):
            if key and value.start == value.end:
                value.start = value.end = value.content = self.past(_COLON, key.end)
            previous = node.items[-1].end if node.items else node.content
            start = (key or value).start if node.is_flow else self.past(GAP, previous)
            value.owner = (key or value).owner = Item(node, key, value, start)
            node.items.append(value.owner)
        node.end = end if node.is_flow else node.items[-1].end

    def past(self, pattern: re.Pattern[str], position: int) -> int:
        return found.end() if (found := pattern.match(self.view, position)) else position

    def opening(self, node: Node) -> int | None:
        """Where the last token before a block's first item ends. None for the whole document."""
        if node.content > node.start:
            return node.content
        if not (owner := node.owner):
            return None
        return self.past(_COLON, owner.key.end) if owner.key else owner.start + 1

    def line_start(self, position: int) -> int:
        return self.view.rfind("\n", 0, position) + 1

    def next_line(self, position: int) -> int:
        return self.view.find("\n", position) + 1 or len(self.view)

    def begins_line(self, position: int) -> bool:
        return not self.view[self.line_start(position) : position].strip()

    def rest_of_line(self, position: int) -> str:
        return self.view[position : self.next_line(position)].strip()

    @cached_property
    def uses(self) -> Counter[Node | Item]:
        """In how many places of the roster each part counts. Under an `x-` key it counts only by alias."""
        uses: Counter[Node | Item] = Counter()
        waiting = [item for item in self.root.items if not is_annotation(item.name)] if self.aliases else []
        while waiting:
            item = waiting.pop()
            nodes = {it for node in (item.key, item.value) if node for it in (node, node.resolved)}
            uses.update([item, *nodes])
            waiting += item.value.resolved.items
        return uses
