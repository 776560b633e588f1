"""What keeps a plan from being applied. Each check is small and named."""

from collections.abc import Iterator

from ..model.declaration import Declaration
from ..model.entries import ARCHIVED, NAME, Detail, Subject, keys_in, principals_in
from ..model.keys import PublicKey
from ..model.names import Kind, Name, Principal, suggestion
from ..model.scopes import Scope, ScopeKind, check_new, moved_message
from ..model.snapshot import Snapshot
from .accounts import read_only
from .changes import AnyChange
from .plan import Action, GroupChange, Plan, Problem, UserChange
from .request import Matched


def problems_of(plan: Plan, matched: Matched, server: Snapshot) -> Iterator[Problem]:
    yield from _absent_scopes(plan, matched, server)
    yield from _absent_principals(plan, matched, server)
    yield from _absent_keys(plan, matched, server)
    yield from _impossible_details(plan, server)
    yield from _taken_project_names(plan, server)
    yield from _still_named(plan, matched)
    yield from _kept_under_former_names(plan)
    yield from _read_only_memberships(plan, server)


def _absent_scopes(plan: Plan, matched: Matched, server: Snapshot) -> Iterator[Problem]:
    concerned = {each for scope in matched.desired.claims for each in scope.lineage}
    for scope in sorted(server.moved.keys() & concerned, key=Scope.order):
        if not (scope.slug and scope.its_project in server.moved):
            can_renew = scope.slug and matched.desired.claim(scope).create
            hint = f" To create another under this name, pass --accept {scope}." if can_renew else ""
            yield Problem(moved_message(scope, server.moved[scope]) + hint, scope)
    created = plan.principals(Action.CREATE)
    for scope in sorted(server.missing & concerned, key=Scope.order):
        if scope.kind is ScopeKind.GROUP:
            if Principal.group(scope.name) not in created:
                hint = suggestion(scope.name, server.groups or ()) or " Create it first."
                yield Problem(f"There is no {scope.title}.{hint}", scope)
        elif scope.lineage[1] not in server.missing:
            near = (each for each in server.places if each.kind is scope.kind)
            cure = 'Add "create: true"' if matched.request.skips_stale else "Create it first"
            hint = suggestion(scope, near) or f" {cure}, or stop declaring it."
            yield Problem(f"There is no {scope.title}.{hint}", scope)


def _absent_principals(plan: Plan, matched: Matched, server: Snapshot) -> Iterator[Problem]:
    created, renames = plan.principals(Action.CREATE), plan.renames()
    causes = {old: f'that user is being renamed. Write "{new.name}".' for old, new in renames.items()}
    losses = {(it.scope, it.subject): it for it in plan.grants if it.reduces} if renames else {}
    for change in plan.changes:
        is_given = change.after is not None and not (change.reduces and change.subject.kind is not Kind.RULE)
        for who in principals_in(change.subject, change.after) if is_given else ():
            if server.lacks(who) and who not in created:
                if who not in causes:
                    causes[who] = _why_absent(who, created, server)
                whom = "" if who == change.subject else f", exempting {who}"
                loss = losses.get((change.scope, renames.get(who, who)))
                yield Problem(f"Cannot {change}{whom}: {causes[who]}", change.scope, change.subject, loss)
    for scope, subject, who in unknown_in_wildcards(plan, matched, server):
        if who not in causes:
            yield Problem(f'"*" names {who}: {_why_absent(who, created, server)}', scope, subject)


def unknown_in_wildcards(
    plan: Plan, matched: Matched, server: Snapshot
) -> list[tuple[Scope, Subject, Principal]]:
    """Where "*" stands for no repository yet, no change shows that a name in it is a mistake."""
    wildcards = Declaration({it: claim for it, claim in matched.desired.claims.items() if it.is_wildcard})
    excused = {*plan.principals(Action.CREATE), *(it.named for it in plan.stale)}
    return [
        (scope, it, who)
        for scope, it, who in wildcards.mentions()
        if server.lacks(who) and who not in excused
    ]


def _why_absent(who: Principal, created: set[Principal], server: Snapshot) -> str:
    if server.is_inactive(who):
        return "the user is inactive. Enable the account in its directory, or remove the name."
    known = server.users if who.kind is Kind.USER else server.groups
    candidates = [*(known or ()), *(each.name for each in created if each.kind is who.kind)]
    hint = suggestion(who.name, candidates) or " Define it, or correct the name."
    return f"there is no such {who.kind}.{hint}"


