"""The edits that take into a roster what was changed by hand.

Drift is where the server differs from the state. Where the roster differs from the state too, someone has
made an edit that is not applied yet, and that stands.
"""

from collections.abc import Iterator
from dataclasses import replace

from ...model.branches import Exemptions, Rule
from ...model.declaration import NO_ID, Claim
from ...model.entries import Detail, Subject, Value, order, principals_in
from ...model.names import Kind, declarable
from ...model.scopes import Scope
from ...model.snapshot import Snapshot
from ...plan.changes import kind_of
from ...plan.plan import Action, Plan
from ...plan.request import Matched
from .edits import (
    DropDefinition,
    DropEntry,
    Edit,
    ListRepository,
    SetDetails,
    SetEntry,
    SetExemption,
    drop_mentions,
)
from .notes import what_goes
from .tidying import Tidying, rename_user


class Drift:
    def __init__(
        self, tidying: Tidying, matched: Matched, plan: Plan, server: Snapshot, *, is_settled: bool
    ) -> None:
        """`is_settled`: the last run made every removal that its exclusive scopes asked for, or owes it."""
        self._tidying, self._matched, self._plan, self._is_settled = tidying, matched, plan, is_settled
        self._server = server.renamed(plan.renames())
        self._stale = {it.named for it in plan.stale}
        managed = matched.request.managed
        self._wildcards: dict[int | None, Claim] = {
            managed.ids.get(it.its_project) or server.places.get(it.its_project): claim
            for it, claim in managed.claims.items()
            if it.is_wildcard
        }
        """The last run's, by the id of the project, whose key may have changed since."""
        self._leaving = plan.principals(Action.DELETE)

    def take(self) -> None:
        tidying = self._tidying
        self._deleted_groups()
        claims = self._matched.desired.claims
        found = {
            scope: edits for scope, claim in claims.items() if (edits := dict(self._entries(scope, claim)))
        }
        unlisted = filter(tidying.editor.is_under_wildcard, found)
        tidying.make({ListRepository(it): f'list {it.title}, with the lines of "*"' for it in unlisted})
        ready = (edits for scope, edits in found.items() if not tidying.editor.is_under_wildcard(scope))
        tidying.make({edit: text for edits in ready for edit, text in edits.items()})
        # The state has a user's new details even where the run failed to write them.
        if self._is_settled:
            self._accounts()

    def _entries(self, scope: Scope, claim: Claim) -> Iterator[tuple[Edit, str]]:
        if scope.is_wildcard or scope in self._server.missing or scope in self._server.moved:
            return
        actual, state = self._server.actual(scope), self._plan.before.claim(scope)
        # A repository that is newer than the last run was under that run's "*" all the same.
        is_new = scope.slug and scope not in self._plan.before.claims
        settings = self._wildcards.get(self._server.places.get(scope.its_project), state) if is_new else state
        for subject in sorted({*actual, *claim.entries}, key=order):
            found, wanted = _declarable(actual.get(subject)), claim.entries.get(subject)
            if found == wanted or subject in state.owed or not self._is_present(subject):
                continue
            if subject in claim.entries:
                if subject in state.entries and self._is_applied(wanted, state.entries[subject]):
                    yield from self._changed(scope, subject, wanted, found)
            elif claim.excludes(subject) and settings.excludes(subject) and subject not in claim.until:
                yield from self._added(scope, subject, found)

    def _is_applied(self, wanted: Value | None, applied: Value | None) -> bool:
        """The state can still have an exemption that is stale, and that the roster has just lost."""
        if isinstance(wanted, Exemptions) and isinstance(applied, Exemptions):
            return not any(it.is_known and self._is_present(it) for it in wanted.holders ^ applied.holders)
        return wanted == applied

    def _changed(
        self, scope: Scope, subject: Subject, wanted: Value | None, found: Value | None
    ) -> Iterator[tuple[Edit, str]]:
        edit: Edit
        if isinstance(subject, Rule) and isinstance(wanted, Exemptions) and isinstance(found, Exemptions):
            for who in sorted(wanted.holders ^ found.holders, key=order):
                edit = SetExemption(scope, subject, who, who in found.holders)
                if self._is_present(who) and not (who in found.holders and who in self._leaving):
                    yield edit, f"{'add' if who in found.holders else 'drop'} {what_goes(edit)} (by hand)"
        elif found is not None or subject.kind is Kind.DEFAULT:
            shown = "none" if found is None else _shown(scope, subject, found)
            edit = SetEntry(scope, subject, found)
            yield edit, f"set {what_goes(DropEntry(scope, subject))} to {shown} (changed by hand)"
        elif not isinstance(subject, Detail):
            yield (edit := DropEntry(scope, subject)), f"drop {what_goes(edit)} (removed by hand)"

    def _added(self, scope: Scope, subject: Subject, found: Value | None) -> Iterator[tuple[Edit, str]]:
        if found is None or not self._leaving.isdisjoint(principals_in(subject, found)):
            return
        edit = SetEntry(scope, subject, found)
        text = f"add {what_goes(DropEntry(scope, subject))}, {_shown(scope, subject, found)}"
        if not self._is_settled:
            reason = "the last run was not whole, and may have meant to remove it"
            self._tidying.leave(edit, f"Cannot {text}: {reason}. Add it by hand if it is wanted.")
        elif self._is_present(subject, found):
            yield edit, f"{text} (added by hand)"

    def _is_present(self, subject: Subject, value: Value | None = None) -> bool:
        """Whether each name in an entry is active, and means to the stack what it means to the server."""
        for who in principals_in(subject, value):
            person = self._server.person(who.name) if who.kind is Kind.USER else None
            meaning = self._matched.meanings.get(who, NO_ID)
            if (
                who in self._stale
                or self._server.lacks(who)
                or (person and meaning not in (NO_ID, person.id))
            ):
                return False
        return True

    def _deleted_groups(self) -> None:
        tidying, state = self._tidying, self._plan.before
        for change in self._plan.groups:
            who, members = change.subject, Scope.group(change.name)
            if change.action is not Action.CREATE or change.name not in state.groups:
                continue
            desired = self._matched.desired
            lines = [(scope, it) for scope, it, named in desired.mentions() if named == who]
            lines += [(members, it) for it in desired.claim(members).entries]
            values = (
                (desired.claim(scope).entries[it], state.claim(scope).entries.get(it)) for scope, it in lines
            )
            if all(self._is_applied(wanted, applied) for wanted, applied in values):
                edit = DropDefinition(who)
                if tidying.make({edit: f"drop {what_goes(edit)} (deleted by hand)"}):
                    mentions = drop_mentions(tidying.declared, {who})
                    tidying.make({it: f"drop {what_goes(it)} (deleted by hand)" for it in mentions})

    def _accounts(self) -> None:
        tidying, state = self._tidying, self._matched.request.managed.users
        edits: dict[Edit, str] = {}
        for change in self._plan.users:
            name = change.user.name
            if not (found := change.before) or name not in state:
                continue
            wanted = taken = tidying.declared.users[name]
            if wanted.display_name and wanted.display_name == state[name].display_name:
                taken = replace(taken, display_name=declarable(found.display_name) or wanted.display_name)
            if wanted.email and wanted.email == state[name].email:
                taken = replace(taken, email=declarable(found.email) or wanted.email)
            if taken != wanted:
                edit = SetDetails(change.subject, taken.display_name, taken.email)
                edits[edit] = f"set the details of {change.subject} as the server has them (changed by hand)"
        tidying.make(edits)
        for now, who in self._plan.renames().items():
            account = state.get(who.name)
            if account and now.name != tidying.declared.users[who.name].previously:
                rename_user(tidying, who, now, self._matched.meanings.get(now, NO_ID) in (NO_ID, account.id))


def _declarable(value: Value | None) -> Value | None:
    """Without the exempt keys that a roster cannot name."""
    if isinstance(value, Exemptions):
        return Exemptions(frozenset(it for it in value.holders if it.is_known))
    return value


def _shown(scope: Scope, subject: Subject, value: Value) -> str:
    return kind_of(scope, subject)(scope, subject, None, value).show(value)
