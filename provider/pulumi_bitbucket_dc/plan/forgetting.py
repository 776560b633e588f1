"""What a stack manages once one person has been offboarded."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..model.branches import Exemptions
from ..model.declaration import NO_ID, Declaration, Named
from ..model.entries import Subject, Value
from ..model.names import Kind, Principal
from ..model.scopes import Scope, ScopeKind
from .offboarding import Leaver, Offboarding
from .outcome import Outcome
from .stale import Cause


def names_of(leaver: Leaver, declared: Declaration, managed: Declaration) -> list[Principal]:
    """What a roster and its state call this person. The server's name is first, if it is one of them."""
    who, person = leaver.who, leaver.person
    ids = {**managed.known_ids(), **managed.stale}
    meant = leaver.server.by_id().get(ids.get(who, NO_ID))
    names = [] if meant and meant.name != person.name else [who]
    names += [
        it for it, number in ids.items() if isinstance(it, Principal) and number and number == person.id
    ]
    # A plan drops the outer spaces of a name that the server does not have with them.
    padded = (it for it in declared.names(Kind.USER) if it.is_odd and not leaver.server.person(it))
    names += [Principal.user(it) for it in padded if Principal.user(it.text.strip()) in names]
    # A rename that is declared, and not yet applied.
    names += [
        Principal.user(name)
        for name, it in declared.users.items()
        if it.previously and Principal.user(it.previously) in names and not leaver.server.person(name)
    ]
    return list(dict.fromkeys(names))


def forget(
    managed: Declaration,
    names: Sequence[Principal],
    offboarding: Offboarding,
    outcome: Outcome,
    *,
    still_written: Iterable[Principal],
    from_keep: bool,
) -> Declaration:
    """Without the person, apart from the removals that the server has not shown, which are owed.

    Only what the stack managed can be owed. Its runs may lack the rights for anything else.
    """
    leaver, plan, who = offboarding.leaver, offboarding.plan, names[0]
    known = managed.renamed(dict.fromkeys(names, who))
    unmade = {(it.scope, it.subject) for it in plan.changes if it not in outcome.made}
    made = {(it.scope, it.subject) for it in plan.changes if it in outcome.made}
    places = {(scope.kind, number): scope for scope, number in leaver.server.places.items()}

    def is_done(scope: Scope, subject: Subject) -> bool:
        now = places.get((scope.kind, known.ids.get(scope, NO_ID)), scope)
        return (now, subject) in made or ((now, subject) not in unmade and _was_seen(now, leaver))

    def stripped(scope: Scope, subject: Subject, value: Value | None) -> Value | None:
        if isinstance(value, Exemptions) and is_done(scope, subject):
            return Exemptions(value.holders - {who})
        return value

    owed = {
        scope: it for scope, subject, it in known.facts() if subject == who and not is_done(scope, leaver.who)
    }
    rest = known.without({who, *names})
    claims = {
        scope: replace(
            claim,
            entries={it: stripped(scope, it, value) for it, value in claim.entries.items()},
            keep=claim.keep - {it.name for it in names if from_keep and _was_seen(scope, leaver)},
        )
        for scope, claim in rest.claims.items()
    }
    for scope, level in owed.items():
        claim = claims[scope]
        claims[scope] = replace(
            claim, entries={**claim.entries, who: level}, owed={**claim.owed, who: plan.day}
        )
    users = dict(rest.users)
    if who.name in known.users and any(it in outcome.failures for it in plan.users):
        users[who.name] = known.users[who.name]
    # A name that stands for nobody makes its lines stale, and they give nothing until someone accepts it.
    barred: dict[Named, int] = dict.fromkeys(still_written, NO_ID)
    after = Declaration(claims, users, rest.groups, rest.ids, {**rest.stale, **barred})
    number = leaver.person.id or known.known_ids().get(who)
    if number and who.name not in users and who in after.principals():
        return replace(after, ids={**rest.ids, who: number})
    return after


def _was_seen(scope: Scope, leaver: Leaver) -> bool:
    """Whether the lists that were read prove what the user holds there."""
    server = leaver.server
    if scope.is_wildcard:
        return True
    if leaver.is_hidden or leaver.absence is Cause.DELETED:
        return False
    if scope.kind is ScopeKind.GROUP:
        return leaver.are_groups_seen
    # Where nothing was hidden, a place that no list showed is gone.
    return not leaver.gaps or (scope in server.entries and scope not in server.unseen)
