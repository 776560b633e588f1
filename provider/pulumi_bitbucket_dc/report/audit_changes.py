"""What changed since an earlier audit, in each of the audit's formats."""

from collections.abc import Iterator

from ..auditing.audit import Audit
from ..auditing.changes import Change, Changes
from .audit_csv import sheet
from .audit_html import page
from .audit_json import document, heading, moment
from .audit_table import columns, text_line

_HEADS = ("Change", "Who", "Scope", "Before", "After", "Via")
_COLUMNS = ("change", "kind", "user", "name", "scope", "before", "after", "via")


def changes_as_table(audit: Audit, changes: Changes) -> Iterator[str]:
    yield text_line(f"Changes for {audit.question} at {audit.evidence.url}, {_period(audit, changes)}")
    if changes.rows:
        yield from columns([head.upper() for head in _HEADS], map(_cells, changes.rows))
    else:
        yield f"\n{_nothing(changes)}\n"
    if changes.not_compared:
        yield "\nNot compared\n"
        yield from (text_line(f"  {gap}") for gap in changes.not_compared)


def changes_as_json(audit: Audit, changes: Changes) -> Iterator[str]:
    facts = {**heading(audit), "since": moment(changes.since), "complete": not changes.not_compared}
    rows = ({**_record(it), "via": it.via} for it in changes.rows)
    return document(facts, {"changes": rows, "not_compared": changes.not_compared})


def changes_as_csv(audit: Audit, changes: Changes) -> Iterator[str]:
    gaps: list[dict[str, str | None]] = [{"change": "not compared", "via": it} for it in changes.not_compared]
    return sheet(_COLUMNS, [*gaps, *map(_record, changes.rows)])


def changes_as_html(audit: Audit, changes: Changes) -> Iterator[str]:
    return page(
        "audit-changes.html",
        audit=audit,
        changes=changes,
        period=_period(audit, changes),
        heads=_HEADS,
        rows=list(map(_cells, changes.rows)),
        nothing=_nothing(changes),
    )


def _record(it: Change) -> dict[str, str | None]:
    values = it.direction, it.kind, it.user, it.name, it.scope, it.before, it.after, "; ".join(it.via)
    return dict(zip(_COLUMNS, values, strict=True))


def _cells(it: Change) -> tuple[str, ...]:
    who, via = it.user or "", "; ".join(it.via)
    if it.kind == "exemption":
        who, _, via = (it.name or "").rpartition(": exempt ")
    elif it.kind != "user":
        who = f"{it.kind} {it.name}" + (f" of {it.user}" if it.user else "")
    return it.direction, who, it.scope or "-", it.before or "-", it.after or "-", via


def _period(audit: Audit, changes: Changes) -> str:
    return f"{changes.since:%Y-%m-%d %H:%M} to {audit.evidence.taken:%Y-%m-%d %H:%M} UTC"


def _nothing(changes: Changes) -> str:
    return "No change in the part that both audits saw." if changes.not_compared else "No changes."
