"""A plan as a reviewer reads it, and as JSON."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby

from ..model.declaration import Account
from ..model.names import Kind, printable
from ..model.scopes import Scope, ScopeKind
from ..plan.changes import Action, Change, GroupChange, Plan, UserChange

# The sign and the colour of each action, in the order of the summary.
_LOOKS = {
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


@dataclass(frozen=True)
class Row:
    """One line of a plan, and one object of its JSON."""

    action: str
    type: str
    """user, group, membership or grant."""
    scope: str | None
    kind: str
    """Of the principal: user, group or default."""
    name: str
    before: str | None = None
    after: str | None = None
    reason: str | None = None


def plan_lines(plan: Plan) -> Iterator[tuple[str, str]]:
    """Each line, with a style for terminals that have colours."""
    for heading, rows in _sections(plan):
        yield printable(heading), "bold"
        width = min(max(len(_subject(row)) for row in rows), _WIDEST_COLUMN)
        for row in rows:
            sign, colour = _LOOKS[row.action]
            detail = " -> ".join(filter(None, [row.before, row.after])) if row.type != "membership" else ""
            rest = "   ".join(filter(None, [detail, row.reason and f"({row.reason})"]))
            yield printable(f"  {sign} {_subject(row):{width}}  {rest}".rstrip()), colour
    if plan.is_empty:
        yield "No changes.", ""
        return
    counts = _counts(plan)
    yield "", ""
    shown = (action for action in _LOOKS if counts[action] or action in ("add", "change", "remove"))
    yield ", ".join(f"{counts[action]} to {action}" for action in shown), "bold"


def plan_text(plan: Plan) -> str:
    return "\n".join(line for line, _ in plan_lines(plan))


def plan_json(plan: Plan, errors: Sequence[str]) -> str:
    changes = [asdict(row) for _, rows in _sections(plan) for row in rows]
    document = {"changes": changes, "summary": _counts(plan), "warnings": plan.warnings, "errors": errors}
    return json.dumps(document, indent=2) + "\n"


def _counts(plan: Plan) -> dict[str, int]:
    counts = Counter(_ACTIONS[change.action] for change in plan.users)
    counts.update(_ACTIONS[change.action] for change in plan.groups)
    counts.update(map(_action, plan.grants))
    return {action: counts[action] for action in _LOOKS}


def _sections(plan: Plan) -> Iterator[tuple[str, list[Row]]]:
    if plan.users:
        yield "Users", [_user_row(change) for change in plan.users]
    if plan.groups:
        yield "Groups", [_group_row(change) for change in plan.groups]
    for scope, changes in groupby(plan.grants, key=lambda change: change.scope):
        yield _heading(scope), [_grant_row(change) for change in changes]


def _heading(scope: Scope) -> str:
    if scope.kind is ScopeKind.GLOBAL:
        return "Global permissions"
    return f"{scope.kind.capitalize()} {scope.name if scope.kind is ScopeKind.GROUP else scope}"


def _subject(row: Row) -> str:
    return f"{row.kind} {row.name}".strip() if row.type == "grant" else row.name


def _user_row(change: UserChange) -> Row:
    user, before = change.user, change.before
    old = new = None
    if before:
        old, new = _details(before, user), _details(user, before)
    elif change.action is Action.CREATE:
        new = f"{user.display_name or user.name} <{user.email or ''}>"
    name = (before or user).name.text
    return Row(_ACTIONS[change.action], "user", None, "user", name, old, new, _REASONS.get(change.action))


def _details(account: Account, other: Account) -> str:
    """The details in which `account` differs from `other`."""
    details = [
        (account.name != other.name, f"name {account.name}"),
        (account.display_name != other.display_name, f'"{account.display_name}"'),
        (account.email != other.email, f"<{account.email or ''}>"),
    ]
    return " ".join(text for differs, text in details if differs)


def _group_row(change: GroupChange) -> Row:
    reason = _REASONS.get(change.action)
    return Row(_ACTIONS[change.action], "group", None, "group", change.name.text, reason=reason)


def _action(change: Change) -> str:
    return "add" if change.before is None else "remove" if change.after is None else "change"


def _grant_row(change: Change) -> Row:
    scope, who = change.scope, change.principal
    where = "server" if scope.kind is ScopeKind.GLOBAL else scope.kind
    reason = f"not in the roster; the {where} is exclusive" if change.undeclared else None
    return Row(
        _action(change),
        "membership" if scope.kind is ScopeKind.GROUP else "grant",
        str(scope),
        who.kind.value,
        who.name.text,
        change.before and change.before.short,
        change.after and change.after.short,
        "every signed-in user" if who.kind is Kind.DEFAULT else reason,
    )
