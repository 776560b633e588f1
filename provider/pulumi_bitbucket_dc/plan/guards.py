"""Refusals of plans that are valid but dangerous."""

from collections import Counter
from collections.abc import Iterator

from ..model.levels import Level, administers, rank
from ..model.names import Kind, Name, Principal
from ..model.scopes import GLOBAL, Scope, ScopeKind
from ..model.snapshot import Snapshot
from .changes import Action, Change, Plan

FREE_REMOVALS = 10
FREE_SHARE = 0.25


def mass_removal(plan: Plan, server: Snapshot, allowed: int) -> Iterator[str]:
    """Refuse to remove more than 10 things and more than 25% of those managed, or of one scope."""
    removals = [change for change in plan.grants if change.after is None]
    removed = len(removals) + len(plan.principals(Action.DELETE))
    if removed <= max(allowed, FREE_REMOVALS):
        return
    before = plan.before
    managed = len(before.users) + len(before.groups) + sum(1 for _ in before.facts())
    managed += sum(change.undeclared for change in removals)
    shares = [
        (count, len(server.at(scope)), f"in {scope.title}")
        for scope, count in Counter(change.scope for change in removals).most_common()
    ]
    for count, size, where in [*shares, (removed, managed, "managed")]:
        if count > FREE_REMOVALS and count > size * FREE_SHARE:
            yield (
                f"Refusing to remove {removed} things at once, with {count} of the {size} {where}. "
                f"If that is meant, set allowRemovals to {removed} "
                f"(--allow-removals {removed}, or BBACCESS_ALLOW_REMOVALS={removed})."
            )
            return


def endangered(plan: Plan, caller: Name, caller_level: Level | None) -> set[Scope]:
    """The scopes where the plan could cost someone the rights that `lock_out` protects.

    It needs no survey, so the usual harmless change costs no request.
    """
    me = Principal.user(caller)
    deleted = plan.principals(Action.DELETE)
    reductions = [change for change in plan.grants if change.reduces]
    scopes = {change.scope for change in reductions if administers(change.before)}
    leavers = deleted | {change.principal for change in reductions if change.before is Level.MEMBER}
    if caller_level is Level.SYS_ADMIN:
        # While this caller keeps that level there is a system administrator, whoever else leaves.
        leavers = {who for who in leavers if who == me or who.kind is Kind.GROUP}
    if leavers or caller in plan.renames():
        scopes.add(GLOBAL)
    return scopes & {GLOBAL} if administers(caller_level) else scopes


def lock_out(plan: Plan, standing: Snapshot, caller: Name, scopes: set[Scope]) -> Iterator[str]:
    """Refuse to take away the caller's last route to the rights in use, or the last system administrator.

    `standing` holds the grants that reach `scopes`, the caller's memberships, and the members of the
    groups of system administrators. A route that the caller may not see counts as neither had nor lost.
    """
    me = Principal.user(caller)
    if me in plan.principals(Action.DELETE) or caller in plan.renames():
        yield f"Refusing to delete or rename {me}: it is the account in use. Run as another administrator."
        return
    standing = standing.with_users_renamed(plan.renames())
    outcome = after(standing, plan)
    for scope in sorted(scopes, key=Scope.order):
        had, routes = _rights(standing, me, scope)
        if administers(had) and had and rank(_rights(outcome, me, scope)[0]) < rank(had):
            yield (
                f"Refusing to lock out {me}, the account in use: it would lose {had.short} on {scope.title}, "
                f"held as {' and '.join(routes)}. Keep that, apply another route first, or run as another "
                "administrator."
            )
            return
    if _system_administrators(standing) and not _system_administrators(outcome):
        yield "Refusing to remove the last system administrator. Give sys-admin to someone else first."


def after(server: Snapshot, plan: Plan) -> Snapshot:
    """The grants and memberships once the plan is applied."""
    entries = {scope: dict(held) for scope, held in server.entries.items()}
    for change in plan.grants:
        _apply(entries.setdefault(change.scope, {}), change)
    deleted = plan.principals(Action.DELETE)
    return Snapshot(
        {
            scope: {who: level for who, level in held.items() if who not in deleted}
            for scope, held in entries.items()
        }
    )


def _apply(held: dict[Principal, Level], change: Change) -> None:
    if change.after:
        held[change.principal] = change.after
    else:
        held.pop(change.principal, None)


def _rights(server: Snapshot, user: Principal, scope: Scope) -> tuple[Level | None, list[str]]:
    """A user's highest level on a scope, and the routes to that level."""
    routes = [
        (level.on(scope.kind), str(who) if who == user else f"a member of {who}")
        for source in scope.lineage
        for who, level in server.at(source).items()
        if who == user or (who.kind is Kind.GROUP and user in server.at(Scope.group(who.name)))
    ]
    best = max((level for level, _ in routes), key=rank, default=None)
    return best, sorted({route for level, route in routes if level == best})


def holders(server: Snapshot, lowest: Level) -> set[Name]:
    """The users with at least this global level, directly or through a group."""
    names: set[Name] = set()
    for who, level in server.at(GLOBAL).items():
        if rank(level) >= rank(lowest):
            members = server.at(Scope(ScopeKind.GROUP, who.name)) if who.kind is Kind.GROUP else [who]
            names.update(member.name for member in members)
    return names


def _system_administrators(server: Snapshot) -> set[Name]:
    return holders(server, Level.SYS_ADMIN)
