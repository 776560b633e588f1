"""The edits that bring a roster up to date: its stale lines, and those that have ended."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from ..model.declaration import NO_ID, Declaration, Named, title_of
from ..model.entries import NAME
from ..model.names import Kind, Name, Principal
from ..model.scopes import Scope
from ..model.snapshot import Snapshot
from ..plan.plan import Plan
from ..plan.request import Matched
from ..plan.stale import Cause, Stale
from .editor import Editor
from .edits import (
    DropDefinition,
    DropEntry,
    DropKeep,
    DropPlace,
    Edit,
    MovePlace,
    RenameUser,
    drop_mentions,
    is_kept,
)
from .loading import LoadedRoster
from .notes import Note, note_on, what_goes

_CAUSES = {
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
                self.done.append(note_on(self.original, edit, text))
        return not left

    def leave(self, edit: Edit, text: str) -> None:
        self.left.append(note_on(self.original, edit, text))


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
    tidying.make(edits)


def mend_people(
    tidying: Tidying, matched: Matched, plan: Plan, server: Snapshot, is_group: Callable[[Name], bool]
) -> None:
    stale = {it.named: it for it in plan.stale if isinstance(it.named, Principal)}
    for who, line in sorted(stale.items()):
        if line.cause is Cause.INACTIVE and who not in matched.meanings:
            del stale[who]
            text = (
                f"The lines of {who} stay: they wait for the account to be enabled, and were never applied."
            )
            tidying.leave(DropDefinition(who), text)
    gone, declared = {who: it for who, it in stale.items() if not it.now}, tidying.declared
    edits = drop_mentions(declared, set(gone))
    for who, line in gone.items():
        if who.kind is Kind.USER and who.name in declared.users:
            if line.cause is Cause.INACTIVE and _would_be_deleted(who, matched, plan):
                text = f"The definition of {who} stays: without it, `up` would delete the account."
                tidying.leave(DropDefinition(who), text)
            else:
                edits.append(DropDefinition(who))
        # `keep` does not tell a user from a group of the same name.
        if line.cause is Cause.DELETED and who.kind is Kind.USER and is_kept(declared, who):
            edits += [] if is_group(who.name) else [DropKeep(who)]
    causes: dict[object, str] = {who: _CAUSES[line.cause] for who, line in gone.items()}
    tidying.make({edit: f"drop {what_goes(edit)} ({causes[edit.subject]})" for edit in edits})
    tidying.outlook += [
        f'User "{who.name}" is inactive, not deleted, and will come back without that access.'
        for who, line in sorted(gone.items())
        if line.cause is Cause.INACTIVE and any(edit.subject == who for edit in edits)
    ]
    for who, line in sorted(stale.items()):
        if isinstance(now := line.now, Principal):
            person = server.person(now.name)
            rename_user(tidying, who, now, matched.meanings.get(now, NO_ID) in (NO_ID, person and person.id))


def _would_be_deleted(who: Principal, matched: Matched, plan: Plan) -> bool:
    account = plan.before.users.get(who.name)
    return bool(account and (matched.request.delete_adopted or not account.adopted))


def rename_user(tidying: Tidying, who: Principal, now: Principal, is_free: bool) -> None:
    edit, text = RenameUser(who, now), f'rename {who} to "{now.name}"'
    if not is_free:
        tidying.leave(edit, _taken(text, now))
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


def mend_places(tidying: Tidying, matched: Matched, server: Snapshot) -> None:
    """Projects follow their keys, then repositories their moves. What was deleted goes last."""
    stale = {it.named: it for it in _with_repositories(matched, server) if isinstance(it.named, Scope)}
    keys: dict[Name, Name] = {}
    stuck: set[Scope] = set()
    for old, line in sorted(stale.items(), key=lambda it: (bool(it[0].slug), it[0].order())):
        here = old._replace(name=keys.get(old.name, old.name))
        if not isinstance(new := line.now, Scope) or here == new:
            continue
        name = server.other_entries.get(new, {}).get(NAME) if old.slug else None
        edit = MovePlace(
            here, new, str(name) if name and NAME in tidying.declared.claim(here).entries else None
        )
        text = f"follow {old.title} to {new}"
        if new in tidying.declared.places():
            tidying.leave(edit, f"Cannot {text}, which has lines of its own. Merge the two by hand.")
        elif matched.meanings.get(new, NO_ID) not in (NO_ID, server.places.get(new)):
            tidying.leave(edit, _taken(text, new))
        elif tidying.make({edit: text}):
            keys |= {} if old.slug else {old.name: new.name}
            continue
        stuck.add(old.its_project)
    # A project's lines would take with them those of a repository that lives on elsewhere.
    gone = {old: line for old, line in stale.items() if not line.now and old not in stuck}
    edits: dict[Edit, str] = {}
    for old, line in gone.items():
        if not (old.slug and old.its_project in gone):
            here = old._replace(name=keys.get(old.name, old.name))
            edits[DropPlace(here)] = f"drop {old.title} ({_CAUSES[line.cause]})"
    tidying.make(edits)


def _with_repositories(matched: Matched, server: Snapshot) -> Iterator[Stale]:
    """A plan reports a stale project alone, though each repository in it has a fate of its own."""
    yield from matched.stale
    projects = {it.named for it in matched.stale}
    by_id = {number: scope for scope, number in server.places.items() if scope.slug}
    for scope, number in matched.skipped.stale.items():
        if isinstance(scope, Scope) and scope.slug and scope.its_project in projects and number:
            now = by_id.get(number)
            yield Stale(scope, Cause.MOVED if now else Cause.DELETED, now)


def _taken(text: str, new: Named) -> str:
    return (
        f"Cannot {text}: to this stack, {title_of(new)} is still another. Edit it by hand, and pass --accept "
        "to the next `up`."
    )
