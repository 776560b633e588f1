"""From YAML to mappings, lists and text that remember their lines.

The tree is built from the parser's events, without recursion: PyYAML's composer overflows the stack on
deep nesting, and could not stop at a limit. Every value stays text, so `no` and `007` are names.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import yaml

from .problems import Flaw
from .tree import Items, Table, folded, repeat

MAX_DEPTH = 32
MAX_VALUES = 2_000_000
"""Keys and values, counting an alias as all that it stands for."""

_TWINS_KEPT = 100
LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "map", "seq", "merge", "bool"))}


@dataclass
class Budget:
    """How many more values a roster may have, in all its files."""

    left: int = MAX_VALUES


class UnreadableError(Exception):
    """Reading cannot go on past this flaw."""


@dataclass(slots=True)
class _Value:
    data: Any
    line: int
    size: int = 1
    plain: bool = False
    """Text that was not quoted."""


@dataclass(slots=True)
class _Open:
    """A mapping or list whose end has not been met."""

    value: _Value
    anchor: str | None
    key: _Value | None = None
    merged: list[Table] = field(default_factory=list)
    spellings: dict[str, _Value] = field(default_factory=dict)
    """The first of each key or item, by its lower-cased form."""


def read_tree(text: str, budget: Budget | None = None) -> tuple[Any, list[Flaw], bool]:
    """The document, its flaws, and whether it could be read to the end."""
    builder = _Builder(budget or Budget())
    try:
        for event in yaml.parse(text, LOADER):
            builder.take(event)
    except UnreadableError as error:
        return None, [*builder.flaws, Flaw(*error.args)], False
    except yaml.YAMLError as error:
        return None, [*builder.flaws, _syntax_flaw(error, text)], False
    document = folded(builder.document, builder.flaws) if builder.needs_folding else builder.document
    return document, builder.flaws, True


class _Builder:
    def __init__(self, budget: Budget) -> None:
        self.document: Any = None
        self.flaws: list[Flaw] = []
        self.needs_folding = False
        self._open: list[_Open] = []
        self._anchors: dict[str, _Value] = {}
        self._budget = budget

    def take(self, event: Any) -> None:
        line = event.start_mark.line + 1
        if getattr(event, "tag", None) not in _TAGS:
            self.flaws.append(
                Flaw(line, f'"{event.tag}" is read as a YAML tag. Remove it, or quote the text.')
            )
        if isinstance(event, yaml.ScalarEvent):
            self._count(1, line)
            text = event.value if event.style in ("'", '"') else event.value.strip()
            self._place(_Value(text, line, 1, bool(event.implicit[0])), event.anchor)
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(self._open) >= MAX_DEPTH:
                raise UnreadableError(line, f"nesting is deeper than the limit of {MAX_DEPTH} levels.")
            data = Table() if isinstance(event, yaml.MappingStartEvent) else Items()
            self._open.append(_Open(_Value(data, line, size=self._budget.left), event.anchor))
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
        self._budget.left -= values
        if self._budget.left < 0:
            raise UnreadableError(
                line,
                f"with aliases expanded, the roster passes the limit of {MAX_VALUES:,} values. "
                "Split it into stacks.",
            )

    def _close(self, closed: _Open) -> None:
        if closed.merged:
            self._merge(closed.value.data, closed.merged)
        closed.value.size -= self._budget.left
        self._place(closed.value, closed.anchor)

    def _merge(self, table: Table, sources: list[Table]) -> None:
        taken, overridden = {key.lower() for key in table}, set[str]()
        for source in sources:
            fresh = [key for key in source if key not in table]
            table.update((key, source[key]) for key in fresh)
            table.lines.update((key, source.lines[key]) for key in fresh)
            overridden.update(key for key in fresh if key.lower() in taken or key in source.overridden)
            taken.update(key.lower() for key in fresh)
        table.overridden = frozenset(overridden)
        self.needs_folding |= bool(overridden)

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
            self._append(parent, value)
        elif parent.key is None:
            parent.key = value
        else:
            self._set(parent, parent.key, value)
            parent.key = None

    def _append(self, parent: _Open, value: _Value) -> None:
        """A list inside a list is flattened, and its items keep the lines on which they are written."""
        items, item = parent.value.data, value.data
        if isinstance(item, Items):
            items.extend(item)
            items.lines += item.lines
            items.twins = (*items.twins, *item.twins)[:_TWINS_KEPT]
            return
        first = parent.spellings.setdefault(item.lower(), value) if isinstance(item, str) else value
        if first is not value and first.data != item:
            items.twins = (*items.twins, repeat(item, value.line, first.data, first.line))[:_TWINS_KEPT]
            self.needs_folding = True
        items.append(item)
        items.lines.append(value.line)

    def _set(self, parent: _Open, key: _Value, value: _Value) -> None:
        table, name = parent.value.data, key.data
        if not isinstance(name, str):
            self.flaws.append(Flaw(key.line, "a key must be a name. Quote text that begins with { or [."))
        elif name == "<<" and key.plain:
            sources = value.data if isinstance(value.data, Items) else [value.data]
            if all(isinstance(source, Table) for source in sources):
                parent.merged += sources
            else:
                self.flaws.append(Flaw(key.line, '"<<" merges a mapping, or a list of mappings.'))
        elif name in table:
            self.flaws.append(repeat(name, key.line, name, table.lines[name]))
        else:
            data = _or_none(value)
            # A member's name is the one value whose outer spaces can matter.
            table[name] = data.strip() if isinstance(data, str) and name != "name" else data
            table.lines[name] = key.line
            if parent.spellings.setdefault(name.lower(), key) is not key or name != name.strip():
                self.needs_folding = True


def _or_none(value: _Value) -> Any:
    return None if value.plain and value.data in NULLS else value.data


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
    if re.match(r"[\s-]*\*\s*:", source):
        return Flaw(line, 'a bare * begins an alias in YAML. Write "*", with the quotes.')
    problem = " ".join(filter(None, [getattr(error, "problem", None), getattr(error, "context", None)]))
    return Flaw(line, f"this is not valid YAML: {problem}. Check the indentation, brackets and quotes.")
