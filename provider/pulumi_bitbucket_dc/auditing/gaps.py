"""What the caller may not read, as findings, so that silence is never taken for no access."""

from collections.abc import Iterator

from ..model.scopes import GLOBAL, Scope, ScopeKind
from .effective import Reach
from .evidence import Question
from .findings import Concern, Finding

_AS_ADMIN = "Audit as a global administrator, with a password or OAuth 2.0."


def gaps(reach: Reach, question: Question) -> Iterator[Finding]:
    evidence, focus = reach.evidence, question.scope
    unseen = evidence.server.unseen
    outsider = GLOBAL in unseen
    # Bitbucket leaves out of its lists, without a word, whatever the caller may not read.
    partly_listed = outsider and (focus is None or (focus.kind is ScopeKind.PROJECT and focus in unseen))
    for hidden, what in (
        (partly_listed, "Any projects and repositories hidden from the caller"),
        (evidence.server.users is None, "Users whom no grant or group names"),
        (evidence.licensed is None, "The licences of users"),
        (not evidence.sign_ins_seen, "The times of sign-ins"),
        (outsider and evidence.seats is None and not question.is_filtered, "The licence's seats"),
    ):
        if hidden:
            yield Finding.of(Concern.NOT_SEEN, f"{what} were not seen.", _AS_ADMIN)
    yield from map(_unread, sorted(unseen, key=Scope.order))


def _unread(scope: Scope) -> Finding:
    if scope.kind is ScopeKind.GROUP:
        message = f"The members of {scope.title} were not seen."
        return Finding.of(Concern.NOT_SEEN, message, _AS_ADMIN, group=scope.name)
    if scope == GLOBAL:
        message = "The global grants were not seen: there may be more administrators than are shown."
        return Finding.of(Concern.NOT_SEEN, message, _AS_ADMIN, scope=scope)
    message = f"The grants of {scope.title} were not seen."
    return Finding.of(Concern.NOT_SEEN, message, "Audit with credentials that administer it.", scope=scope)
