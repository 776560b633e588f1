"""The edits that bring a roster up to date: its stale lines, and those that have ended."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import chain

from ...model.branches import Rule
from ...model.declaration import NO_ID, Declaration, Named, title_of
from ...model.entries import keys_in
from ...model.names import Kind, Name, Principal
from ...model.scopes import Scope
from ...model.snapshot import Snapshot
from ...plan.checks import stale_keys
from ...plan.guards import FREE_REMOVALS
from ...plan.plan import Plan
from ...plan.request import Matched
from ...plan.stale import Cause, Stale
from ..loading import LoadedRoster
from .editor import Editor
from .edits import (
    DropDefinition,
    DropEntry,
    DropOutlasted,
    Edit,
    MovePlace,
    RenameUser,
    SetExemption,
    drop_keeps,
    drop_mentions,
    is_kept,
)
from .notes import Note, place_of, what_goes

CAUSES = {
    Cause.DELETED: "deleted",
    Cause.INACTIVE: "inactive",
    Cause.REPLACED: "replaced by a namesake",
    Cause.SERVICE: "it stands for a key or a token",
}


@dataclass
class Tidying:
    """The edits so far, as the reader is told of them. Lines are those of the files as they were."""

    editor: Editor
    original: LoadedRoster
    done: list[Note] = field(default_factory=list)
    left: list[Note] = field(default_factory=list)
    """What needs an edit, and did not get it."""
    outlook: list[str] = field(default_factory=list)
    """What the edits mean for the next `up`."""
    origins: dict[Scope, Scope] = field(default_factory=dict)
    """Where each place was written that has followed a move."""

    @property
    def declared(self) -> Declaration:
        return self.editor.roster.declaration

    def make(self, edits: Mapping[Edit, str]) -> bool:
        """Each comes with what it does, as an order. Gives whether all were made."""
        left = self.editor.make(edits)
        for edit, text in edits.items():
            if edit in left:
                self.leave(edit, f"Cannot {text}: {left[edit]}. Edit it by hand.")
            else:
                self.done.append(self._note(edit, text))
                self.origins |= {edit.new: edit.subject} if isinstance(edit, MovePlace) else {}
        return not left

    def leave(self, edit: Edit, text: str) -> None:
        self.left.append(self._note(edit, text))

    def _note(self, edit: Edit, text: str) -> Note:
        scope, subject = place_of(edit, self.original.declaration)
        if scope and scope.is_place:
            scope = self.origins.get(scope, scope)
            scope = scope._replace(name=self.origins.get(scope.its_project, scope).name)
        return Note(*self.original.locate(scope, subject), text)


def drop_ended(tidying: Tidying, plan: Plan, server: Snapshot) -> None:
    edits: dict[Edit, str] = {}
    removed = {(it.scope, it.subject) for it in plan.changes if it.after is None}
    for scope, claim in tidying.declared.claims.items():
        for subject, last in claim.until.items():
            if last < plan.day:
                edit = DropEntry(scope, subject)
                edits[edit] = f"drop {what_goes(edit)} (ended on {last})"
                if subject in server.actual(scope) and (scope, subject) not in removed:
                    tidying.outlook.append(
                        f"The access of {subject} to {scope.title} has ended, and no `up` will remove it: it "
                        "is kept, or this stack never managed it. Remove it by hand."
                    )
    if (count := sum(it.ended is not None for it in plan.changes)) > FREE_REMOVALS:
        tidying.outlook.append(
            f"Without their lines, {count} ended entries are ordinary removals, which the guard on mass "
            "removal counts. Run `up` before `tidy`, or give it --allow-removals."
        )
    for fact in chain(*tidying.editor.roster.merger.facts.values()):
        if (
            fact.subject
            and fact.until
            and fact.until < plan.day
            and DropEntry(fact.scope, fact.subject) not in edits
        ):
            line = DropOutlasted(fact.scope, fact.subject, fact.until)
            edits[line] = f"drop a line of {what_goes(line)} (ended on {fact.until}, though another lasts)"
    tidying.make(edits)


def drop_stale_keys(tidying: Tidying, matched: Matched, server: Snapshot) -> None:
    """The exemptions of keys that have lost their access."""
    keys = stale_keys(matched, server)
    edits = [
        SetExemption(scope, rule, key, False)
        for scope, rule, value in tidying.declared.facts()
        if isinstance(rule, Rule)
        for key in keys.intersection(keys_in(value))
    ]
    tidying.make({edit: f"drop {what_goes(edit)} (it has no access)" for edit in edits})


def follow_renames(tidying: Tidying, matched: Matched, plan: Plan, server: Snapshot) -> None:
    for who, line in _stale_people(tidying, plan).items():
        if isinstance(now := line.now, Principal):
            person = server.person(now.name)
            rename_user(tidying, who, now, matched.meanings.get(now, NO_ID) in (NO_ID, person and person.id))


def drop_stale_people(
    tidying: Tidying, matched: Matched, plan: Plan, exists: Callable[[Principal], bool]
) -> None:
    gone = {who: line for who, line in _stale_people(tidying, plan).items() if not line.now}
    declared, applied = tidying.declared, plan.before.principals()
    for who, line in [*gone.items()]:
        if line.cause is Cause.INACTIVE and line.named not in applied:
            del gone[who]
            text = (
                f"The lines of {who} stay: they wait for the account to be enabled, and were never applied."
            )
            tidying.leave(DropDefinition(who), text)
    edits = drop_mentions(declared, set(gone))
    for who, line in gone.items():
        if who.kind is Kind.USER and who.name in declared.users:
            if line.cause is Cause.INACTIVE and _would_be_deleted(line.named.name, matched, plan):
                text = f"The definition of {who} stays: without it, `up` would delete the account."
                tidying.leave(DropDefinition(who), text)
            else:
                edits.append(DropDefinition(who))
    deleted = (who for who, it in gone.items() if it.cause is Cause.DELETED and who.kind is Kind.USER)
    edits += drop_keeps(declared, deleted, exists)
    causes: dict[object, str] = {who: CAUSES[line.cause] for who, line in gone.items()}
    tidying.make({edit: f"drop {what_goes(edit)} ({causes[edit.subject]})" for edit in edits})
    tidying.outlook += [
        f'User "{who.name}" is inactive, not deleted, and will come back without that access.'
        for who, line in gone.items()
        if line.cause is Cause.INACTIVE and any(edit.subject == who for edit in edits)
    ]


def _stale_people(tidying: Tidying, plan: Plan) -> dict[Principal, Stale]:
    as_written = tidying.editor.roster.as_written
    stale = {as_written(it.named): it for it in plan.stale if isinstance(it.named, Principal)}
    return dict(sorted(stale.items()))


def _would_be_deleted(name: Name, matched: Matched, plan: Plan) -> bool:
    account = plan.before.users.get(name)
    return bool(account and (matched.request.delete_adopted or not account.adopted))


def rename_user(tidying: Tidying, who: Principal, now: Principal, is_free: bool) -> None:
    edit, text = RenameUser(who, now), f'rename {who} to "{now.name}"'
    if not is_free:
        tidying.leave(edit, name_is_taken(text, now))
        return
    # Where the new name has a line already, that line is the one in force.
    declared = tidying.declared
    edits: list[Edit] = [
        DropEntry(scope, who) for scope, it in declared.claims.items() if {who, now} <= it.entries.keys()
    ]
    edits += [DropDefinition(who)] if {who.name, now.name} <= declared.users.keys() else []
    doubles = {it: f'drop {what_goes(it)} (now "{now.name}", who has a line there)' for it in edits}
    if tidying.make(doubles) and (who in tidying.declared.principals() or is_kept(tidying.declared, who)):
        tidying.make({edit: text})


def name_is_taken(text: str, new: Named) -> str:
    return (
        f"Cannot {text}: to this stack, {title_of(new)} is still another. Edit it by hand, and pass --accept "
        "to the next `up`."
    )
