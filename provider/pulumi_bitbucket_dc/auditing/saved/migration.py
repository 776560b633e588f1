"""Format 1 of an audit's JSON, brought to format 2. It keeps some facts only in its findings."""

import re

from ..credentials import looks_like_service
from ..effective import Status
from ..findings import FindingKind
from ..gaps import Part
from ..routes import Way
from .records import Document, FindingRow, GapRow, InactiveRow

# The words of format 1, which must not follow today's.
_OPENINGS = {
    "Any projects": Part.PLACES,
    "Users whom": Part.USERS,
    "The licences": Part.LICENCES,
    "The times": Part.SIGN_INS,
    "The licence's": Part.SEATS,
    "The members": Part.MEMBERS,
}
_HOLDING = re.compile(r'.*" still holds (?:global )?([a-z-]+)', re.DOTALL)


def upgraded(old: Document) -> Document:
    licensed = {it.user for it in old.access if it.status is Status.LICENSED}

    def is_person(name: str | None) -> bool:
        """Format 1 takes the users behind keys and tokens for people."""
        return not name or name in licensed or not looks_like_service(name)

    deleted: dict[str, dict[str, str]] = {}
    for it in old.findings:
        if it.kind is FindingKind.DELETED_USER and it.user:
            grants = deleted.setdefault(it.user, {})
            if it.scope and (holding := _HOLDING.match(it.message)):
                grants[it.scope] = holding[1]
    return old.model_copy(
        update={
            "access": [it for it in old.access if is_person(it.user)],
            "users": [it for it in old.users if is_person(it.user)],
            "grants": [it for it in old.grants if it.kind is not Way.USER or is_person(it.name)],
            "findings": [it for it in old.findings if is_person(it.user)],
            "inactive": [
                InactiveRow(user=user, status=Status.DELETED, grants=grants, groups=[])
                for user, grants in deleted.items()
            ],
            "not_seen": [_gap(it) for it in old.findings if it.kind is FindingKind.NOT_SEEN],
        }
    )


def _gap(finding: FindingRow) -> GapRow:
    part = next((part for words, part in _OPENINGS.items() if finding.message.startswith(words)), Part.GRANTS)
    return GapRow(part=part, group=finding.group, scope=finding.scope)
