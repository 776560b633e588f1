"""The changes that make one scope hold what is declared, whatever the kind of each entry."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, replace
from datetime import date, timedelta

from ..model.branches import Exemptions
from ..model.declaration import NO_ID, Claim, Declaration
from ..model.entries import Subject, Value, order
from ..model.keys import PublicKey
from ..model.names import Kind, Principal
from ..model.scopes import Scope
from ..model.snapshot import Snapshot
from .changes import AnyChange, Reason, kind_of
from .stale import Cause, Stale

# Bitbucket keeps a deleted user's grants for 7 days.
_REVIVABLE_FOR = timedelta(days=8)


@dataclass(frozen=True)
class EntryPlanner:
    """Everything is under the names that things will have."""

    desired: Declaration
    managed: Declaration
    skipped: Declaration
    elsewhere: Declaration
    server: Snapshot
    stale: Mapping[Principal, Stale]
    created: Set[Principal]
    keys: Mapping[int, PublicKey]
    """Those that the server showed, by id."""
    stale_keys: Set[PublicKey]
    """Exempt keys that have lost their access, and with it their id."""
    day: date

    def plan(self, scope: Scope) -> tuple[list[AnyChange], Claim, Claim]:
        """The changes, and what is managed in the scope before and after them."""
        claim, actual = self.desired.claim(scope), self.server.actual(scope)
        if scope in self.server.unseen:
            # It is taken to be as it was left, so that a removal is tried, and stays owed.
            actual = {**self.managed.claim(scope).entries, **actual}
        previous = _confirmed(self.managed.claim(scope), actual)
        entries = {it: self._applicable(value, actual.get(it)) for it, value in claim.entries.items()}
        changes = list(self._declared(scope, entries, actual, previous))
        if not (claim.exclusive or previous.entries.keys() - entries or scope in self.skipped.claims):
            return changes, previous, replace(claim, entries=entries)

        skipped, spared = self.skipped.claim(scope), self.elsewhere.claim(scope).entries
        kept = {
            it: previous.entries.get(it, value)
            for it, value in skipped.entries.items()
            if it in previous.entries or actual.get(it) == value
        }
        revived = [who for who in self.server.lingering.get(scope, {}) if who in self.created]
        owed: dict[Subject, date] = {}
        # The server's own subjects come first, since they carry its ids.
        for subject in sorted(dict.fromkeys([*actual, *revived, *previous.entries]), key=order):
            was = previous.entries.get(subject)
            if (
                any(subject in it for it in (entries, skipped.entries, spared))
                or claim.keeps(subject)
                or skipped.keeps(subject)
                or not kind_of(scope, subject).is_removable
                or (was is None and not claim.excludes(subject))
            ):
                continue
            before, absence = self._held(scope, subject, actual.get(subject), was)
            if absence is Cause.DELETED and (before is None or subject in previous.owed):
                # Bitbucket has refused, or shows nothing to remove. The debt waits for the name's return.
                since = previous.owed.get(subject, self.day)
                if before or (subject.kind is Kind.USER and self.day - since < _REVIVABLE_FOR):
                    kept[subject], owed[subject] = was, since
            elif before is not None:
                ended = claim.until.get(subject) or skipped.until.get(subject)
                reason = Reason.ENDED if ended else Reason.EXCLUSIVE if was is None else Reason.DECLARED
                change = kind_of(scope, subject)(scope, subject, before, None, reason, ended, absence)
                is_hidden = absence is Cause.INACTIVE and self.server.inactive[subject.name].id == NO_ID
                changes.append(replace(change, owed=subject in previous.owed, is_hidden=is_hidden))
        after = replace(claim, entries=kept | entries, owed=owed)
        return changes, previous, replace(after, create=True) if skipped.create else after

    def _held(
        self, scope: Scope, subject: Subject, actual: Value | None, managed: Value | None
    ) -> tuple[Value | None, Cause | None]:
        """What there is to remove, and whether its holder is inactive or deleted."""
        if not (isinstance(subject, Principal) and self.server.lacks(subject)):
            return actual, None
        # Not every server lists what an inactive user holds, so a list proves no absence.
        listed = actual or self.server.lingering.get(scope, {}).get(subject)
        if subject in self.created:
            return listed or (managed if subject.kind is Kind.USER else None), None
        if self.server.is_inactive(subject):
            return listed or managed, Cause.INACTIVE
        return listed, Cause.DELETED

    def _declared(
        self,
        scope: Scope,
        entries: Mapping[Subject, Value | None],
        actual: Mapping[Subject, Value | None],
        previous: Claim,
    ) -> Iterator[AnyChange]:
        if self.stale_keys:
            entries = {
                it: Exemptions(value.holders - self.stale_keys) if isinstance(value, Exemptions) else value
                for it, value in entries.items()
            }
        differing = [it for it, value in entries.items() if actual.get(it) != value]
        # A key or a rule is changed by the server's id for it.
        located: dict[Subject, Subject] = (
            {it: it for it in actual if not isinstance(it, Principal)} if differing else {}
        )
        for subject in sorted(differing, key=order):
            is_untold = subject in actual and actual[subject] is None
            if not (is_untold and previous.entries.get(subject) == entries[subject]):
                kind = kind_of(scope, subject)
                yield kind(scope, located.get(subject, subject), actual.get(subject), entries[subject])

    def _applicable(self, value: Value | None, actual: Value | None) -> Value | None:
        """A rule protects even where one of its exemptions is stale. That one is neither added nor taken."""
        if not isinstance(value, Exemptions):
            return value
        held = actual.holders if isinstance(actual, Exemptions) else frozenset()
        keys = {self.keys.get(key.ids[0], key) if key.ids else key for key in value.keys}
        keys.update(it for it in held if isinstance(it, PublicKey) and not it.is_known)
        current = {who for who in value.principals if who not in self.stale}
        meant = {self.stale[who].original or who for who in value.principals if self._is_spared(who)}
        staying = {who for who in meant if who in held}
        if held != {*current, *staying, *keys} - self.stale_keys:
            # The whole list is sent, and a name that the server does not take would fail it.
            staying = {who for who in staying if not self.server.lacks(who)}
        return Exemptions(frozenset([*current, *staying, *keys]))

    def _is_spared(self, who: Principal) -> bool:
        return who in self.stale and (self.stale[who].original is not None or self.server.lacks(who))


def _confirmed(claim: Claim, actual: Mapping[Subject, Value | None]) -> Claim:
    """Only what was applied is managed."""
    if not claim.pending:
        return claim
    entries = {
        it: value for it, value in claim.entries.items() if it not in claim.pending or actual.get(it) == value
    }
    return replace(claim, entries=entries, pending=frozenset())
