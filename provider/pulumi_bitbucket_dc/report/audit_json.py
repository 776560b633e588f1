"""An audit as JSON."""

import json
from collections.abc import Iterable, Iterator

from ..auditing.audit import Audit
from ..auditing.findings import Finding


def as_json(audit: Audit) -> Iterator[str]:
    """In pieces, a record to a line: an expanded answer need not fit in memory, and two can be compared."""
    evidence, question = audit.evidence, audit.question
    facts = {
        "server": evidence.url,
        "caller": evidence.caller,
        "taken": evidence.taken.isoformat(timespec="seconds"),
        "question": {
            "user": question.user and question.user.text,
            "scope": question.scope and str(question.scope),
            "dormant_days": question.dormant_days,
        },
        "complete": audit.complete,
        "expanded": audit.expanded,
        "seats": evidence.seats and {"used": evidence.seats.used, "limit": evidence.seats.limit},
    }
    lists = {"access": _access(audit), "findings": map(finding_record, audit.findings)}
    if not question.is_filtered:
        lists |= {"scopes": _scopes(audit), "users": _users(audit)}
    lists |= {"grants": _grants(audit), "members": _members(audit)}

    yield "{\n" + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in facts.items())
    for key, records in lists.items():
        yield f',\n  "{key}": ['
        for number, record in enumerate(records):
            yield f"{',' if number else ''}\n    {json.dumps(record)}"
        yield "\n  ]"
    yield "\n}\n"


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
        yield {"scope": str(scope), "archived": place.archived}


def _users(audit: Audit) -> Iterable[object]:
    for person in audit.people:
        yield {
            "user": person.name.text,
            "display_name": person.display_name,
            "status": audit.reach.status(person.name),
            "last_sign_in": person.last_sign_in and person.last_sign_in.isoformat(timespec="seconds"),
        }


def _grants(audit: Audit) -> Iterable[object]:
    for route in audit.grants:
        name = route.name.text or None
        yield {"scope": str(route.scope), "kind": route.way, "name": name, "level": route.level.short}


def _members(audit: Audit) -> Iterable[object]:
    for group, members in audit.members.items():
        yield {"group": group.text, "users": [user.text for user in members]}
