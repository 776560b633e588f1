"""An audit as CSV, in which nothing that users wrote is a formula or a number."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

from ..auditing.audit import Audit
from ..auditing.findings import FindingKind
from ..auditing.routes import Way
from ..model.names import Kind, printable
from .audit_json import finding_record
from .audit_table import day

_ACCESS = ("record", "user", "group", "scope", "level", "via", "note")
_FINDINGS = ("kind", "severity", "user", "group", "scope", "message", "cure")

# Without this mark Excel reads the file in the system's code page.
_BYTE_ORDER_MARK = "\ufeff"
# Where the decimal mark is a comma, a spreadsheet starts a new cell at each semicolon, quoted or not.
_FORMULA = re.compile(r"(?:^|(?<=;))(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_NUMBER_OR_DATE = re.compile(r"[\d.][\d.,:/ eE%+-]*")


def as_csv(audit: Audit) -> Iterator[str]:
    return sheet(_ACCESS, _records(audit))


def findings_as_csv(audit: Audit) -> Iterator[str]:
    return sheet(_FINDINGS, map(finding_record, audit.findings))


def _records(audit: Audit) -> Iterator[dict[str, str | None]]:
    for it in audit.findings:
        if it.kind is FindingKind.NOT_SEEN:
            yield {
                "record": "not seen",
                "user": it.user,
                "group": it.group,
                "scope": it.scope,
                "note": it.message,
            }
    for row in audit.rows():
        yield {
            "record": "access",
            "user": row.user,
            "scope": row.scope,
            "level": row.level,
            "via": "; ".join(row.via),
            "note": row.status.note,
        }
    if audit.question.group or not audit.expanded:
        yield from _grants_and_members(audit)
    for credential in audit.credentials:
        used, expires = day(credential.last_used, "no record"), day(credential.expires, "never")
        yield {
            "record": credential.kind,
            "user": credential.owner.text if credential.owner else None,
            "scope": str(credential.scope or ""),
            "level": credential.level,
            "via": credential.label,
            "note": f"last used: {used}, expires: {expires}",
        }
    for exemption in audit.exemptions:
        yield {
            "record": "exemption",
            "user": exemption.name_if(Kind.USER),
            "group": exemption.name_if(Kind.GROUP),
            "scope": str(exemption.scope),
            "via": str(exemption),
        }


def _grants_and_members(audit: Audit) -> Iterator[dict[str, str | None]]:
    for route in audit.grants:
        if route.way not in (Way.USER, Way.OWNER):
            yield {
                "record": "grant",
                "group": route.name.text,
                "scope": str(route.scope),
                "level": route.level.short,
                "via": str(route),
            }
    for group, members in audit.members.items():
        for user in members:
            note = audit.reach.status(user).note
            yield {"record": "member", "user": user.text, "group": group.text, "note": note}


def sheet(columns: tuple[str, ...], records: Iterable[dict[str, str | None]]) -> Iterator[str]:
    yield _BYTE_ORDER_MARK + _line(columns)
    for record in records:
        yield _line(_inert(record.get(column) or "") for column in columns)


def _line(cells: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(cells)
    return line.getvalue()


def _inert(text: str) -> str:
    text = _FORMULA.sub("'", printable(text))
    return f"'{text}" if _NUMBER_OR_DATE.fullmatch(text) else text
