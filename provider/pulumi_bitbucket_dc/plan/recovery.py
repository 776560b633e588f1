"""How far the state can be trusted after an interrupted run, or at a new address."""

from collections.abc import Mapping
from dataclasses import replace

from ..model.declaration import NO_ID, Declaration, Named
from ..model.names import Kind, Name, Principal, listing
from ..model.scopes import Scope, ScopeKind
from ..model.snapshot import Snapshot
from .accounts import edit
from .plan import Problem


def confirm_creations(managed: Declaration, server: Snapshot) -> tuple[Declaration, list[Problem]]:
    """Of the users and groups that an interrupted run meant to create, keep those that are its work."""
    users, groups, ours = dict(managed.users), dict(managed.groups), []
    for name, user in managed.users.items():
        if user.id is None:
            if (person := server.person(name)) and person.was_created_as(user):
                users[name] = replace(user, id=person.id)
                ours.append(Principal.user(name))
            else:
                del users[name]
    for name, group in managed.groups.items():
        if group.pending:
            if server.lacks(Principal.group(name)) or _has_strangers(name, managed, server):
                del groups[name]
            else:
                groups[name] = replace(group, pending=False)
                ours.append(Principal.group(name))
    warning = Problem(
        f"These exist, and are taken to be the work of an interrupted run: {listing(ours)}. If someone else "
        "made one, run `bbaccess release` with --user or --group and apply again, to adopt it instead."
    )
    return replace(managed, users=users, groups=groups), [warning] if ours else []


def without_place_ids(managed: Declaration) -> Declaration:
    """On another server, the id of a project or a repository would lead to a stranger's."""
    return replace(
        managed,
        ids={it: number for it, number in managed.ids.items() if not isinstance(it, Scope)},
        stale={it: NO_ID if isinstance(it, Scope) else number for it, number in managed.stale.items()},
    )


def after_server_move(managed: Declaration, ids: Mapping[Named, int], server: Snapshot) -> Declaration:
    """The state, as far as a server that may be another one confirms it. `ids` are from the old address.

    A user stays ours with the same details. A group has no id: it stays ours if no name has another id, and
    it has some entries, all as they were left, and no other members.
    """
    found: dict[Named, int] = {Principal.user(it.name): number for number, it in server.by_id().items()}
    is_another = any(ids.get(it, number) != number for it, number in [*found.items(), *server.places.items()])
    users = {
        name: replace(it, adopted=True) if (person := server.person(name)) and edit(person, it) else it
        for name, it in managed.users.items()
    }
    evidence: dict[Name, list[bool]] = {name: [False] if is_another else [] for name in managed.groups}
    for scope, claim in managed.claims.items():
        actual = server.actual(scope)
        for who, level in claim.levels.items():
            if scope.kind is ScopeKind.GROUP or who.kind is Kind.GROUP:
                group = scope.name if scope.kind is ScopeKind.GROUP else who.name
                evidence.get(group, []).append(actual.get(who) == level)
    groups = {
        name: group
        for name, group in managed.groups.items()
        if group.adopted
        or (evidence[name] and all(evidence[name]) and not _has_strangers(name, managed, server))
    }
    claims = {scope: replace(it, pending=frozenset(it.entries)) for scope, it in managed.claims.items()}
    return replace(managed, claims=claims, users=users, groups=groups)


def _has_strangers(group: Name, managed: Declaration, server: Snapshot) -> bool:
    scope = Scope.group(group)
    return not server.at(scope).keys() <= managed.claim(scope).entries.keys()
