"""A plan as a reviewer reads it, and as JSON."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby
from typing import NamedTuple

from ..model.declaration import Account
from ..model.entries import Value
from ..model.keys import PublicKey
from ..model.names import Kind, printable
from ..model.scopes import Scope, ScopeKind
from ..plan.changes import AnyChange, DetailChange, Reason
from ..plan.plan import Action, PlaceChange, Plan, UserChange
from ..plan.stale import spelling
from ..server.job import Job, StaleLine

# The sign and the colour of each action, in the order of the summary.
LOOKS = {
    "add": ("+", "green"),
    "change": ("~", "yellow"),
    "remove": ("-", "red"),
    "adopt": ("=", "cyan"),
    "release": (".", "cyan"),
}
_ACTIONS = {
    Action.CREATE: "add",
    Action.UPDATE: "change",
    Action.DELETE: "remove",
    Action.ADOPT: "adopt",
    Action.RELEASE: "release",
}
_REASONS = {
    Action.ADOPT: "exists already; adopted",
    Action.RELEASE: "was adopted; left on the server",
    Action.DELETE: "deleted, with whatever else it holds",
}
_WIDEST_COLUMN = 32


class Target(NamedTuple):
    """Where a plan applies."""

    server: str
    caller: str
    stack: str

    def __str__(self) -> str:
        return f'{self.server}, as "{self.caller}", with stack "{self.stack}"'

    @property
    def heading(self) -> str:
        return printable(f"Plan for {self}")


@dataclass(frozen=True)
class Row:
    """One line of a plan, and one object of its JSON."""

    action: str
    type: str
    scope: str | None
    kind: str
    name: str
    before: str | None = None
    after: str | None = None
    reason: str | None = None
    opens: bool = False
    label: str = ""
    detail: str = ""
    """These two are what a line shows of the name, and of the values."""
    until: date | None = None

    def record(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key not in ("label", "detail", "until")}


def plan_lines(plan: Plan) -> Iterator[tuple[str, str]]:
    """Each line, with a style for terminals that have colours."""
    return iter([("No changes.", "")]) if plan.is_empty else section_lines(list(sections(plan)))


def section_lines(found: list[tuple[str, list[Row]]]) -> Iterator[tuple[str, str]]:
    for heading, rows in found:
        yield printable(heading), "bold"
        for row, line in zip(rows, row_lines(rows), strict=True):
            yield f"  {line}", "bold red" if row.opens else LOOKS[row.action][1]
    yield "", ""
    yield summary([row for _, rows in found for row in rows]), "bold"


def row_lines(rows: list[Row]) -> Iterator[str]:
    width = min(max((len(row.label) for row in rows), default=0), _WIDEST_COLUMN)
    for row in rows:
        rest = "   ".join(filter(None, [row.detail, row.reason and f"({row.reason})"]))
        yield printable(f"{LOOKS[row.action][0]} {row.label:{width}}  {rest}".rstrip())


def plan_text(plan: Plan) -> str:
    return "\n".join(line for line, _ in plan_lines(plan))


def summary(rows: list[Row]) -> str:
    counts, opening = _counts(rows), sum(row.opens for row in rows)
    shown = (action for action in LOOKS if counts[action] or action in ("add", "change", "remove"))
    totals = ", ".join(f"{counts[action]} to {action}" for action in shown)
    return f"{totals}; {opening} of them open{'s' if opening == 1 else ''} access" if opening else totals


def plan_document(job: Job, target: Target) -> dict[str, object]:
    rows = [row for _, rows in sections(job.plan) for row in rows]
    return {
        **target._asdict(),
        "changes": [row.record() for row in rows],
        "summary": _counts(rows),
        "stale": [_stale_record(line) for line in job.stale],
        "warnings": job.warnings,
        "errors": job.refusals,
    }


def plan_json(job: Job, target: Target, **more: object) -> str:
    return json.dumps(plan_document(job, target) | more, indent=2) + "\n"


def _stale_record(line: StaleLine) -> dict[str, object]:
    stale = line.stale
    return {
        "file": line.file,
        "line": line.line,
        "kind": stale.kind,
        "name": stale.name,
        "cause": stale.cause,
        "now": stale.now and spelling(stale.now),
        "scope": stale.scope and str(stale.scope),
        "message": stale.message,
        "cure": stale.cure,
    }


def _counts(rows: list[Row]) -> dict[str, int]:
    counts = Counter(row.action for row in rows)
    return {action: counts[action] for action in LOOKS}


def sections(plan: Plan) -> Iterator[tuple[str, list[Row]]]:
    if plan.users:
        yield "Users", [_user_row(change) for change in plan.users]
    if plan.groups:
        yield "Groups", [_object_row(it.action, "group", it.name.text) for it in plan.groups]
    if plan.places:
        yield "Projects and repositories", [_place_row(change) for change in plan.places]
    for scope, pairs in groupby(entry_rows(plan), key=lambda pair: pair[0].scope):
        yield _heading(scope), [row for _, row in pairs]


def _heading(scope: Scope) -> str:
    if scope.kind is ScopeKind.GLOBAL:
        return "Global permissions"
    return f"{scope.kind.capitalize()} {scope.name if scope.kind is ScopeKind.GROUP else scope}"


def _object_row(
    action: Action, kind: str, name: str, before: str | None = None, after: str | None = None
) -> Row:
    detail = " -> ".join(filter(None, [before, after]))
    return Row(
        _ACTIONS[action], kind, None, kind, name, before, after, _REASONS.get(action), False, name, detail
    )


def _user_row(change: UserChange) -> Row:
    user, before = change.user, change.before
    if before:
        return _object_row(
            change.action, "user", before.name.text, _details(before, user), _details(user, before)
        )
    new = f"{user.display_name or user.name} <{user.email or ''}>" if change.action is Action.CREATE else None
    return _object_row(change.action, "user", user.name.text, after=new)


def _details(account: Account, other: Account) -> str:
    """The details in which `account` differs from `other`."""
    details = [
        (account.name != other.name, f"name {account.name}"),
        (account.display_name != other.display_name, f'"{account.display_name}"'),
        (account.email != other.email, f"<{account.email or ''}>"),
    ]
    return " ".join(text for differs, text in details if differs)


def _place_row(change: PlaceChange) -> Row:
    kind, name, after = change.scope.kind.value, str(change.scope), change.name or None
    reason = "left on the server" if change.action is Action.RELEASE else _REASONS.get(change.action)
    label, detail = f"{kind} {name}", f'"{after}"' if after else ""
    return Row(_ACTIONS[change.action], kind, name, kind, name, None, after, reason, False, label, detail)


def entry_rows(plan: Plan) -> Iterator[tuple[AnyChange, Row]]:
    new = {it.scope for it in plan.places if it.action is Action.CREATE}
    for change in plan.changes:
        # What a detail is "before" in a place that does not exist yet is only Bitbucket's default.
        is_first = isinstance(change, DetailChange) and change.scope in new
        yield change, _entry_row(replace(change, before=None) if is_first else change, plan)


def _entry_row(change: AnyChange, plan: Plan) -> Row:
    def plain(value: Value | None) -> str | None:
        """Free text is quoted on a line, and not in JSON."""
        return value if value is None or type(value) is str else change.show(value)

    before, after = plain(change.before), plain(change.after)
    until = None if after is None else plan.after.claim(change.scope).until.get(change.subject)
    return Row(
        "add" if before is None else "remove" if after is None else "change",
        change.type,
        str(change.scope),
        change.subject.kind.value,
        change.subject.name.text,
        before,
        after,
        "; ".join(_reasons(change, until)) or None,
        change.opens,
        change.label,
        " -> ".join(change.values),
        until,
    )


def _reasons(change: AnyChange, until: date | None) -> Iterator[str]:
    if change.opens:
        yield "OPENS ACCESS"
    if change.subject.kind is Kind.DEFAULT:
        yield "every signed-in user"
    if isinstance(key := change.subject, PublicKey) and key.label:
        # A label says nothing of which key it is on.
        yield key.fingerprint
    if until:
        yield f"until {until}"
    if change.reason is Reason.EXCLUSIVE:
        where = "server" if change.scope.kind is ScopeKind.GLOBAL else change.scope.kind
        yield f"not in the roster; the {where} is exclusive"
    elif change.reason is Reason.ENDED:
        yield f"ended on {change.ended}"
    elif change.reason is Reason.CREATOR:
        yield "Bitbucket grants admin to whoever creates a project"
    if change.absence:
        yield f"the {change.subject.kind} is {change.absence}"
    if change.owed:
        yield "owed since an earlier run"
