"""An edit as its reader is told of it."""

from typing import NamedTuple

from ..model.names import Kind
from ..model.scopes import GLOBAL, Scope
from . import edits
from .loading import LoadedRoster


class Note(NamedTuple):
    file: str
    line: int | None
    text: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.text}" if self.line else f"{self.file}: {self.text}"

    def order(self) -> tuple[str, int]:
        return self.file, self.line or 0


def note_on(roster: LoadedRoster, edit: edits.Edit, text: str) -> Note:
    """At the line that an edit changes, or else at its scope's."""
    match edit:
        case (
            edits.SetEntry(scope, subject)
            | edits.DropEntry(scope, subject)
            | edits.SetExemption(scope, subject)
        ):
            return Note(*roster.locate(scope, subject), text)
        case edits.DropKeep():
            return Note(str(roster.path), None, text)
    if isinstance(edit.subject, Scope):
        return Note(*roster.locate(edit.subject, None), text)
    return Note(*roster.locate(None, edit.subject), text)


def what_goes(edit: edits.Edit) -> str:
    """What an edit that drops something takes out."""
    match edit:
        case edits.DropEntry(scope, subject):
            where = "of" if subject.kind is Kind.DEFAULT else "on" if scope.is_place else "in"
            return f"{subject} {where} {'the global grants' if scope == GLOBAL else scope.title}"
        case edits.SetExemption(scope, rule, who):
            return f"the exemption of {who} from {rule} on {scope.title}"
        case edits.DropDefinition(who):
            return f"the definition of {who}"
        case edits.DropKeep(who):
            return f'"{who.name}" in every keep'
    return edit.subject.title if isinstance(edit.subject, Scope) else str(edit.subject)
