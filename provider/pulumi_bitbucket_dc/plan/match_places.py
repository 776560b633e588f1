"""Which project or repository each name stands for today. Access follows the id, not the spelling."""

from collections.abc import Mapping
from dataclasses import replace

from ..model.declaration import NO_ID, Claim, Declaration, Named
from ..model.scopes import Scope, moved_message
from ..model.snapshot import Snapshot
from .plan import Problem
from .request import Matched, Request
from .stale import Cause, Stale


def match_places(request: Request, server: Snapshot) -> Matched:
    """Carry the state to where its places are, set aside the stale lines, and expand "*"."""
    desired, meanings, locator = request.desired, request.meanings(), _Locator(server)
    matched = Matched(request, meanings, desired, _carried(request.managed, locator))
    if not request.skips_stale:
        declared = desired.claims.keys() | request.elsewhere.claims.keys()
        lost = [(old, new) for old, new in sorted(server.moved.items()) if new not in declared]
        return replace(matched, problems=[Problem(moved_message(old, new), old) for old, new in lost])

    stale = _stale_places(request, meanings, server, locator)
    current, skipped = {}, dict[Scope, Claim]()
    for scope, claim in desired.claims.items():
        if not (line := stale.get(scope.its_project if scope.is_wildcard else scope)):
            current[scope] = claim
        elif isinstance(line.now, Scope):
            # Two former names can lead to one place.
            home = Scope.wildcard(line.now.name.text) if scope.is_wildcard else line.now
            skipped[home] = skipped[home] | claim if home in skipped else claim
    listed = {*desired.claims, *skipped}
    remembered = {
        scope: meanings[scope]
        or (server.places.get(line.now, NO_ID) if isinstance(line.now, Scope) else NO_ID)
        for scope, line in stale.items()
        if scope in meanings
    }
    return replace(
        matched,
        desired=replace(desired, claims=_expanded(current, listed, server)),
        skipped=Declaration(_expanded(skipped, listed, server), stale=dict(remembered.items())),
        stale=[line for scope, line in stale.items() if not (scope.slug and scope.its_project in stale)],
    )


class _Locator:
    def __init__(self, server: Snapshot) -> None:
        self._server = server
        self._by_id = {(scope.kind, number): scope for scope, number in server.places.items()}

    def find(self, scope: Scope, number: int) -> Scope | None:
        """Where the place is that had this name and id. Without an id, only a redirect can tell."""
        server, passed = self._server, set[Scope]()
        while scope in server.moved and scope not in passed:
            passed.add(scope)
            scope = server.moved[scope]
        # A redirect can lead to where the caller may not look.
        if number and server.knows(scope):
            return self._by_id.get((scope.kind, number))
        return None if scope in server.missing else scope


def _carried(managed: Declaration, locator: _Locator) -> Declaration:
    """What was granted in a deleted place went with it."""
    claims: dict[Scope, Claim] = {}
    for scope, claim in managed.claims.items():
        if home := locator.find(scope, managed.ids.get(scope, NO_ID)) if scope.is_place else scope:
            claims[home] = claims[home] | claim if home in claims else claim
    return replace(managed, claims=claims)


def _stale_places(
    request: Request, meanings: Mapping[Named, int], server: Snapshot, locator: _Locator
) -> dict[Scope, Stale]:
    stale: dict[Scope, Stale] = {}
    for scope in sorted(request.desired.places(), key=Scope.order):
        number, is_taken = meanings.get(scope), scope in server.places
        if number is None:
            # A new line is as stale as its project, unless the stack manages that repository already.
            if scope.its_project in stale and not _is_managed(server.places.get(scope), request.managed):
                stale[scope] = replace(stale[scope.its_project], now=None)
            continue
        was_gone = number == NO_ID and scope in request.managed.stale
        home = None if was_gone and is_taken else locator.find(scope, number)
        is_defined = request.desired.claim(scope).create
        is_wanted_again = request.renews(scope) or (request.accepts(scope) and is_defined and not home)
        is_accepted = (
            request.accepts(scope) if is_taken else is_wanted_again and scope.its_project not in stale
        )
        if home != scope and not is_accepted:
            cause = Cause.REPLACED if is_taken else Cause.MOVED if home else Cause.DELETED
            stale[scope] = Stale(scope, cause, home, is_defined, scope)
    return stale


def _is_managed(repository_id: int | None, managed: Declaration) -> bool:
    return any(isinstance(it, Scope) and it.slug and n == repository_id for it, n in managed.ids.items())


def _expanded(claims: dict[Scope, Claim], listed: set[Scope], server: Snapshot) -> dict[Scope, Claim]:
    wildcards = {scope.name: claim for scope, claim in claims.items() if scope.is_wildcard}
    unlisted = (it for it in server.places if it.slug and it.name in wildcards and it not in listed)
    return claims | {scope: wildcards[scope.name] for scope in unlisted}
