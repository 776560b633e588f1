"""The flaws of a roster that only the server can show."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from ..model.declaration import Declaration
from ..model.names import Principal
from ..model.scopes import GLOBAL, Scope
from ..plan.plan import Action, Plan, Problem
from ..plan.request import Request
from ..roster.loading import LoadedRoster


def forbidden_adoptions(roster: LoadedRoster, plan: Plan) -> dict[Principal, Problem]:
    """Whoever fills a group gets its rights, and one that exists already may hold some anywhere."""
    return {
        it.subject: Problem(
            f"Refusing to adopt {it.subject}: a delegated file adopts no group, as one that exists may hold "
            "rights elsewhere. Choose another name. To hand it over, apply the file once undelegated.",
            Scope.group(it.name),
        )
        for it in plan.groups
        if it.action is Action.ADOPT and it.name in roster.delegated_groups
    }


def without_defining(request: Request, groups: Collection[Principal]) -> Request:
    """As if these groups were only named: their members and their level on the server are left alone."""
    desired, theirs = request.desired, {Scope.group(who.name) for who in groups}
    claims = {scope: claim for scope, claim in desired.claims.items() if scope not in theirs}
    if GLOBAL in claims:
        entries = {who: level for who, level in claims[GLOBAL].entries.items() if who not in groups}
        keep = claims[GLOBAL].keep | {who.name for who in groups}
        claims[GLOBAL] = replace(claims[GLOBAL], entries=entries, keep=keep)
    defined = {name: it for name, it in desired.groups.items() if Principal.group(name) not in groups}
    return replace(request, desired=replace(desired, claims=claims, groups=defined))


def doubled_names(desired: Declaration, respelled: Mapping[Principal, Principal]) -> Iterator[Problem]:
    """Lines for `"ana "` and for `ana` are about two users only where the server has both."""
    if not respelled:
        return
    lists: dict[Scope | None, Mapping[Principal, object]] = {None: {it: it for it in desired.defined()}}
    for place, claim in desired.claims.items():
        lists[place] = {who: (level, claim.until.get(who)) for who, level in claim.levels.items()}
    for scope, given in lists.items():
        first: dict[Principal, Principal] = {}
        for who in given:
            if given[other := first.setdefault(respelled.get(who, who), who)] != given[who]:
                yield Problem(f'{who} and "{other.name}" are the same {who.kind}. Keep one.', scope, who)
