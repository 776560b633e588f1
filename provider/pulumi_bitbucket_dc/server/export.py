"""A server as a roster, which applies with no write."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

from ..model.branches import Exemptions, parse_branch
from ..model.declaration import Account, Claim, Declaration, LocalGroup
from ..model.entries import DEFAULT_BRANCH, DESCRIPTION, Subject, Value
from ..model.errors import AccessError
from ..model.levels import Level
from ..model.names import EVERYONE, Kind, declarable, listing
from ..model.scopes import GLOBAL, Scope, ScopeKind
from ..model.snapshot import Snapshot
from ..roster.problems import PRIVATE_KEY
from .inventory import take_inventory
from .places import note_places
from .reader import Reader, Reading


def export(
    reader: Reader, projects: Sequence[str] = (), *, exclusive: bool = False, kinds: Collection[Kind] = ()
) -> Declaration:
    """The whole server; or the grants of some projects, which name users and groups without defining any.

    `kinds` are those to export besides grants and members.
    """
    server = _read(reader, projects, kinds)
    if exclusive:
        # Disabled users keep their access, and an exclusive scope that left it out would revoke it.
        lingering = {who.name for held in server.lingering.values() for who in held if who.kind is Kind.USER}
        reader.tell_inactive(lingering, server)
    users = {
        name: Account(name, declarable(person.display_name), declarable(person.email))
        for name, person in ({} if projects else server.users or {}).items()
        # An account that only a list of grants shows has no details to manage.
        if person.editable and person.listed
    }
    claims = {} if projects else dict(_groups(server, exclusive))
    groups = {scope.name: LocalGroup(scope.name) for scope in claims}
    lists = frozenset({Kind.KEY, Kind.RULE}.intersection(kinds))
    for scope in [*([] if projects else [GLOBAL]), *server.places]:
        if scope.kind is ScopeKind.PROJECT and exclusive:
            claims[Scope.wildcard(scope.name.text)] = Claim(exclusive=True, lists=lists)
        if not scope.has_lists:
            continue
        entries = dict(_entries(server, scope, kinds))
        if scope.kind is ScopeKind.PROJECT:
            entries.setdefault(EVERYONE, None)
        if entries or exclusive:
            reach = lists if exclusive and scope.is_place else frozenset()
            claims[scope] = Claim(entries, exclusive, lists=reach)
    return Declaration(claims, users, groups)


def _read(reader: Reader, projects: Sequence[str], kinds: Collection[Kind]) -> Snapshot:
    found = take_inventory(reader, projects)
    server = found.server
    note_places([*found.projects.values(), *found.repositories.values()], server)
    places = [it for it in server.places if it.has_lists]
    readings = [Reading(it, kind) for it in places for kind in (Kind.KEY, Kind.RULE) if kind in kinds]
    readings += [Reading(it, Kind.DEFAULT_BRANCH) for it in places if it.slug and Kind.DETAIL in kinds]
    reader.read(readings, server)
    if lost := sorted({*server.missing, *server.moved}, key=Scope.order):
        titles = listing([scope.title for scope in lost])
        raise AccessError(f"Cannot export {titles}: listed, but moved or gone when read. Export again.")
    return server


def _groups(server: Snapshot, exclusive: bool) -> Iterator[tuple[Scope, Claim]]:
    """A group can be listed as deletable, and still be filled by a read-only directory."""
    for name in (name for name, group in (server.groups or {}).items() if group.deletable):
        members = server.actual(scope := Scope.group(name))
        fixed = {
            it.name for it in members if (person := server.person(it.name)) and not person.groups_editable
        }
        own = {who: level for who, level in members.items() if who.name not in fixed}
        if own or not fixed:
            yield scope, Claim(own, exclusive, frozenset(fixed if exclusive else ()))


def _entries(
    server: Snapshot, scope: Scope, kinds: Collection[Kind]
) -> Iterator[tuple[Subject, Value | None]]:
    """What a roster cannot spell is left out. No plan removes it."""
    for subject, value in server.actual(scope).items():
        if not subject.is_known:
            continue
        if isinstance(value, Exemptions):
            yield subject, Exemptions(frozenset(it for it in value.holders if it.is_known))
        elif isinstance(value, Level) or (Kind.DETAIL in kinds and _is_declarable(subject, value)):
            yield subject, value


def _is_declarable(detail: Subject, value: Value | None) -> bool:
    if not isinstance(value, str):
        return value is not None
    if detail == DEFAULT_BRANCH:
        with suppress(ValueError):
            return parse_branch(value) == value
        return False
    return bool(value if detail == DESCRIPTION else declarable(value)) and not PRIVATE_KEY.search(value)
