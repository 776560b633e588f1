"""An offboarding as a plan to read, and as a record to keep."""

import json
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from ..model.names import printable
from ..plan.offboarding import Credential, Offboarding
from ..server.offboarding import Result
from .plan import Row, section_lines, sections


def offboarding_lines(offboarding: Offboarding, roster_lines: Sequence[str]) -> Iterator[tuple[str, str]]:
    found = list(sections(offboarding.plan))
    if credentials := offboarding.leaver.credentials:
        found.append(("Tokens and SSH keys", list(map(_credential_row, credentials))))
    if found:
        yield from section_lines(found)
    else:
        yield printable(f"No access of {offboarding.leaver.who} was found on the server."), ""
    if roster_lines:
        yield from (("", ""), ("To take out of the roster", "bold"))
        yield from ((printable(f"  - {line}"), "red") for line in roster_lines)


def offboarding_json(
    offboarding: Offboarding, result: Result, *, warnings: Sequence[str], **facts: object
) -> str:
    """`facts` say where and how it was run."""
    leaver, plan = offboarding.leaver, offboarding.plan
    rows = [row for _, rows in sections(plan) for row in rows]
    changes = [
        *(
            row.record() | {"done": it in result.outcome.made}
            for it, row in zip(plan.steps, rows, strict=True)
        ),
        *(
            _credential_row(it).record() | {"id": it.id, "done": it in result.deleted}
            for it in leaver.credentials
        ),
    ]
    record = {
        "user": leaver.person.name.text,
        "user_id": leaver.person.id or None,
        "status": leaver.absence or "active",
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        **facts,
        "changes": changes,
        "warnings": warnings,
        "remaining": [it._asdict() for it in result.remaining],
    }
    return json.dumps(record, indent=2) + "\n"


def _credential_row(it: Credential) -> Row:
    return Row("remove", it.kind, None, it.kind, it.label, label=f"{it.kind} {it.label}")
