"""Planning only what differs between a roster and its state."""

from dataclasses import dataclass, replace

from ..model.declaration import Account, Claim, Declaration
from ..model.entries import Subject
from ..model.scopes import Scope
from .plan import Plan
from .request import Request


@dataclass(frozen=True)
class Split:
    part: Request
    """What differs."""
    rest: Declaration
    """What the state has just as the roster declares it, which is taken to be so on the server."""
    whole: Request

    def joined(self, plan: Plan) -> Plan:
        """The plan of the part, as a plan of the whole."""
        declared, known = self.whole.desired.claims, self.whole.managed.known_ids()
        named = {*self.rest.principals(), *self.rest.places()}
        ids = {it: known[it] for it in named.difference(self.rest.defined()) if it in known}
        stale = {it: number for it, number in self.whole.managed.stale.items() if it in named}
        rest = replace(self.rest, ids=ids, stale=stale)
        after = rest | plan.after
        claims = {
            scope: replace(declared[scope], entries=it.entries, owed=it.owed) if scope in declared else it
            for scope, it in after.claims.items()
        }
        defined = set(after.defined())
        ids = {it: number for it, number in after.ids.items() if it not in defined}
        return replace(plan, before=rest | plan.before, after=replace(after, claims=claims, ids=ids))


def split(request: Request) -> Split:
    desired, managed = request.desired, request.managed
    users = {
        name: it
        for name, it in managed.users.items()
        if name in desired.users and it.id and _details(it) == _details(desired.users[name])
    }
    groups = {name: it for name, it in managed.groups.items() if name in desired.groups and not it.pending}
    scopes = desired.claims.keys() | managed.claims.keys()
    # Which repositories "*" stands for depends on all the lines of its project.
    open_projects = {it.name for it in scopes if it.is_wildcard and _changes_wildcard(it, desired, managed)}
    wanted, held, rest = {}, {}, {}
    for scope in scopes:
        new, old = desired.claims.get(scope), managed.claims.get(scope)
        if scope.is_place and scope.name in open_projects:
            pass
        elif old and (
            new == old or (not new and scope.slug and Scope.wildcard(scope.name.text) in desired.claims)
        ):
            rest[scope] = old
            continue
        elif old and new and _settings(old) == _settings(new):
            same = {it for it, value in new.entries.items() if it in old.entries and old.entries[it] == value}
            rest[scope] = replace(old, entries={it: old.entries[it] for it in same})
            new, old = _without(new, same), _without(old, same)
        if new:
            wanted[scope] = new
        if old:
            held[scope] = old

    def part(whole: Declaration, claims: dict[Scope, Claim]) -> Declaration:
        own_users = {name: it for name, it in whole.users.items() if name not in users}
        return Declaration(
            claims, own_users, {name: it for name, it in whole.groups.items() if name not in groups}
        )

    unchanged, changed, earlier = Declaration(rest, users, groups), part(desired, wanted), part(managed, held)
    named = {*changed.principals(), *changed.places(), *earlier.principals(), *earlier.places()}
    ids = {it: number for it, number in managed.known_ids().items() if it in named}
    earlier = replace(earlier, ids=ids, stale={it: id_ for it, id_ in managed.stale.items() if it in named})
    # The unchanged users stay subject to the check of their ids, which those of another resource are not.
    elsewhere = request.elsewhere | Declaration(rest)
    return Split(replace(request, desired=changed, managed=earlier, elsewhere=elsewhere), unchanged, request)


def _details(user: Account) -> tuple[str | None, str | None]:
    return user.display_name, user.email


def _settings(claim: Claim) -> Claim:
    return replace(claim, entries={})


def _without(claim: Claim, same: set[Subject]) -> Claim:
    entries = {it: value for it, value in claim.entries.items() if it not in same}
    until = {it: day for it, day in claim.until.items() if it not in same}
    return replace(claim, entries=entries, until=until, exclusive=False)


def _changes_wildcard(wildcard: Scope, desired: Declaration, managed: Declaration) -> bool:
    claim = desired.claims.get(wildcard)
    return claim != managed.claims.get(wildcard) or any(
        old != claim
        for scope, old in managed.claims.items()
        if scope.slug and scope.name == wildcard.name and scope not in desired.claims
    )
