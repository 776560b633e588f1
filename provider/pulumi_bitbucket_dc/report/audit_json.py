"""An audit as JSON."""

import json
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, datetime

from ..auditing.audit import Audit
from ..auditing.findings import Finding
from ..auditing.gaps import Gap
from ..auditing.routes import Way
from ..auditing.saved.records import FORMAT
from ..model.names import Name


def as_json(audit: Audit) -> Iterator[str]:
    seats = audit.evidence.seats
    facts = {
        "format": FORMAT,
        **heading(audit),
        "complete": audit.complete,
        "expanded": audit.expanded,
        "seats": seats and {"used": seats.used, "limit": seats.limit},
    }
    lists = {
        "access": _access(audit),
        "findings": map(finding_record, audit.findings),
        "scopes": _scopes(audit),
        "users": _users(audit),
        "grants": _grants(audit),
        "members": _members(audit),
        "inactive": _inactive(audit),
        "credentials": _credentials(audit),
        "exemptions": _exemptions(audit),
        "not_seen": _gaps(audit),
    }
    return document(facts, lists)


def document(facts: Mapping[str, object], lists: Mapping[str, Iterable[object]]) -> Iterator[str]:
    """In pieces, a record to a line: an expanded answer need not fit in memory, and two can be compared."""
    yield "{\n" + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in facts.items())
    for key, records in lists.items():
        yield f',\n  "{key}": ['
        for number, record in enumerate(records):
            yield f"{',' if number else ''}\n    {json.dumps(record)}"
        yield "\n  ]"
    yield "\n}\n"


def heading(audit: Audit) -> dict[str, object]:
    evidence, question = audit.evidence, audit.question
    return {
        "server": evidence.url,
        "caller": evidence.caller,
        "taken": moment(evidence.taken),
        "question": {
            "user": question.user and question.user.text,
            "scope": question.scope and str(question.scope),
            "dormant_days": question.dormant_days,
            "group": question.group and question.group.text,
            "people_only": question.people_only,
        },
    }


def moment(time: datetime | None) -> str | None:
    return time.astimezone(UTC).isoformat(timespec="seconds") if time else None


def finding_record(finding: Finding) -> dict[str, str | None]:
    return {
        "kind": finding.kind,
        "severity": finding.kind.severity,
        "user": finding.user,
        "group": finding.group,
        "scope": finding.scope,
        "message": finding.message,
        "cure": finding.cure,
    }


def _access(audit: Audit) -> Iterable[object]:
    for row in audit.rows():
        yield {
            "user": row.user,
            "scope": row.scope,
            "level": row.level,
            "via": row.via,
            "usable": row.status.usable,
            "status": row.status,
        }


def _scopes(audit: Audit) -> Iterable[object]:
    for scope, place in audit.evidence.places.items():
        yield {"scope": str(scope), "archived": place.archived, "id": place.id or None}


def _users(audit: Audit) -> Iterable[object]:
    for person in audit.people:
        yield {
            "user": person.name.text,
            "display_name": person.display_name,
            "status": audit.reach.status(person.name),
            "last_sign_in": moment(person.last_sign_in),
            "id": person.id or None,
        }


def _grants(audit: Audit) -> Iterable[object]:
    for route in audit.grants:
        name = route.name.text or None
        yield {"scope": str(route.scope), "kind": route.way, "name": name, "level": route.level.short}


def _members(audit: Audit) -> Iterable[object]:
    for group, members in audit.members.items():
        yield {"group": group.text, "users": [user.text for user in members]}


def _inactive(audit: Audit) -> Iterable[object]:
    reach, question = audit.reach, audit.question
    grants: dict[Name, dict[str, str]] = {}
    for route in reach.lingering:
        if route.way is Way.USER:
            grants.setdefault(route.name, {})[str(route.scope)] = route.level.short
    # For one user, the other lists have all this.
    for user in () if question.user or question.group else sorted(reach.absent):
        groups = [group.text for group in sorted(reach.groups_of(user))]
        if user in grants or groups or not question.is_filtered:
            yield {
                "user": user.text,
                "status": reach.status(user),
                "grants": grants.get(user, {}),
                "groups": groups,
            }


def _credentials(audit: Audit) -> Iterable[object]:
    for it in audit.credentials:
        yield {
            "kind": it.kind,
            "label": it.label,
            "owner": it.owner and it.owner.text,
            "scope": it.scope and str(it.scope),
            "level": it.level,
            "last_used": moment(it.last_used),
            "expires": moment(it.expires),
        }


def _exemptions(audit: Audit) -> Iterable[object]:
    for it in audit.exemptions:
        yield {
            "scope": str(it.scope),
            "branch": it.branch,
            "rule": it.rule,
            "kind": it.kind,
            "name": it.name.text,
        }


def _gaps(audit: Audit) -> Iterable[object]:
    for gap in sorted(audit.evidence.gaps, key=Gap.order):
        yield {
            "part": gap.part,
            "user": gap.user and gap.user.text,
            "group": gap.group and gap.group.text,
            "scope": gap.place and str(gap.place),
            "cause": audit.evidence.gaps[gap],
        }
