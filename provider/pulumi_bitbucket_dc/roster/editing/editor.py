"""Editing a roster's files. An edit is kept only if the edited text declares exactly what was meant."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...model.errors import AccessError
from ...model.scopes import Scope
from ..loading import LoadedRoster, load_roster
from ..problems import RosterError
from .edits import Edit, is_as_meant
from .files import StoredText, replace_file
from .layout import Layout, path_of
from .operations import Translator, UnsafeEditError, root_of
from .patch import Operation, patched, shared
from .syntax import Syntax

_SHARED = "an anchor shares it with other lines"
_NOT_AS_MEANT = "the edit would change more, or less, than was meant"


class Editor:
    """Edits are made in memory, until `save`."""

    def __init__(self, roster: LoadedRoster) -> None:
        self.roster = roster
        """As edited so far."""
        # What is new goes into the first file, and in a folder only its roster.yaml may say everything.
        files = sorted(roster.files, key=lambda path: path != roster.path / "roster.yaml")
        self._saved = {path: path.read_bytes() for path in files}
        self._data = dict(self._saved)
        self._parsed: dict[Path, tuple[StoredText, Syntax]] = {}

    @property
    def changed(self) -> list[Path]:
        return [path for path, data in self._data.items() if data != self._saved[path]]

    def make(self, edits: Iterable[Edit]) -> dict[Edit, str]:
        """Make edits that do not depend on each other. Gives those that were left, each with the reason."""
        if not (edits := list(dict.fromkeys(edits))):
            return {}
        safe, left = self._translate(edits)
        if not safe or self._attempt(safe):
            return left
        if len(safe) == 1:
            return left | dict.fromkeys(safe, _NOT_AS_MEANT)
        for half in _halves(list(safe)):
            left |= self.make(half)
        return left

    def is_under_wildcard(self, scope: Scope) -> bool:
        """Whether `"*"` speaks for a repository, which has no lines of its own."""
        layout = Layout([syntax.root for _, syntax in self._files().values()])
        has_wildcard = Scope.wildcard(scope.name.text) in self.roster.declaration.claims
        return bool(scope.slug) and has_wildcard and not layout.items(*path_of(scope))

    def save(self) -> None:
        for path in self.changed:
            if path.read_bytes() != self._saved[path]:
                raise AccessError(f"The roster was not edited: {path} has changed meanwhile. Run again.")
            if not (os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)):
                raise AccessError(f"The roster was not edited: {path} or its folder is read-only.")
        for path in self.changed:
            replace_file(path, self._data[path])
            self._saved[path] = self._data[path]

    def _files(self) -> dict[Path, tuple[StoredText, Syntax]]:
        for path in self._data.keys() - self._parsed.keys():
            source = StoredText.decode(self._data[path])
            self._parsed[path] = source, Syntax(source.view())
        return {path: self._parsed[path] for path in self._data}

    def _translate(self, edits: Sequence[Edit]) -> tuple[dict[Edit, list[Operation]], dict[Edit, str]]:
        files = [syntax for _, syntax in self._files().values()]
        translator = Translator(self.roster.declaration, files)
        safe: dict[Edit, list[Operation]] = {}
        left: dict[Edit, str] = {}
        for edit in edits:
            try:
                safe[edit] = list(translator.operations(edit))
            except UnsafeEditError as error:
                left[edit] = str(error)
        # A shared line can be changed if all that share it ask for that, so one edit left can leave others.
        while unsafe := {id(it) for syntax in files for it in shared(syntax, _within(syntax, safe))}:
            left |= {edit: _SHARED for edit, parts in safe.items() if not unsafe.isdisjoint(map(id, parts))}
            safe = {edit: parts for edit, parts in safe.items() if edit not in left}
        return safe, left

    def _attempt(self, edits: dict[Edit, list[Operation]]) -> bool:
        edited = {
            path: patched(source, syntax, operations).encode()
            for path, (source, syntax) in self._files().items()
            if (operations := _within(syntax, edits))
        }
        try:
            roster = load_roster(self.roster.path, self._data | edited)
        except RosterError:
            return False
        if not is_as_meant(self.roster.declaration, edits, roster.declaration):
            return False
        self.roster, self._data = roster, self._data | edited
        self._parsed = {path: it for path, it in self._parsed.items() if path not in edited}
        return True


def _within(syntax: Syntax, edits: dict[Edit, list[Operation]]) -> list[Operation]:
    return [it for operations in edits.values() for it in operations if root_of(it.node) is syntax.root]


def _halves(edits: list[Edit]) -> tuple[list[Edit], list[Edit]]:
    """The edits about one name may share a line, so they are parted last."""
    subjects = list(dict.fromkeys(edit.subject for edit in edits))
    if len(subjects) == 1:
        return edits[: len(edits) // 2], edits[len(edits) // 2 :]
    first = set(subjects[: len(subjects) // 2])
    return [it for it in edits if it.subject in first], [it for it in edits if it.subject not in first]
