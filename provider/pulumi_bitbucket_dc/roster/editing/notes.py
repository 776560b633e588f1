"""An edit as its reader is told of it."""

from typing import NamedTuple

from ...model.declaration import Declaration
from ...model.entries import Subject
from ...model.names import Kind
from ...model.scopes import GLOBAL, Scope
from . import edits


class Note(NamedTuple):
    file: str
    line: int | None
    text: str

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.text}" if self.line else f"{self.file}: {self.text}"

    def order(self) -> tuple[str, int]:
        return self.file, self.line or 0


def place_of(edit: edits.Edit, declared: Declaration) -> tuple[Scope | None, Subject | None]:
    """What to ask a roster for, to learn the line of an edit."""
    match edit:
        case (
            edits.SetEntry(scope, subject)
            | edits.DropEntry(scope, subject)
            | edits.DropOutlasted(scope, subject)
            | edits.SetExemption(scope, subject)
        ):
            return scope, subject
        case edits.DropKeep(who):
            return next((scope for scope, claim in declared.claims.items() if claim.keeps(who)), None), None
    return (edit.subject, None) if isinstance(edit.subject, Scope) else (None, edit.subject)


def what_goes(edit: edits.Edit) -> str:
    """What an edit that drops something takes out."""
    match edit:
        case edits.DropEntry(scope, subject) | edits.DropOutlasted(scope, subject):
            where = "of" if subject.kind is Kind.DEFAULT else "on" if scope.is_place else "in"
            return f"{subject} {where} {'the global grants' if scope == GLOBAL else scope.title}"
        case edits.SetExemption(scope, rule, who):
            return f"the exemption of {who} from {rule} on {scope.title}"
        case edits.DropDefinition(who):
            return f"the definition of {who}"
        case edits.DropKeep(who):
            return f'"{who.name}" in every keep'
    return edit.subject.title if isinstance(edit.subject, Scope) else str(edit.subject)
