"""Which user or group each name stands for today. Access follows the id, not the spelling."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from ..model.declaration import NO_ID, Account, Claim, Declaration, Named
from ..model.names import Kind, Name, Principal
from ..model.snapshot import Snapshot
from .plan import Problem
from .recovery import confirm_creations
from .request import Matched
from .stale import Cause, Stale

_TOKEN_USER = "access-token-user/"


def match_people(matched: Matched, server: Snapshot) -> Matched:
    """Carry the state to its users' present names, and set aside the lines that name the wrong ones."""
    managed, recovered = confirm_creations(matched.managed, server)
    ids = managed.known_ids()
    services: set[Named] = {who for who in managed.principals() if _is_service(who, server)}
    identities = _Identities(matched, server)
    desired = replace(
        matched.desired, users={name: identities.account(it) for name, it in matched.desired.users.items()}
    )
    named = desired.principals()
    stale = {who: line for who in named if (line := identities.staleness(who, desired.users))}
    problems = list(matched.problems)
    if not matched.request.skips_stale:
        problems += [_renamed(who, it.now) for who, it in stale.items() if it.now and it.now not in named]
        stale = {who: line for who, line in stale.items() if line.cause is Cause.SERVICE}
    # The stale places' lines name users too, and who those were must not be forgotten meanwhile.
    waiting = matched.request.desired.principals() - named if matched.stale else set()
    remembered: dict[Named, int] = {
        who: number
        for who in [*stale, *waiting]
        if (number := identities.meaning(who)) or (number is not None and who in stale and stale[who].is_lost)
    }
    # The user of a key goes with the key, and its line must not become a mistake then.
    remembered |= {who: NO_ID for who, line in stale.items() if line.cause is Cause.SERVICE}
    # A line can name an inactive user from the start, or have a namesake accepted who is inactive.
    absent = (who for who, line in stale.items() if line.cause is Cause.INACTIVE)
    remembered |= {who: number for who in absent if (number := server.inactive[who.name].id)}
    return replace(
        matched,
        desired=desired.without(set(stale)),
        managed=_as_meant(managed.without(services), ids, server),
        skipped=_as_meant(matched.skipped, matched.meanings, server)
        | replace(_skipped(desired, stale), stale=remembered),
        stale=[*matched.stale, *_lines(desired, stale)],
        renamed_by_hand=server.renames(ids),
        problems=problems,
        warnings=[*matched.warnings, *recovered],
    )


def _as_meant(declared: Declaration, ids: Mapping[Named, int], server: Snapshot) -> Declaration:
    """Under its users' present names. A deleted user's entries are no claim on whoever has the name now."""
    users = {who: ids[who] for who in declared.principals() if who in ids}
    renames = server.renames(users)
    void = (who for who, number in users.items() if who not in renames and _is_namesake(who, number, server))
    return declared.without(set(void)).renamed(renames)


def _is_service(who: Principal, server: Snapshot) -> bool:
    return who.kind is Kind.USER and (
        who.name in server.services or (who.name.key.startswith(_TOKEN_USER) and server.lacks(who))
    )


def _is_namesake(who: Principal, number: int | None, server: Snapshot) -> bool:
    person = server.person(who.name) if number else None
    return bool(person and person.id not in (number, NO_ID))


class _Identities:
    def __init__(self, matched: Matched, server: Snapshot) -> None:
        self._request, self._meanings, self._server = matched.request, matched.meanings, server
        known = matched.managed.known_ids() if server.inactive else {}
        # Some servers do not tell an inactive user's id. It is then taken to be the last one seen.
        presumed = {known.get(Principal.user(name)): it for name, it in server.inactive.items() if not it.id}
        self._by_id = {n: it for n, it in presumed.items() if n} | server.by_id() if matched.meanings else {}

    @cached_property
    def _named(self) -> set[Principal]:
        return self._request.desired.principals()

    def meaning(self, who: Principal) -> int | None:
        """The id that the name stood for, or else the former name did. None: never seen."""
        account = self._request.desired.users.get(who.name) if who.kind is Kind.USER else None
        if who not in self._meanings and account and account.previously:
            who = Principal.user(account.previously)
        return self._meanings.get(who)

    def account(self, account: Account) -> Account:
        """With `previously` as the name that a known user has today, where that is ours to change."""
        request, who = self._request, Principal.user(account.name)
        # With both names managed, the planner refuses the rename.
        if not (number := self.meaning(who)) or request.managed.users.keys() >= {
            account.name,
            account.previously,
        }:
            return account
        person, is_new_name = self._by_id.get(number), who not in self._meanings
        if person and person.name not in request.desired.users and person.name not in self._server.inactive:
            # Other lines may mean this user by the present name, which a rename would take from under them.
            today = Principal.user(person.name)
            is_in_use = today in self._named and self._meanings.get(today, number) == number
            is_free = person.editable and not (self._server.person(account.name) or is_in_use)
            if is_new_name or is_free:
                return replace(account, previously=person.name)
        return replace(account, previously=None) if account.previously else account

    def staleness(self, who: Principal, defined: Mapping[Name, Account]) -> Stale | None:
        request, server = self._request, self._server
        if who.kind is Kind.GROUP:
            # A group has no id, so one of the same name is the same. One that is defined is made again.
            is_gone = who in self._meanings and who.name not in request.desired.groups and server.lacks(who)
            return Stale(who, Cause.DELETED) if is_gone else None
        if _is_service(who, server):
            return Stale(who, Cause.SERVICE)
        number, account, holder = self.meaning(who), defined.get(who.name), server.person(who.name)
        original = self._by_id.get(number or NO_ID)
        if original and account and account.previously == original.name:
            return None
        was_gone = number == NO_ID and who in request.managed.stale
        has_left = was_gone or (original and original.name != who.name)
        is_same = holder and not has_left and not _is_namesake(who, number, server)
        is_accepted = (holder or account) and (request.accepts(who) or who.name in request.elsewhere.users)
        if number is None or is_same or is_accepted or server.users is None:
            return Stale(who, Cause.INACTIVE) if who.name in server.inactive else None
        cause = Cause.REPLACED if holder else Cause.MOVED if original else Cause.DELETED
        return Stale(who, cause, Principal.user(original.name) if original else None, bool(account))


def _renamed(who: Principal, now: Named) -> Problem:
    return Problem(
        f'User "{who.name}" is now named "{now.name}". Declare that name, and apply it before you declare '
        "the old one for someone else.",
        subject=who,
    )


def _lines(desired: Declaration, stale: Mapping[Principal, Stale]) -> Iterator[Stale]:
    if stale:
        yield from (replace(stale[who], subject=who) for who in sorted(desired.defined()) if who in stale)
        for scope, subject, who in desired.mentions():
            if who in stale:
                yield replace(stale[who], scope=scope, subject=subject)


def _skipped(desired: Declaration, stale: Mapping[Principal, Stale]) -> Declaration:
    """What the stale lines say of those whom they meant."""
    meant = {who: original for who, line in stale.items() if (original := line.original)}
    claims = {
        scope: Claim({it: value for it, value in claim.entries.items() if it in meant})
        for scope, claim in (desired.claims.items() if meant else ())
        if not meant.keys().isdisjoint(claim.entries)
    }
    users = {name: it for name, it in desired.users.items() if Principal.user(name) in meant}
    return Declaration(claims, users).renamed(meant)
