"""From what is wanted, what is managed and what the server holds, to a plan."""

from collections.abc import Iterator, Set
from dataclasses import replace

from ..model.declaration import Declaration
from ..model.names import Kind, Name, Principal, suggestion
from ..model.scopes import Scope, ScopeKind, moved_message
from ..model.snapshot import Snapshot
from .accounts import Ownership, read_only
from .changes import Action, Change, Plan, Problem

NOTHING = Declaration()


def make_plan(
    wanted: Declaration,
    managed: Declaration,
    server: Snapshot,
    *,
    elsewhere: Declaration = NOTHING,
    inherited: Declaration = NOTHING,
    delete_adopted: bool = False,
) -> Plan:
    """Plan the fewest changes that make the server hold `wanted`.

    `elsewhere` is what the rest of the program declares, which is never removed. `inherited` holds the
    users and groups that other resources of the stack have owned so far.
    """
    owned = Ownership(wanted, managed, server, elsewhere, inherited, delete_adopted)
    followed = {
        old: new for old, new in server.moved.items() if new in wanted.claims or new in elsewhere.claims
    }
    plan = Plan(
        users=owned.user_changes,
        groups=owned.group_changes,
        before=managed.with_users_renamed(owned.next_names).with_scopes_moved(followed),
        after=Declaration(wanted.claims, owned.users, owned.groups, _ids_of_named_users(wanted, server)),
        next_names=owned.next_names,
    )
    server = server.with_users_renamed(plan.renames())
    created = plan.principals(Action.CREATE)
    scopes = sorted(wanted.claims.keys() | plan.before.claims.keys(), key=Scope.order)
    grants = [change for scope in scopes for change in _changes(scope, plan, server, elsewhere, created)]
    plan = replace(plan, grants=grants)
    return replace(
        plan,
        problems=[
            *owned.problems,
            *_absent_scopes(plan, server, created),
            *_absent_principals(plan, server, created),
            *_still_named(plan, wanted | elsewhere),
            *_kept_under_former_names(plan),
            *_read_only_memberships(plan, server),
        ],
        warnings=[*owned.warnings, *_revivals(plan, server, created)],
    )


def _ids_of_named_users(wanted: Declaration, server: Snapshot) -> dict[Name, int]:
    people = server.users or {}
    named = wanted.names(Kind.USER) - wanted.users.keys()
    return {name: people[name].id for name in named if name in people}


def _changes(
    scope: Scope, plan: Plan, server: Snapshot, elsewhere: Declaration, created: Set[Principal]
) -> Iterator[Change]:
    claim, held = plan.after.claim(scope), server.at(scope)
    for principal, level in sorted(claim.levels.items()):
        if held.get(principal) != level:
            yield Change(scope, principal, held.get(principal), level)
    revived = {who: level for who, level in server.lingering.get(scope, {}).items() if who in created}
    previous, spared = plan.before.claim(scope).levels, elsewhere.claim(scope).levels
    for principal, level in sorted((revived | held).items()):
        if principal in claim.levels or principal in spared or claim.keeps(principal):
            continue
        if previous.get(principal) or claim.excludes(principal):
            yield Change(scope, principal, level, None, undeclared=not previous.get(principal))


def _absent_scopes(plan: Plan, server: Snapshot, created: Set[Principal]) -> Iterator[Problem]:
    for old, new in sorted(server.moved.items()):
        if old in plan.after.claims or old in plan.before.claims:
            yield Problem(moved_message(old, new), old)
    concerned = {each for scope in plan.after.claims for each in scope.lineage}
    for scope in sorted(server.missing & concerned, key=Scope.order):
        if scope.kind is ScopeKind.GROUP:
            if Principal.group(scope.name) not in created:
                hint = suggestion(scope.name, server.groups or ()) or " Create it first."
                yield Problem(f"There is no {scope.title}.{hint}", scope)
        elif scope.lineage[1] not in server.missing:
            near = (each for each in server.nearby if each.kind is scope.kind)
            hint = suggestion(scope, near) or " Create it in Bitbucket first, or stop declaring it."
            yield Problem(f"There is no {scope.title}.{hint}", scope)


def _absent_principals(plan: Plan, server: Snapshot, created: Set[Principal]) -> Iterator[Problem]:
    hints: dict[Principal, str] = {}
    for change in plan.grants:
        who = change.principal
        if change.after and server.lacks(who) and who not in created:
            if who not in hints:
                known = server.users if who.kind is Kind.USER else server.groups
                candidates = [*(known or ()), *(each.name for each in created if each.kind is who.kind)]
                hints[who] = suggestion(who.name, candidates) or " Define it, or correct the name."
            yield Problem(f"Cannot {change}: there is no such {who.kind}.{hints[who]}", change.scope, who)


def _still_named(plan: Plan, declared: Declaration) -> Iterator[Problem]:
    if not (deleted := plan.principals(Action.DELETE)):
        return
    for scope, who, _ in declared.facts():
        if who in deleted:
            yield Problem(
                f"Cannot delete {who}, which is no longer defined: {scope.title} still names it. "
                "Remove that too, or define it again.",
                scope,
                who,
            )


def _kept_under_former_names(plan: Plan) -> Iterator[Problem]:
    formerly = {Principal.user(new): Principal.user(old) for old, new in plan.renames().items()}
    for change in plan.grants:
        old = formerly.get(change.principal)
        if old and change.after is None and plan.after.claim(change.scope).keeps(old):
            yield Problem(
                f'Cannot {change}: keep has the former name, "{old.name}". '
                f'Add "{change.principal.name}" to keep, or take the former name out.',
                change.scope,
                change.principal,
            )


def _read_only_memberships(plan: Plan, server: Snapshot) -> Iterator[Problem]:
    for change in plan.grants:
        if change.scope.kind is ScopeKind.GROUP:
            person = (server.users or {}).get(change.principal.name)
            if person and not person.groups_editable:
                message = read_only(f'change the membership in "{change.scope.name}" of', person.name)
                yield Problem(message, change.scope, change.principal)


def _revivals(plan: Plan, server: Snapshot, created: Set[Principal]) -> Iterator[str]:
    planned = {(change.scope, change.principal) for change in plan.grants}
    for scope, entries in sorted(server.lingering.items()):
        for who, level in sorted(entries.items()):
            if who in created and (scope, who) not in planned:
                yield (
                    f"A deleted {who} still has {level.short} on {scope.title}, and creating that name again "
                    "may revive it. Choose another name, or revoke it afterwards."
                )
