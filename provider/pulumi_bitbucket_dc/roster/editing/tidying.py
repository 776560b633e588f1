"""The edits that bring a roster up to date: its stale lines, and those that have ended."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain

from ...model.declaration import NO_ID, Declaration, Named, title_of
from ...model.entries import NAME
from ...model.names import Kind, Name, Principal
from ...model.scopes import Scope
from ...model.snapshot import Snapshot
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
    DropPlace,
    Edit,
    MovePlace,
    RenameUser,
    drop_keeps,
    drop_mentions,
    is_kept,
)
from .notes import Note, place_of, what_goes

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


def tidy_people(
    tidying: Tidying, matched: Matched, plan: Plan, server: Snapshot, exists: Callable[[Principal], bool]
) -> None:
    as_written = tidying.editor.roster.as_written
    stale = {as_written(it.named): it for it in plan.stale if isinstance(it.named, Principal)}
    applied = plan.before.principals() if stale else set()
    for who, line in sorted(stale.items()):
        if line.cause is Cause.INACTIVE and line.named not in applied:
            del stale[who]
            text = (
                f"The lines of {who} stay: they wait for the account to be enabled, and were never applied."
            )
            tidying.leave(DropDefinition(who), text)
    gone, declared = {who: it for who, it in stale.items() if not it.now}, tidying.declared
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


def _would_be_deleted(name: Name, matched: Matched, plan: Plan) -> bool:
    account = plan.before.users.get(name)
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


def tidy_places(tidying: Tidying, matched: Matched, server: Snapshot) -> None:
    """Projects follow their keys, then repositories their moves. What was deleted goes last."""
    stale = {it.named: it for it in _with_repositories(matched, server) if isinstance(it.named, Scope)}
    moves = {old: line.now for old, line in sorted(stale.items()) if isinstance(line.now, Scope)}
    projects = {old: new for old, new in moves.items() if not old.slug}
    stuck = _follow(tidying, projects, matched, server)
    keys = {old.name: new.name for old, new in projects.items() if old not in stuck}
    closed = {projects[old] for old in stuck}

    def written(scope: Scope) -> Scope:
        return scope._replace(name=keys.get(scope.name, scope.name))

    repositories = {
        written(old): new
        for old, new in moves.items()
        if old.slug and written(old) != new and new.its_project not in closed
    }
    # A project's lines would take with them those of a repository that lives on elsewhere.
    needed = {old.its_project for old in _follow(tidying, repositories, matched, server)}
    needed.update(old.its_project for old, new in moves.items() if new.its_project in closed)
    gone = {old: line for old, line in stale.items() if not line.now and old not in needed}
    tidying.make(
        {
            DropPlace(written(old)): f"drop {old.title} ({_CAUSES[line.cause]})"
            for old, line in gone.items()
            if not (old.slug and old.its_project in gone)
        }
    )


def _follow(tidying: Tidying, moves: Mapping[Scope, Scope], matched: Matched, server: Snapshot) -> set[Scope]:
    """Gives the places whose lines could not follow."""
    edits: dict[Edit, str] = {}
    declared, places = tidying.declared, tidying.declared.places()
    for old, new in moves.items():
        name = server.other_entries.get(new, {}).get(NAME) if old.slug else None
        edit = MovePlace(old, new, str(name) if name and NAME in declared.claim(old).entries else None)
        text = f"follow {old.title} to {new}"
        if new in places:
            tidying.leave(edit, f"Cannot {text}, which has lines of its own. Merge the two by hand.")
        elif matched.meanings.get(new, NO_ID) not in (NO_ID, server.places.get(new)):
            tidying.leave(edit, _taken(text, new))
        else:
            edits[edit] = text
    tidying.make(edits)
    return moves.keys() - tidying.origins.values()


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
