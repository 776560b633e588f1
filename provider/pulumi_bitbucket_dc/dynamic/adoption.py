"""Whose an existing user, group, project or repository is, and when a leaving one is deleted."""

from ..model.declaration import Named, title_of
from ..model.errors import RefusedError
from ..state.owners import Ownership
from .session import Session


def take_over(run: Session, named: Named, *, adopt: bool, server_id: int | None = None) -> Ownership:
    """The terms on which a resource takes what is already there."""
    owned = run.owned.get(named)
    if owned and owned.server_id == (None if server_id is None else str(server_id)):
        return owned
    if not adopt:
        cure = "Pass adopt=True to manage it, or choose another name."
        raise RefusedError([f"Cannot create {title_of(named)}: it exists already. {cure}"])
    return Ownership(adopted=True)


def is_spared(run: Session, named: Named, *, adopted: bool) -> bool:
    """Whether it stays on the server although its resource is deleted."""
    with run.declared() as declarations:
        if declarations.defines(named) or (adopted and not run.settings.delete_adopted):
            return True
    if scope := run.scope_naming(named):
        cause = "declares something in it" if scope == named else f"names it in {scope.title}"
        raise RefusedError([f"Cannot delete {title_of(named)}: the program still {cause}. Remove that too."])
    return False
