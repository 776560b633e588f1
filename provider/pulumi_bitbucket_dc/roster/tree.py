"""From YAML to mappings, lists and text that remember their lines.

The tree is built from the parser's events, without recursion: PyYAML's composer overflows the stack on
deep nesting, and could not stop at a limit. Every value stays text, so `no` and `007` are names.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import yaml

from .problems import Flaw

MAX_DEPTH = 32
MAX_VALUES = 2_000_000
"""Keys and values, counting an alias as all that it stands for."""

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "map", "seq", "merge", "bool"))}


class Table(dict[str, Any]):
    def __init__(self) -> None:
        self.places: dict[str, tuple[str, int]] = {}
        """The spelling and line of each key, by its lower-cased form."""


class Items(list[Any]):
    def __init__(self) -> None:
        self.places: dict[str, tuple[str, int]] = {}
        self.lines: list[int] = []


class UnreadableError(Exception):
    """Reading cannot go on past this flaw."""


@dataclass
class _Value:
    data: Any
    line: int
    size: int = 1
    plain: bool = False
    """Text that was not quoted."""


@dataclass
class _Open:
    """A mapping or list whose end has not been met."""

    value: _Value
    anchor: str | None
    key: _Value | None = None
    merged: tuple[Table, ...] = ()


def read_tree(text: str) -> tuple[Any, list[Flaw], bool]:
    """The document, its flaws, and whether it could be read to the end."""
    builder = _Builder()
    try:
        for event in yaml.parse(text, _LOADER):
            builder.take(event)
    except UnreadableError as error:
        return None, [*builder.flaws, Flaw(*error.args)], False
    except yaml.YAMLError as error:
        return None, [*builder.flaws, _syntax_flaw(error, text)], False
    return builder.document, builder.flaws, True


def line_of(tree: Any, path: Iterable[str | int]) -> int | None:
    """The line of the deepest step of `path` that exists. Steps that the file leaves implied are passed."""
    line = None
    for step in path:
        if isinstance(step, int):
            if isinstance(tree, Items) and step < len(tree):
                tree, line = tree[step], tree.lines[step]
        elif isinstance(tree, Table | Items) and step.lower() in tree.places:
            key, line = tree.places[step.lower()]
            tree = tree.get(key) if isinstance(tree, Table) else None
    return line


class _Builder:
    def __init__(self) -> None:
        self.document: Any = None
        self.flaws: list[Flaw] = []
        self._open: list[_Open] = []
        self._anchors: dict[str, _Value] = {}
        self._values = 0

    def take(self, event: Any) -> None:
        line = event.start_mark.line + 1
        if getattr(event, "tag", None) not in _TAGS:
            self.flaws.append(
                Flaw(line, f'"{event.tag}" is read as a YAML tag. Remove it, or quote the text.')
            )
        if isinstance(event, yaml.ScalarEvent):
            self._count(1, line)
            self._place(_Value(event.value.strip(), line, plain=bool(event.implicit[0])), event.anchor)
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(self._open) >= MAX_DEPTH:
                raise UnreadableError(line, f"nesting is deeper than the limit of {MAX_DEPTH} levels.")
            data = Table() if isinstance(event, yaml.MappingStartEvent) else Items()
            self._open.append(_Open(_Value(data, line, size=-self._values), event.anchor))
            self._count(1, line)
        elif isinstance(event, yaml.CollectionEndEvent):
            self._close(self._open.pop())
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise UnreadableError(line, f'the alias "*{event.anchor}" has no finished anchor before it.')
            target = self._anchors[event.anchor]
            self._count(target.size, line)
            self._place(_Value(target.data, line, target.size, target.plain), None)

    def _count(self, values: int, line: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise UnreadableError(
                line,
                f"with aliases expanded, this passes the limit of {MAX_VALUES:,} values. Split the roster.",
            )

    def _close(self, closed: _Open) -> None:
        table = closed.value.data
        for source in closed.merged:
            for folded, (key, line) in source.places.items():
                if folded not in table.places:
                    table[key], table.places[folded] = source[key], (key, line)
        closed.value.size += self._values
        self._place(closed.value, closed.anchor)

    def _place(self, value: _Value, anchor: str | None) -> None:
        if anchor:
            self._anchors[anchor] = value
        if not self._open:
            if self.document is not None and _or_none(value) is not None:
                raise UnreadableError(
                    value.line, 'a second YAML document begins. Remove the "---" before it.'
                )
            self.document = self.document if _or_none(value) is None else value.data
        elif isinstance((parent := self._open[-1]).value.data, Items):
            self._append(parent.value.data, value)
        elif parent.key is None:
            parent.key = value
        else:
            self._set(parent, parent.key, value)
            parent.key = None

    def _append(self, items: Items, value: _Value) -> None:
        if isinstance(value.data, str):
            first, line = items.places.setdefault(value.data.lower(), (value.data, value.line))
            if first != value.data:
                self.flaws.append(_repeat(value, first, line))
        items.append(value.data)
        items.lines.append(value.line)

    def _set(self, parent: _Open, key: _Value, value: _Value) -> None:
        table = parent.value.data
        if not isinstance(key.data, str):
            self.flaws.append(Flaw(key.line, "a key must be a name. Quote text that begins with { or [."))
        elif key.data == "<<" and key.plain:
            sources = value.data if isinstance(value.data, Items) else [value.data]
            if all(isinstance(source, Table) for source in sources):
                parent.merged += tuple(sources)
            else:
                self.flaws.append(Flaw(key.line, '"<<" merges a mapping, or a list of mappings.'))
        elif key.data.lower() in table.places:
            self.flaws.append(_repeat(key, *table.places[key.data.lower()]))
        else:
            table[key.data], table.places[key.data.lower()] = _or_none(value), (key.data, key.line)


def _or_none(value: _Value) -> Any:
    return None if value.plain and value.data in _NULLS else value.data


def _repeat(again: _Value, first: str, line: int) -> Flaw:
    if first == again.data:
        return Flaw(again.line, f'the key "{first}" is repeated from line {line}. Merge the duplicates.')
    return Flaw(again.line, f'"{again.data}" differs only by case from "{first}" on line {line}. Keep one.')


def _syntax_flaw(error: yaml.YAMLError, text: str) -> Flaw:
    if isinstance(error, yaml.reader.ReaderError):
        before = text.encode()[: error.position]
        return Flaw(before.count(b"\n") + 1, "there is a control character here. Is this a text file?")
    mark = getattr(error, "problem_mark", None)
    line = mark.line + 1 if mark else 1
    source = "".join(text.split("\n", line)[line - 1 : line])
    indent = source[: len(source) - len(source.lstrip(" \t-"))]
    if "\t" in indent:
        return Flaw(line, "this line is indented with a tab, which YAML forbids. Indent with spaces.")
    if "\xa0" in "".join(text.split("\n", line)[max(line - 2, 0) : line]):
        return Flaw(
            line, "this line or the one before has a non-breaking space. Replace it with a plain one."
        )
    problem = " ".join(filter(None, [getattr(error, "problem", None), getattr(error, "context", None)]))
    return Flaw(line, f"this is not valid YAML: {problem}. Check the indentation, brackets and quotes.")
