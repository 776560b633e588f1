"""Refusals of plans that are valid but dangerous."""

from collections import Counter
from collections.abc import Iterator

from ..model.levels import Level, administers, rank
from ..model.names import Kind, Name, Principal
from ..model.scopes import GLOBAL, Scope, ScopeKind
from ..model.snapshot import Snapshot
from .changes import AnyChange, GrantChange, Reason, kind_of
from .plan import Action, Plan

FREE_REMOVALS = 10
FREE_SHARE = 0.25


def dangerous(plan: Plan) -> list[AnyChange]:
    """The changes that take an entry or a protection away, apart from those that nobody chose just now."""
    return [
        change
        for change in plan.changes
        if (change.after is None or change.opens)
        and change.reason not in (Reason.ENDED, Reason.CREATOR)
        and not (change.owed and change.inactive)
    ]


def count_removals(plan: Plan) -> int:
    return len(dangerous(plan)) + len(plan.principals(Action.DELETE))


def how_to_allow(removals: int) -> str:
    return (
        f"If that is meant, set allowRemovals to {removals} "
        f"(--allow-removals {removals}, or BBACCESS_ALLOW_REMOVALS={removals})."
    )


def mass_removal(plan: Plan, server: Snapshot, allowed: int) -> Iterator[str]:
    """Refuse to remove more than 10 things and 25%: of a scope, of a kind, or of all that is managed."""
    if (removed := count_removals(plan)) <= max(allowed, FREE_REMOVALS):
        return
    removals, before = dangerous(plan), plan.before
    going = Counter(change.plural for change in removals)
    going.update(f"{who.kind}s" for who in plan.principals(Action.DELETE))
    managed = Counter(
        kind_of(scope, it).plural for scope, it, _ in before.facts() if it.kind is not Kind.DETAIL
    )
    managed.update(it.plural for it in removals if it.subject not in before.claim(it.scope).entries)
    managed.update(users=len(before.users), groups=len(before.groups))
    sizes = {
        scope: max(len(server.actual(scope)), len(before.claim(scope).entries))
        for scope in {it.scope for it in removals}
    }
    shares = [
        *(
            (count, sizes[scope], f"in {scope.title}")
            for scope, count in Counter(it.scope for it in removals).most_common()
        ),
        (removed, managed.total(), "managed"),
        *((count, max(managed[kind], count), f"{kind} managed") for kind, count in going.most_common()),
    ]
    for count, size, where in shares:
        if count > FREE_REMOVALS and count > size * FREE_SHARE:
            verb = "remove or open" if any(change.opens for change in removals) else "remove"
            yield (
                f"Refusing to {verb} {removed} things at once, with {count} of the {size} {where}. "
                + how_to_allow(removed)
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
    leavers = deleted | {change.subject for change in reductions if change.before is Level.MEMBER}
    if caller_level is Level.SYS_ADMIN:
        # While this caller keeps that level there is a system administrator, whoever else leaves.
        leavers = {who for who in leavers if who == me or who.kind is Kind.GROUP}
    if leavers or me in plan.renames():
        scopes.add(GLOBAL)
    return scopes & {GLOBAL} if administers(caller_level) else scopes


def lock_out(plan: Plan, server: Snapshot, caller: Name, scopes: set[Scope]) -> Iterator[str]:
    """Refuse to take away the caller's last route to the rights in use, or the last system administrator.

    `server` holds the grants that reach `scopes`, the caller's memberships, and the members of the
    groups of system administrators. A route that the caller may not see counts as neither had nor lost.
    """
    me = Principal.user(caller)
    if me in plan.principals(Action.DELETE) or me in plan.renames():
        yield f"Refusing to delete or rename {me}: it is the account in use. Run as another administrator."
        return
    server = server.renamed(plan.renames())
    outcome = after(server, plan)
    for scope in sorted(scopes, key=Scope.order):
        had, routes = _rights(server, me, scope)
        if administers(had) and had and rank(_rights(outcome, me, scope)[0]) < rank(had):
            yield (
                f"Refusing to lock out {me}, the account in use: it would lose {had.short} on {scope.title}, "
                f"held as {' and '.join(routes)}. Keep that, apply another route first, or run as another "
                "administrator."
            )
            return
    if _system_administrators(server) and not _system_administrators(outcome):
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


def _apply(held: dict[Principal, Level], change: GrantChange) -> None:
    if change.after:
        held[change.subject] = change.after
    else:
        held.pop(change.subject, None)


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
