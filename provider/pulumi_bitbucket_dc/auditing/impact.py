"""What a plan does to people: the audit's reasoning, applied to the server before and after it."""

from collections.abc import Iterable, Set
from dataclasses import dataclass, field, replace

from ..model.entries import PUBLIC
from ..model.levels import Level, rank
from ..model.names import Kind, Name, Principal
from ..model.scopes import GLOBAL, Scope
from ..model.snapshot import Person, Snapshot
from ..plan.guards import after, holders
from ..plan.plan import Action, Plan
from ..plan.planner import with_new_places
from .difference import Difference, differences
from .effective import Reach
from .evidence import Evidence, Place
from .gaps import Part, not_seen
from .routes import Route


@dataclass(frozen=True)
class Impact:
    """A user who is renamed has the new name."""

    changes: list[Difference] = field(default_factory=list)
    kept: list[Difference] = field(default_factory=list)
    """Where a person loses a route to a scope, and keeps the level by another."""
    unlicensed: Set[Name] = frozenset()
    """Those who gain access, and will hold no licence to use it with."""
    not_seen: list[str] = field(default_factory=list)
    """What could not be read. With any, changes may be missing, or smaller than they look."""


def impact_of(plan: Plan, evidence: Evidence, scopes: Iterable[Scope], people: Set[Name]) -> Impact:
    """The changes for these people on these scopes. The evidence has their present routes there."""
    renamed = _renamed(evidence, plan)
    earlier, later = _reach(renamed), _reach(_applied(renamed, plan))
    names = {old.name: new.name for old, new in plan.renames().items()}
    asked = {names.get(it, it) for it in people} | users_with(Action.CREATE, plan)
    changes, kept = [], []
    for it in differences(earlier, later, scopes, asked):
        if it.before != it.after:
            changes.append(it)
        elif it.after and any(route.scope == it.scope and _is_lost(route, it.has) for route in it.had):
            kept.append(it)
    unlicensed = {it.user for it in changes if it.is_gain and later.status(it.user).usable is False}
    return Impact(changes, kept, unlicensed, [it.message for it in not_seen(evidence.gaps, summed=set(Part))])


def users_with(action: Action, plan: Plan) -> set[Name]:
    return {who.name for who in plan.principals(action) if who.kind is Kind.USER}


def new_places(plan: Plan) -> set[Scope]:
    return {it.scope for it in plan.places if it.action is Action.CREATE}


def _is_lost(route: Route, remaining: list[Route]) -> bool:
    return not any(
        (it.scope, it.way, it.name) == (route.scope, route.way, route.name)
        and rank(it.level) >= rank(route.level)
        for it in remaining
    )


def sees_licences(server: Snapshot) -> bool:
    groups = (Scope.group(who.name) for who in server.at(GLOBAL) if who.kind is Kind.GROUP)
    return server.unseen.isdisjoint([GLOBAL, *groups])


def _reach(evidence: Evidence) -> Reach:
    server = evidence.server
    licensed = holders(server, Level.LICENSED_USER) if sees_licences(server) else None
    return Reach(replace(evidence, server=replace(server, lingering={}), licensed=licensed))


def _renamed(evidence: Evidence, plan: Plan) -> Evidence:
    """Access follows the person, so a new name is no change."""
    renames = plan.renames()
    places = {
        scope: replace(place, owner=renames[owner].name)
        if place.owner and (owner := Principal.user(place.owner)) in renames
        else place
        for scope, place in evidence.places.items()
    }
    return replace(evidence, server=evidence.server.renamed(renames), places=places)


def _applied(evidence: Evidence, plan: Plan) -> Evidence:
    created, deleted = users_with(Action.CREATE, plan), users_with(Action.DELETE, plan)
    server, newcomers = evidence.server, set(map(Principal.user, created))
    # Bitbucket gives a deleted user's grants back to the next user of that name.
    entries = server.entries | {
        scope: server.at(scope) | {who: level for who, level in held.items() if who in newcomers}
        for scope, held in server.lingering.items()
    }
    start = with_new_places(replace(server, entries=entries, caller=Name(evidence.caller)), plan)
    users = {name: it for name, it in (server.users or {}).items() if name not in deleted}
    users |= {name: Person.named(name) for name in created}
    later = replace(server, entries=after(start, plan).entries, users=users)

    places = {
        it: replace(place, owner=None) if place.owner in deleted else place
        for it, place in evidence.places.items()
    }
    places |= dict.fromkeys(new_places(plan), Place())
    for change in plan.changes:
        if change.subject == PUBLIC and change.scope in places:
            places[change.scope] = replace(places[change.scope], public=bool(change.after))
    return replace(evidence, server=later, places=places)
