"""What `User` and `Group` share: whose an existing one is, and when a leaving one is deleted."""

from ..model.errors import RefusedError
from ..model.names import Principal
from ..state.owners import Ownership
from .session import Session


def take_over(run: Session, who: Principal, *, adopt: bool, user_id: int | None = None) -> Ownership:
    """The terms on which a resource takes a user or group that is already there."""
    owned = run.owned.get(who)
    if owned and owned.user_id == (None if user_id is None else str(user_id)):
        return owned
    if not adopt:
        raise RefusedError(
            [f"Cannot create {who}: it exists already. Pass adopt=True to manage it, or choose another name."]
        )
    return Ownership(adopted=True)


def is_spared(run: Session, who: Principal, *, adopted: bool) -> bool:
    """Whether a user or group stays on the server although its resource is deleted."""
    with run.declared() as declarations:
        if declarations.defines(who) or (adopted and not run.settings.delete_adopted):
            return True
        if scope := declarations.scope_naming(who):
            raise RefusedError(
                [f"Cannot delete {who}: the program still names it in {scope.title}. Remove that too."]
            )
    return False
