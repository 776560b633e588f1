"""Reading what a plan needs to know, and no more."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ..model.branches import Exemptions
from ..model.declaration import Claim, Declaration
from ..model.names import Kind, Name, Principal
from ..model.scopes import GLOBAL, Scope, ScopeKind
from ..model.snapshot import Snapshot
from ..plan.guards import FREE_REMOVALS
from ..plan.match_places import match_places
from ..plan.request import Matched, Request
from .parallel import parallel
from .places import locate, look_nearby
from .reader import Reader, Reading, whole


def survey(
    reader: Reader, request: Request, *, narrow: bool = False, tolerant: bool = False
) -> tuple[Matched, Snapshot]:
    """With `narrow`, a list where only one name matters is read by filter, not whole.

    With `tolerant`, a scope that cannot be read is noted as unseen.
    """
    server, client = Snapshot(), reader.client
    if any(claim.create for claim in request.desired.claims.values()):
        server.caller = Name(client.whoami())
    if respellings := respelled(reader, request.desired, request.managed):
        request = replace(request, desired=request.desired.renamed(respellings))
    desired, managed = request.desired, request.managed
    both = managed | desired
    named = managed.principals() | desired.principals()
    searches = [partial(_find_users, reader, request, named), partial(_find_groups, reader, request, named)]
    if request.skips_stale:
        searches.append(partial(locate, client, both, [managed.ids, managed.stale, request.inherited.ids]))
    parallel(lambda search: search(server), searches, workers=3 if request.skips_stale else 1)

    matched = match_places(request, server)
    # A place that the roster has left may have moved to where the caller is no administrator.
    left = matched.managed.claims.keys() - matched.desired.claims.keys() if request.skips_stale else set()
    readings = [
        it._replace(optional=it.scope.is_place and it.scope in left)
        for it in _readings(matched, server, narrow)
    ]
    reader.read(readings, server, tolerant=tolerant)
    if not request.skips_stale and (server.moved or server.missing):
        # Without ids, only reading a list shows that its scope is gone or has moved.
        kinds = {scope: {it.kind for it in claim.entries} for scope, claim in both.claims.items()}
        reader.read(
            [Reading(new, kind) for old, new in server.moved.items() for kind in kinds.get(old, ())], server
        )
        matched = match_places(request, server)
    _classify_the_absent(reader, matched, named, server)
    if missing := [it for it in matched.desired.claims.keys() & server.missing if it.is_place]:
        # A new project needs a name that no other has.
        look_nearby(
            client, (it for it in missing if not (it.slug and matched.desired.claim(it).create)), server
        )
    return matched, server


def respelled(reader: Reader, desired: Declaration, managed: Declaration) -> dict[Principal, Principal]:
    """Outer spaces are a slip, and are dropped, unless the server or the state has just that name."""
    padded = {who for who in desired.principals() if who.name.text != who.name.text.strip()}
    directory, found = reader.directory, {}
    # A branch rule can go on exempting someone who is disabled or deleted, and in no list.
    exempt = {who for _, it, who in desired.mentions() if it.kind is Kind.RULE} if padded else set()
    for who in padded - managed.principals() if padded else ():
        plain = Principal(who.kind, Name(who.name.text.strip()))
        is_there = directory.has(who) or (who.kind is Kind.USER and directory.disabled(who.name))
        is_unlisted = who in exempt and not (directory.has(plain) or {who, plain} & {*desired.defined()})
        if not (is_there or is_unlisted):
            found[who] = plain
    return found


def _find_users(reader: Reader, request: Request, named: set[Principal], server: Snapshot) -> None:
    desired, managed, users = request.desired, request.managed, reader.directory.users
    names = {who.name for who in named if who.kind is Kind.USER}
    names.update(it.previously for it in desired.users.values() if it.previously)
    known = {**request.inherited.known_ids(), **managed.known_ids(), **managed.stale}
    ids = {who.name: number for who, number in known.items() if who.kind is Kind.USER and who.name in names}
    people = server.users = users.find(names, new=desired.users.keys() - ids.keys())
    if people is None:
        # Where the caller may not look this raises, as it should: accounts cannot be managed blind.
        server.users = users.everything() if desired.users or managed.users else None
    elif any(name not in people or people[name].id != number for name, number in ids.items()):
        server.users = users.everything()


def _find_groups(reader: Reader, request: Request, named: set[Principal], server: Snapshot) -> None:
    desired, managed, groups = request.desired, request.managed, reader.directory.groups
    names = {who.name for who in named if who.kind is Kind.GROUP}
    server.groups = groups.find(names, new=desired.groups.keys() - managed.groups.keys())
    if server.groups is None and (desired.groups or managed.groups):
        server.groups = groups.everything()
    server.missing.update(Scope.group(name) for name in names if server.lacks(Principal.group(name)))


def _readings(matched: Matched, server: Snapshot, narrow: bool) -> Iterator[Reading]:
    desired, managed = matched.desired, matched.managed
    renames = server.renames(managed.known_ids()) if narrow else {}
    for scope in {**managed.claims, **desired.claims}:
        if not (scope.is_wildcard or scope in server.missing or scope in server.moved):
            claim, previous = desired.claim(scope), managed.claim(scope)
            yield from _of_scope(
                scope, claim, previous.renamed(renames) if renames else previous, server, narrow
            )
    exempt = [(scope, it) for scope, _, it in desired.facts() if isinstance(it, Exemptions) and it.keys]
    declared = {it for _, it, _ in desired.facts() if it.kind is Kind.KEY} if exempt else set()
    # A key that is exempt and not declared may have been given its access by hand.
    doubtful = {scope for scope, value in exempt if not all(it.ids or it in declared for it in value.keys)}
    yield from (
        Reading(it, Kind.KEY)
        for it in {it for scope in doubtful for it in scope.lineage[:-1]} - server.missing
    )


def _of_scope(scope: Scope, claim: Claim, previous: Claim, server: Snapshot, narrow: bool) -> list[Reading]:
    named = {*previous.entries, *claim.entries, *claim.until}
    kinds = {subject.kind for subject in named} | claim.exclusive_kinds
    # The guard on mass removal needs the size of the scope.
    if len(previous.entries.keys() - claim.entries.keys()) > FREE_REMOVALS:
        kinds |= {Kind.USER, Kind.GROUP}
    elif narrow and len(named) == 1 and len(kinds) == 1 and not claim.exclusive:
        (who,) = named
        if who.kind in (Kind.USER, Kind.GROUP):
            # Wrongly missing an entry that is only being added costs no more than a needless write.
            return [Reading(scope, who.kind, who.name, certain=bool(previous.entries))]
    if scope.kind is ScopeKind.GROUP:
        return whole(scope)
    if scope.kind is ScopeKind.PROJECT and scope.is_personal and not claim.levels and not previous.levels:
        kinds -= {Kind.USER, Kind.GROUP}
    if scope in server.places:
        kinds.discard(Kind.DETAIL)
    elif not kinds and scope != GLOBAL:
        # Any list shows whether the scope exists.
        kinds.add(Kind.GROUP)
    return [Reading(scope, kind) for kind in sorted(kinds)]


def _classify_the_absent(reader: Reader, matched: Matched, named: set[Principal], server: Snapshot) -> None:
    """Tell the inactive users from the deleted, and set aside the grants of deleted groups."""
    desired, managed = matched.desired, matched.managed
    exclusive = [scope for scope, claim in desired.claims.items() if claim.exclusive]
    groups = {who.name for who in named if who.kind is Kind.GROUP}
    met = {who.name for scope in exclusive for who in server.at(scope) if who.kind is Kind.GROUP}
    if server.groups is not None and met - groups:
        server.groups |= reader.directory.groups.find(met - groups) or {}
    lingering = {who for scope in exclusive for who in server.lingering.get(scope, {})}
    server.set_aside_deleted(groups | met)

    # Asking about each user who is to be created would cost a request apiece.
    new = {Principal.user(it) for it in desired.users}.difference(
        matched.meanings, reader.directory.inactive()
    )
    absent = {who.name for who in (named - new) | lingering if who.kind is Kind.USER and server.lacks(who)}
    ids = {
        number
        for who, number in [*managed.known_ids().items(), *managed.stale.items()]
        if who.kind is Kind.USER
    }
    absent.update(who.name for who, number in reader.directory.inactive().items() if number in ids)
    reader.tell_inactive(absent, server)
