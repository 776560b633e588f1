"""Applying a plan: stage by stage, in parallel and in batches, and reading back what was removed."""

import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ..api.errors import (
    AuthenticationError,
    BitbucketError,
    TokenNotAllowedError,
    UnavailableError,
    explained,
)
from ..model.branches import Exemptions
from ..model.entries import principals_in
from ..model.errors import AccessError
from ..model.names import Kind, Name, Principal
from ..model.scopes import Scope, ScopeKind
from ..model.snapshot import Snapshot
from ..plan.changes import AnyChange, Change, MembershipChange, Stage
from ..plan.outcome import Outcome, is_tolerable
from ..plan.plan import Action, GroupChange, PlaceChange, Plan, Step, UserChange
from .accounts import Accounts, patiently
from .kinds import store_of
from .kinds.details import expect_slug
from .parallel import parallel
from .reader import Reader, Reading

# After one of these, every other write would fail in the same way.
_FATAL = (AuthenticationError, UnavailableError)
# How long to wait, in turn, for a removal to show on every node of a cluster.
_PAUSES = (0.0, 0.2, 0.8)
_NO_EFFECT = "Bitbucket accepted the request, but still lists it."
_NOT_SHOWN = "Bitbucket does not show whether that is done, as the list cannot be read."


@dataclass
class Writer:
    """Applies one plan."""

    reader: Reader
    passwords: Mapping[Name, str] = field(default_factory=dict)
    """For the users that the plan creates."""
    on_progress: Callable[[int], None] = lambda _: None
    """Told how many changes each finished request made. It can raise to stop the run."""

    def __post_init__(self) -> None:
        self._client = self.reader.client
        self._accounts = Accounts(self.reader)
        self._outcome = Outcome()
        self._provisional: list[Step] = []
        self._unread: set[Step] = set()

    def apply(self, plan: Plan) -> Outcome:
        """A stage with a failure is finished and is the last, so nothing is removed if an addition fails.

        Only a failed revocation holds back no deletion, which takes more access away.
        """
        outcome, stages = self._outcome, defaultdict[Stage | None, list[Step]](list)
        for step in plan.writes:
            stages[step.stage].append(step)
        outcome.key_ids.update(plan.key_ids)
        try:
            for stage in Stage:
                failed = {step.stage for step in outcome.failures if not is_tolerable(step)}
                if failed and (stage, failed) != (Stage.DELETE, {Stage.REVOKE}):
                    break
                again = self._provisional if stage is Stage.EXEMPT else []
                self._run([*stages[stage], *again])
                self._confirm([step for step in stages[stage] if step in outcome.made])
        except AccessError as error:
            outcome.stopped = str(error)
        self._end_memberships_of_the_deleted()
        if failures := outcome.failures:
            outcome.failures = {step: failures[step] for step in plan.writes if step in failures}
        return outcome

    def _end_memberships_of_the_deleted(self) -> None:
        """A membership ends with its user or its group, whatever became of its own removal."""
        outcome = self._outcome
        deleted = {
            it.subject for it in outcome.made if isinstance(it, UserChange | GroupChange) and it.reduces
        }
        for step in [*outcome.failures, *outcome.unconfirmed]:
            if isinstance(step, MembershipChange) and deleted & {
                step.subject,
                Principal.group(step.scope.name),
            }:
                outcome.made.add(step)
                outcome.failures.pop(step, None)
        outcome.unconfirmed = [it for it in outcome.unconfirmed if it not in outcome.made]

    def _run(self, steps: Iterable[Step]) -> None:
        batches: dict[Hashable, list[Step]] = defaultdict(list)
        for step in steps:
            if isinstance(step, Change):
                batches[step.scope, store_of(step.scope, step.subject.kind).batch_key(step)].append(step)
            else:
                batches[step].append(step)

        def run(batch: list[Step]) -> None:
            self._attempt(batch)
            self.on_progress(len(batch))

        parallel(run, batches.values(), self._client.settings.concurrency)

    def _attempt(self, batch: Sequence[Step]) -> None:
        outcome = self._outcome
        outcome.uncertain.update(batch)
        try:
            self._write(batch)
            unmade: Sequence[Step] = []
        except AccessError as error:
            # A token that cannot reach /admin can still make the other removals.
            if isinstance(error, _FATAL) or (
                isinstance(error, TokenNotAllowedError) and not batch[0].reduces
            ):
                raise
            failure = str(error)
            # Bitbucket does not say how far a failed batch got, or whose fault it was. Find out.
            entries = [step for step in batch if isinstance(step, Change)]
            unmade = self._unmade(entries, refused=True) if entries else batch
            is_unclear = not entries and isinstance(error, BitbucketError) and (error.status or 0) >= 500
            if len(batch) > 1:
                for step in unmade:
                    self._attempt([step])
            elif unmade:
                outcome.failures[batch[0]] = f"Cannot {batch[0]}: {failure}" if entries else failure
            if is_unclear:
                return
        outcome.made.update(set(batch).difference(unmade))
        outcome.uncertain.difference_update(batch)

    def _write(self, batch: Sequence[Any]) -> None:
        match batch[0]:
            case GroupChange(Action.CREATE, name):
                self._accounts.create_group(name)
            case GroupChange(_, name):
                self._accounts.delete_group(name)
            case UserChange(Action.CREATE, user):
                self._accounts.create_user(user, self.passwords[user.name])
            case UserChange(Action.UPDATE, user, before) if before:
                self._accounts.update_user(before.name, user)
            case UserChange(_, user):
                self._accounts.delete_user(user)
            case PlaceChange() as change:
                self._create_place(change)
            case _:
                self._write_entries(batch)

    def _create_place(self, change: PlaceChange) -> None:
        client, scope = self._client, change.scope
        with explained(str(change)):
            if scope.slug:
                made: Any = client.create_repository(scope.name.text, change.name)
                expect_slug(made, scope)
            else:
                made = client.create_project(scope.name.text, change.name)
        self._outcome.ids[scope] = made.id

    def _write_entries(self, batch: Sequence[AnyChange]) -> None:
        first = batch[0]
        store = store_of(first.scope, first.subject.kind)(self._client, first.scope, self._outcome.key_ids)
        involved = [who for change in batch for who in principals_in(change.subject, change.after)]
        if first.scope.kind is ScopeKind.GROUP:
            involved.append(Principal.group(first.scope.name))
        is_new = first.scope in self._outcome.ids or any(map(self.reader.directory.is_new, involved))
        is_provisional = store.is_provisional(first)
        if is_new and first.after is not None:
            patiently(partial(store.write, batch))
        else:
            store.write(batch)
        if is_provisional:
            self._provisional.append(first)

    def _confirm(self, made: Sequence[Step]) -> None:
        """Learn the ids of new users, and read back all that was taken away, so that "done" is true."""
        outcome = self._outcome
        new = [it.user.name for it in made if isinstance(it, UserChange) and it.action is Action.CREATE]
        people = self._accounts.learn_ids(new)
        outcome.ids.update((Principal.user(name), person.id) for name, person in people.items())

        doubtful = [it for it in made if it.reduces or (isinstance(it, Change) and it.after is None)]
        outcome.made.difference_update(doubtful)
        outcome.unconfirmed += [it for it in doubtful if isinstance(it, Change) and it.is_hidden]
        doubtful = [it for it in doubtful if it not in outcome.unconfirmed]
        for pause in _PAUSES:
            if doubtful:
                time.sleep(pause)
                unmade = [
                    *self._unmade([it for it in doubtful if isinstance(it, Change)]),
                    *self._undeleted(doubtful),
                ]
                outcome.made.update(set(doubtful).difference(unmade))
                doubtful = unmade
        for step in doubtful:
            outcome.failures[step] = f"Cannot {step}: {_NOT_SHOWN if step in self._unread else _NO_EFFECT}"

    def _undeleted(self, steps: Sequence[Step]) -> list[Step]:
        deletions = {it.subject: it for it in steps if isinstance(it, UserChange | GroupChange)}
        return [deletions[who] for who in self.reader.directory.still_listed(deletions.keys())]

    def _unmade(self, changes: Sequence[AnyChange], *, refused: bool = False) -> list[AnyChange]:
        """Those that the server does not show as made."""
        server, lists = Snapshot(), defaultdict[tuple[Scope, Kind], list[AnyChange]](list)
        for change in changes:
            lists[change.scope, change.subject.kind].append(change)
        readings = [_reading(scope, kind, changed) for (scope, kind), changed in lists.items()]
        self.reader.read(readings, server, tolerant=True)
        self._unread.update(it for it in changes if it.scope in server.unseen)
        actual = {
            scope: server.actual(scope) | dict(server.lingering.get(scope, {}).items()) for scope, _ in lists
        }

        def is_made(change: AnyChange) -> bool:
            if change.scope in server.moved or change.scope in server.unseen:
                return False
            # Not every server lists what an inactive user holds.
            is_hidden = refused and change.inactive
            return _shows(actual[change.scope].get(change.subject), change.after) and not is_hidden

        return [change for change in changes if not is_made(change)]


def _reading(scope: Scope, kind: Kind, changes: Sequence[AnyChange]) -> Reading:
    """A filter may heed case. It proves a removal, since a plan spells that name as the server listed it."""
    change, *others = changes
    if kind is not Kind.USER or others or change.inactive:
        return Reading(scope, kind)
    return Reading(scope, kind, change.subject.name, certain=change.after is not None)


def _shows(actual: object, desired: object) -> bool:
    if isinstance(actual, Exemptions) and isinstance(desired, Exemptions):
        return actual.principals == desired.principals and len(actual.keys) == len(desired.keys)
    return actual == desired
