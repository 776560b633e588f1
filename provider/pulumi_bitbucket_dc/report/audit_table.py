"""An audit as text for a terminal.

The columns are padded here: a rich table takes seconds for each ten thousand rows, and folds long names.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby

from rich.cells import cell_len

from ..auditing.audit import Audit
from ..auditing.routes import Route, Way
from ..model.names import Name, printable

_WIDEST_COLUMN = 40
_UNNAMED = {Way.DEFAULT: "every licensed user (default)", Way.PUBLIC: "anyone (public)"}


def as_table(audit: Audit) -> Iterator[str]:
    yield _title(audit)
    question = audit.question
    # A group's members all have the same rows, which its grants say in fewer lines.
    by_person = question.expand or question.user or (question.scope and not question.group)
    yield from _access(audit) if by_person else _grants_and_members(audit)
    yield from _credentials_and_exemptions(audit)
    yield from _findings(audit)


def findings_as_table(audit: Audit) -> Iterator[str]:
    yield _title(audit)
    yield from _findings(audit)


def _title(audit: Audit) -> str:
    evidence = audit.evidence
    title = text_line(f"Audit of {audit.question} at {evidence.url}, {evidence.taken:%Y-%m-%d %H:%M} UTC")
    return (
        title if audit.complete else title + 'Incomplete: there may be more access. See "Not seen" below.\n'
    )


def _access(audit: Audit) -> Iterator[str]:
    rows = [
        (row.user, row.scope, row.level, "; ".join(row.via) + _aside(row.status.note)) for row in audit.rows()
    ]
    if rows:
        yield from columns(("USER", "SCOPE", "LEVEL", "VIA"), rows)
    else:
        yield "\nNo access.\n" if audit.complete else "\nNo route in the part that could be read.\n"


def _grants_and_members(audit: Audit) -> Iterator[str]:
    def user(name: Name) -> str:
        status = audit.reach.status(name)
        return f"{name}{_aside(status if status.usable is False else '')}"

    def holder(route: Route) -> str:
        name = user(route.name) if route.way in (Way.USER, Way.OWNER) else route.name
        return _UNNAMED.get(route.way) or f"{route.way} {name}"

    grants = [(str(route.scope), route.level.short, holder(route)) for route in audit.grants]
    yield from columns(("SCOPE", "LEVEL", "HELD BY"), grants)
    members = [
        (group.text, ", ".join(map(user, users)) or "(none)") for group, users in audit.members.items()
    ]
    yield from columns(("GROUP", "MEMBERS"), members)
    options = "--user" if audit.question.group else "--user, --project, --repo"
    yield f"\nFor each person's level and routes, add {options} or --expand.\n"


def _credentials_and_exemptions(audit: Audit) -> Iterator[str]:
    if audit.question.people_only:
        yield "\nKeys, tokens and branch rules were not looked at.\n"
    if audit.credentials:
        rows = (
            (
                it.kind,
                str(it.scope or f"user {it.owner}"),
                it.power,
                day(it.last_used, "no record"),
                day(it.expires, "never"),
                it.label,
            )
            for it in audit.credentials
        )
        yield from columns(("CREDENTIAL", "OF", "LEVEL", "LAST USED", "EXPIRES", "LABEL"), rows)
    if audit.exemptions:
        exempt = ((str(it.scope), it.branch, it.rule, f"{it.kind} {it.name}") for it in audit.exemptions)
        yield from columns(("SCOPE", "BRANCH", "RULE", "EXEMPT"), exempt)


def day(time: datetime | None, otherwise: str) -> str:
    return f"{time:%Y-%m-%d}" if time else otherwise


def _findings(audit: Audit) -> Iterator[str]:
    if not audit.findings:
        yield "\nNo findings.\n"
    for kind, findings in groupby(audit.findings, lambda finding: finding.kind):
        yield f"\n{kind.heading} ({kind.severity})\n"
        for cure, alike in groupby(findings, lambda finding: finding.cure):
            yield from (text_line(f"  {finding.message}") for finding in alike)
            yield text_line(f"    Cure: {cure}")


def columns(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    lines = [heads, *([printable(cell) for cell in row] for row in rows)]
    widths = [min(max(cell_len(line[at]) for line in lines), _WIDEST_COLUMN) for at in range(len(heads) - 1)]
    yield "\n"
    for *cells, last in lines:
        padded = (cell + " " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True))
        yield "  ".join([*padded, last]).rstrip(" ") + "\n"


def _aside(note: str) -> str:
    return f" [{note}]" if note else ""


def text_line(text: str) -> str:
    return printable(text) + "\n"
