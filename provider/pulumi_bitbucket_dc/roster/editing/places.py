"""The edits for projects and repositories that have moved or gone."""

from collections.abc import Iterator, Mapping

from ...model.declaration import NO_ID
from ...model.entries import NAME
from ...model.scopes import Scope
from ...model.snapshot import Snapshot
from ...plan.request import Matched
from ...plan.stale import Cause, Stale
from .edits import DropPlace, Edit, MovePlace
from .tidying import CAUSES, Tidying, name_is_taken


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
            DropPlace(written(old)): f"drop {old.title} ({CAUSES[line.cause]})"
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
            tidying.leave(edit, name_is_taken(text, new))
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
