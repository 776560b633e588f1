"""Editing a roster's files. An edit is kept only if the edited text declares exactly what was meant."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ...model.names import Name
from ...model.scopes import Scope
from ..folder import MAIN_FILES
from ..loading import LoadedRoster, read_roster
from ..sources import Source
from ..text import FileText
from .edits import Edit, is_as_meant
from .lookup import Lookup, path_of
from .patch import Operation, patched, shared
from .saving import replace_files
from .syntax import Syntax
from .translation import Translator, UnsafeEditError, root_of

_SHARED = "an anchor shares it with other lines"
_NOT_AS_MEANT = "the edit would change more, or less, than was meant"


class Editor:
    """Edits are made in memory, until `save`."""

    def __init__(self, roster: LoadedRoster) -> None:
        self.roster = roster
        """As edited so far."""
        self._saved = {source.path: source.text.encode() for source in roster.merger.sources}
        self._edited: dict[Path, bytes] = {}
        self._parsed: dict[tuple[Path, FileText], Syntax] = {}

    @property
    def is_edited(self) -> bool:
        return any(data != self._saved[path] for path, data in self._edited.items())

    def make(self, edits: Iterable[Edit]) -> dict[Edit, str]:
        """Make edits that do not depend on each other. Gives those that were left, each with the reason."""
        if not (edits := list(dict.fromkeys(edits))):
            return {}
        safe, left = self._translate(edits)
        if safe and not self._attempt(safe):
            if len(safe) == 1:
                return left | dict.fromkeys(safe, _NOT_AS_MEANT)
            for half in _halves(list(safe)):
                left |= self.make(half)
        return left

    def is_under_wildcard(self, scope: Scope) -> bool:
        """Whether `"*"` speaks for a repository, which has no lines of its own."""
        has_wildcard = Scope.wildcard(scope.name.text) in self.roster.declaration.claims
        return bool(scope.slug) and has_wildcard and not self._lookup().items(*path_of(scope))

    def has_text(self, name: Name) -> bool:
        """Whether any key or value is this name, in an entry that is understood or not."""
        texts = (text for syntax in self._files().values() for text in syntax.root.texts())
        return any(text.strip().lower() == name.key.strip() for text in texts)

    def save(self) -> None:
        replace_files(self._saved, self._edited)
        self._saved, self._edited = self._saved | self._edited, {}

    def _files(self) -> dict[Source, Syntax]:
        # What is new goes into the first file, and in a folder only its roster.yaml may say everything.
        mains = [self.roster.path / name for name in MAIN_FILES]
        sources = sorted(self.roster.merger.sources, key=lambda source: source.path not in mains)
        self._parsed = {
            (it.path, it.text): self._parsed.get((it.path, it.text)) or Syntax(it.text.as_yaml(aligned=True))
            for it in sources
        }
        return dict(zip(sources, self._parsed.values(), strict=True))

    def _lookup(self) -> Lookup:
        return Lookup(self.roster.merger, {source: syntax.root for source, syntax in self._files().items()})

    def _translate(self, edits: Sequence[Edit]) -> tuple[dict[Edit, list[Operation]], dict[Edit, str]]:
        files = self._files().values()
        translator = Translator(self.roster.declaration, self._lookup(), files)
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
        before = self.roster
        edited = self._edited | {
            source.path: patched(source.text, syntax, operations).encode()
            for source, syntax in self._files().items()
            if (operations := _within(syntax, edits))
        }
        after = read_roster(before.path, self._saved | edited)
        is_sound = len(after.flaws) <= len(before.flaws) and len(after.merger.sources) == len(self._saved)
        if not (is_sound and is_as_meant(before.declaration, edits, after.declaration)):
            return False
        self.roster, self._edited = after, edited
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
