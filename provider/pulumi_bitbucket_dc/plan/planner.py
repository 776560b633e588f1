"""From what is desired, what is managed and what the server holds, to a plan."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ..model.declaration import NO_CLAIM, Claim, Declaration, Named
from ..model.entries import ARCHIVED, DESCRIPTION, FORKABLE, NAME, PUBLIC, Subject, Value
from ..model.levels import Level
from ..model.names import Kind, Name, Principal
from ..model.scopes import Scope, ScopeKind
from ..model.snapshot import Person, Snapshot
from .accounts import AccountPlanner, read_only
from .changes import AnyChange, Reason
from .checks import archived, problems_of, stale_keys, unknown_in_wildcards
from .entries import EntryPlanner
from .match_people import match_people
from .plan import Action, PlaceChange, Plan, Problem
from .request import Matched
from .warnings import warnings_of


def make_plan(matched: Matched, server: Snapshot) -> Plan:
    """The fewest changes that make the server hold what is desired. `matched` is from `match_places`."""
    matched = match_people(matched, server)
    request, desired = matched.request, matched.desired
    accounts = AccountPlanner(matched, server)
    plan = Plan(
        users=accounts.user_changes,
        groups=accounts.group_changes,
        places=list(_place_changes(matched, server)),
        stale=matched.stale,
        day=request.day,
    )
    renames = plan.renames()
    managed, skipped = matched.managed.renamed(renames), matched.skipped.renamed(renames)
    server = with_new_places(server.renamed(renames), plan)
    entries = EntryPlanner(
        desired,
        managed,
        skipped,
        request.elsewhere,
        server,
        stale={it.named: it for it in matched.stale if isinstance(it.named, Principal)},
        created=plan.principals(Action.CREATE),
        keys={number: key for key in server.known_keys() for number in key.ids},
        stale_keys=stale_keys(matched, server),
        day=request.day,
    )
    changes: list[AnyChange] = []
    before: dict[Scope, Claim] = {}
    # A name that is a mistake must not be stored, or it would pass for one that was there once.
    mistaken = {scope for scope, _, _ in unknown_in_wildcards(plan, matched, server)}
    after = {it: claim for it, claim in desired.claims.items() if it.is_wildcard and it not in mistaken}
    for scope in sorted({*desired.claims, *managed.claims, *skipped.claims}, key=Scope.order):
        if not scope.is_wildcard:
            found, before[scope], claim = entries.plan(scope)
            changes += found
            if scope in desired.claims or claim != NO_CLAIM:
                after[scope] = claim

    changes, impossible = _without_impossible_repairs(_with_creators(changes, plan), before, matched, server)
    earlier = replace(managed, claims={it: before[it] for it in managed.claims if not it.is_wildcard})
    later = Declaration(after, accounts.users, accounts.groups, stale=skipped.stale)
    # Nor must a mistaken key or slug.
    later = later.without({it for it in desired.places() if it in server.missing or it in server.moved})
    hand = matched.renamed_by_hand
    plan = replace(
        plan,
        changes=changes,
        key_ids={key: number for number, key in entries.keys.items()},
        before=replace(earlier, ids=_ids(earlier, managed, server)),
        after=replace(later, ids=_ids(later, managed, server)),
        next_names={
            old.name: renames.get(now, now).name
            for old, now in ({who: who for who in renames} | dict(hand)).items()
        },
    )
    return replace(
        plan,
        problems=list(
            dict.fromkeys([*matched.problems, *accounts.problems, *problems_of(plan, matched, server)])
        ),
        warnings=[*matched.warnings, *accounts.warnings, *impossible, *warnings_of(plan, matched, server)],
    )


def _place_changes(matched: Matched, server: Snapshot) -> Iterator[PlaceChange]:
    desired, managed, renews = matched.desired, matched.managed, matched.request.renews
    defined = {scope for it in (desired, managed) for scope, claim in it.claims.items() if claim.create}
    for scope in sorted(defined, key=Scope.order):
        claim = desired.claim(scope)
        if claim.create and (scope in server.missing or (scope in server.moved and renews(scope))):
            yield PlaceChange(
                Action.CREATE, scope, str(claim.entries.get(NAME, scope.slug or scope.name.text))
            )
        elif claim.create and not managed.claim(scope).create:
            yield PlaceChange(Action.ADOPT, scope)
        elif not (claim.create or matched.skipped.claim(scope).create):
            yield PlaceChange(Action.RELEASE, scope)


def with_new_places(server: Snapshot, plan: Plan) -> Snapshot:
    """The server with the plan's projects and repositories, as Bitbucket makes them."""
    if not (new := [change for change in plan.places if change.action is Action.CREATE]):
        return server
    fresh: Mapping[Subject, Value] = {DESCRIPTION: "", PUBLIC: False, FORKABLE: True, ARCHIVED: False}
    creator = {Principal.user(server.caller): Level.PROJECT_ADMIN}
    caller = {server.caller: Person.named(server.caller, listed=False)}
    return replace(
        server,
        users=None if server.users is None else caller | server.users,
        entries=server.entries | {it.scope: dict(creator) for it in new if not it.scope.slug},
        other_entries=server.other_entries | {it.scope: {NAME: it.name, **fresh} for it in new},
        missing=server.missing - {it.scope for it in new},
        moved={old: now for old, now in server.moved.items() if all(old != it.scope for it in new)},
    )


def _with_creators(changes: list[AnyChange], plan: Plan) -> list[AnyChange]:
    new = {change.scope for change in plan.places if change.action is Action.CREATE}
    return [
        replace(it, reason=Reason.CREATOR)
        if it.scope in new and it.subject.kind is Kind.USER and it.before
        else it
        for it in changes
    ]


def _without_impossible_repairs(
    changes: list[AnyChange], before: Mapping[Scope, Claim], matched: Matched, server: Snapshot
) -> tuple[list[AnyChange], list[Problem]]:
    """Drift that no run could repair blocks nothing: in a read-only directory, or an archived repository."""
    possible, warnings = [], []
    cause: str | None
    for it in changes:
        person = server.person(it.subject.name) if it.scope.kind is ScopeKind.GROUP else None
        if person and not person.groups_editable:
            cause = read_only(f'change the membership in "{it.scope.name}" of', person.name)
        else:
            cause = archived(it, matched.desired, server)
        is_drift = cause and (
            it.reason is Reason.EXCLUSIVE
            or (it.after is not None and before[it.scope].entries.get(it.subject) == it.after)
            or (it.scope.slug and it.scope not in matched.request.desired.claims)
        )
        if is_drift:
            warnings.append(Problem(f"Skipped. {cause}", it.scope, it.subject))
        else:
            possible.append(it)
    return possible, warnings


def _ids(declared: Declaration, managed: Declaration, server: Snapshot) -> dict[Named, int]:
    """Of the users that are only named, and of the places. A user who is gone keeps the one that it had."""
    earlier = managed.known_ids()

    def of(name: Name) -> int | None:
        person = server.person(name)
        return (person and person.id) or earlier.get(Principal.user(name))

    ids: dict[Named, int | None] = {scope: server.places.get(scope) for scope in declared.places()}
    ids.update((Principal.user(it), of(it)) for it in declared.names(Kind.USER) - declared.users.keys())
    return {named: number for named, number in ids.items() if number}