def _keys_without_access(matched: Matched, server: Snapshot) -> set[PublicKey]:
    """Of the exempt keys. A rule names a key by its id, which it has only while it has some access."""
    desired = matched.desired
    if not (exempt := {key for _, _, value in desired.facts() for key in keys_in(value) if not key.ids}):
        return exempt
    declared = (it for scope, it, _ in desired.facts() if not scope.is_wildcard)
    return exempt.difference(server.known_keys(), declared)


def stale_keys(matched: Matched, server: Snapshot) -> set[PublicKey]:
    """The exempt keys that have lost their access, as opposed to those that never had any."""
    if not (keys := _keys_without_access(matched, server)):
        return keys
    earlier = {key for _, _, value in matched.managed.facts() for key in keys_in(value)}
    ended = {it for claim in matched.desired.claims.values() for it in claim.until}
    return {key for key in keys if key in earlier or key in ended}


def _absent_keys(plan: Plan, matched: Matched, server: Snapshot) -> Iterator[Problem]:
    exempt = [(it, key) for it in plan.changes for key in keys_in(it.after)]
    absent = _keys_without_access(matched, server) if exempt else set()
    for change, key in exempt:
        if key in absent and change.scope not in server.unseen:
            message = f'Cannot {change}: {key} is exempt, but has no access there. Give it some under "keys".'
            yield Problem(message, change.scope, change.subject)


def _impossible_details(plan: Plan, server: Snapshot) -> Iterator[Problem]:
    names = [(it.scope, it.name) for it in plan.places if it.action is Action.CREATE]
    names += [(it.scope, str(it.after)) for it in plan.changes if it.subject == NAME and it.scope.slug]
    for scope, name in names:
        try:
            check_new(scope, name)
        except ValueError as error:
            yield Problem(f"Cannot set up {scope.title}: {error}.", scope, NAME)
    for change in plan.changes:
        if message := archived(change, plan.after, server):
            yield Problem(message, change.scope, change.subject, blocks=change)


def archived(change: AnyChange, desired: Declaration, server: Snapshot) -> str | None:
    """Why the change cannot be made, if it is to a detail of a repository that stays archived."""
    if isinstance(change.subject, Detail) and change.subject != ARCHIVED:
        is_archived = server.other_entries.get(change.scope, {}).get(ARCHIVED)
        if is_archived and desired.claim(change.scope).entries.get(ARCHIVED) is not False:
            return f'Cannot {change}: it is archived. Apply this with "archived: false" first.'
    return None


def _taken_project_names(plan: Plan, server: Snapshot) -> Iterator[Problem]:
    new = [it for it in plan.places if it.action is Action.CREATE and not it.scope.slug]
    names = {scope: held.get(NAME) for scope, held in server.other_entries.items() if new and not scope.slug}
    names |= {it.scope: it.after for it in plan.changes if it.subject == NAME and not it.scope.slug}
    holders: dict[Name, Scope] = {}
    for scope, name in sorted(names.items(), key=lambda it: it[0] not in server.places):
        holders.setdefault(Name(str(name)), scope)
    for change in new:
        if (holder := holders.get(Name(change.name), change.scope)) != change.scope:
            message = f'Cannot {change}: {holder.title} has the name "{change.name}". Give it another "name".'
            yield Problem(message, change.scope, NAME)


def _still_named(plan: Plan, matched: Matched) -> Iterator[Problem]:
    changes: list[UserChange | GroupChange] = [*plan.users, *plan.groups]
    deleted = {change.subject: change for change in changes if change.action is Action.DELETE}
    for declared in (matched.desired, matched.skipped, matched.request.elsewhere) if deleted else ():
        for scope, subject, who in declared.mentions():
            if who in deleted:
                yield Problem(
                    f"Cannot delete {who}, which is no longer defined: {scope.title} still names it. "
                    "Remove that too, or define it again.",
                    scope,
                    subject,
                    blocks=deleted[who],
                )


def _kept_under_former_names(plan: Plan) -> Iterator[Problem]:
    formerly = {new: old for old, new in plan.renames().items()}
    for change in plan.grants if formerly else ():
        old = formerly.get(change.subject)
        if old and change.after is None and plan.after.claim(change.scope).keeps(old):
            yield Problem(
                f'Cannot {change}: keep has the former name, "{old.name}". '
                f'Add "{change.subject.name}" to keep, or take the former name out.',
                change.scope,
                change.subject,
                blocks=change,
            )


def _read_only_memberships(plan: Plan, server: Snapshot) -> Iterator[Problem]:
    for change in plan.grants:
        # A removal is tried, so that it stays owed and holds up no other.
        if change.scope.kind is ScopeKind.GROUP and change.after:
            person = (server.users or {}).get(change.subject.name)
            if person and not person.groups_editable:
                message = read_only(f'change the membership in "{change.scope.name}" of', person.name)
                yield Problem(message, change.scope, change.subject)
