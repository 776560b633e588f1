"""What the reader of a plan should know, though it can be applied."""

from collections.abc import Iterator
from datetime import timedelta

from ..model.declaration import NOTHING
from ..model.entries import Subject, keys_in
from ..model.names import Name, listing
from ..model.scopes import Scope
from ..model.snapshot import Snapshot
from .checks import stale_keys
from .plan import Action, Plan, Problem
from .request import Matched
from .stale import Cause, spelling

_NOTICE = timedelta(days=14)


def warnings_of(plan: Plan, matched: Matched, server: Snapshot) -> Iterator[Problem]:
    yield from _stale_exemptions(matched, server)
    yield from _namesakes_with_access(plan, server)
    yield from _unread_scopes(server)
    yield from _revivals(plan, server)
    yield from _debts_of_the_deleted(plan, matched)
    yield from _endings(plan, matched, server)
    yield from _needless_accepts(matched)


def _stale_exemptions(matched: Matched, server: Snapshot) -> Iterator[Problem]:
    keys = stale_keys(matched, server)
    for scope, rule, value in matched.desired.facts() if keys else ():
        for key in filter(keys.__contains__, keys_in(value)):
            message = f"Stale line, skipped: {key} is exempt, but has no access any more."
            yield Problem(f'{message} Delete the exemption, or give it some under "keys".', scope, rule)


def _namesakes_with_access(plan: Plan, server: Snapshot) -> Iterator[Problem]:
    """Bitbucket can pass a deleted user's grants on to the next account of that name."""
    namesakes = [(it.scope, it.named) for it in plan.stale if it.cause is Cause.REPLACED]
    changing = {(it.scope, it.subject) for it in plan.changes} if namesakes else set()
    for scope, who in namesakes:
        if scope and who in server.at(scope) and (scope, who) not in changing:
            message = f"The namesake {who} has access to {scope.title}, which this stack did not give."
            yield Problem(f"{message} Accept the name, or remove that by hand.", scope)


def _unread_scopes(server: Snapshot) -> Iterator[Problem]:
    for scope in sorted(server.unseen, key=Scope.order):
        why = server.failures.get(scope, "The account in use does not administer it.")
        yield Problem(f"As {scope.title} cannot be read, it is taken to be as the last run left it. {why}")


def _revivals(plan: Plan, server: Snapshot) -> Iterator[Problem]:
    if not (created := plan.principals(Action.CREATE)) or not server.lingering:
        return
    planned = {(change.scope, change.subject) for change in plan.grants}
    for scope, entries in sorted(server.lingering.items()):
        for who, level in sorted(entries.items()):
            if who in created and (scope, who) not in planned:
                yield Problem(
                    f"A deleted {who} still has {level.short} on {scope.title}, and creating that name again "
                    "may revive it. Choose another name, or revoke it afterwards."
                )


def _debts_of_the_deleted(plan: Plan, matched: Matched) -> Iterator[Problem]:
    # After a destroy there is no later run.
    is_last = matched.request.desired is NOTHING
    cure = "Leave the name unused until then." if is_last else "A run in that time removes it."
    scopes: dict[Subject, list[str]] = {}
    for scope, claim in plan.after.claims.items():
        for subject in claim.owed:
            scopes.setdefault(subject, []).append(scope.title)
    for who, titles in scopes.items():
        yield Problem(
            f"Owed: {who} is deleted, and for 7 days may come back with access to {listing(titles)}. " + cure
        )


def _endings(plan: Plan, matched: Matched, server: Snapshot) -> Iterator[Problem]:
    removed = {(change.scope, change.subject) for change in plan.changes if change.after is None}
    for scope, claim in matched.desired.claims.items():
        for subject, last in claim.until.items():
            what = f"The access of {subject} to {_place(scope)}"
            if plan.day <= last <= plan.day + _NOTICE:
                yield Problem(f"{what} ends on {last}.", scope, subject)
            elif last < plan.day and subject in server.at(scope) and (scope, subject) not in removed:
                yield Problem(
                    f"{what} ended on {last}, but stays: it is kept, or this stack never managed it. "
                    "Remove it by hand, or make the scope exclusive.",
                    scope,
                    subject,
                )


def _place(scope: Scope) -> str:
    return f"the other repositories of {scope.name}" if scope.is_wildcard else scope.title


def _needless_accepts(matched: Matched) -> Iterator[Problem]:
    if matched.request.skips_stale and matched.request.accept:
        defined = (scope for scope, claim in matched.desired.claims.items() if claim.create)
        known = {Name("all"), *(Name(spelling(named)) for named in [*matched.meanings, *defined])}
        for name in sorted(matched.request.accept - known):
            yield Problem(f'There is nothing to accept as "{name}": the stack has never seen that name.')
