"""Finding projects and repositories, with their ids: one request for each project."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress

from ..api.client import Client
from ..api.errors import (
    MovedError,
    NoSuchProjectError,
    NoSuchRepositoryError,
    NoSuchUserError,
    NotPermittedError,
)
from ..api.records import PlaceInfo, RepositoryInfo
from ..model.declaration import Declaration, Named
from ..model.scopes import Scope, ScopeKind
from ..model.snapshot import Snapshot
from .kinds.details import details_of
from .parallel import parallel


@contextmanager
def noting_absence(scope: Scope, server: Snapshot) -> Iterator[None]:
    """Take Bitbucket's word that a scope is gone or has moved."""
    try:
        yield
    except (NoSuchProjectError, NoSuchUserError) as error:
        # A personal project goes with its owner.
        if isinstance(error, NoSuchUserError) and not scope.is_personal:
            raise
        server.missing.update(scope.lineage[:-1])
    except NoSuchRepositoryError:
        server.missing.add(scope)
    except MovedError as moved:
        server.moved[scope] = moved.to


def note_places(found: Iterable[PlaceInfo], server: Snapshot) -> None:
    for info in found:
        if isinstance(info, RepositoryInfo) and info.project.scope not in server.places:
            note_places([info.project], server)
        server.places[info.scope] = info.id
        server.other_entries.setdefault(info.scope, {}).update(details_of(info))


def locate(
    client: Client, declared: Declaration, ids: Iterable[Mapping[Named, int]], server: Snapshot
) -> None:
    """Find the places that are declared, and those with these ids wherever they are now."""
    projects: dict[Scope, list[Scope]] = defaultdict(list)
    for scope in declared.claims:
        if scope.is_place:
            projects[scope.its_project] += [scope] if scope.slug else []

    def look_up(scope: Scope) -> None:
        # A repository's administrator may not see its project.
        with suppress(NotPermittedError), noting_absence(scope, server):
            note_places([client.get_place(scope)], server)
        # A new key and then a new slug make two redirects in a row.
        if scope in server.moved and not server.knows(server.moved[scope]):
            look_up(server.moved[scope])

    def look_into(project: Scope) -> None:
        if projects[project]:
            note_places(client.search_repositories(project.name.text), server)
        if project not in server.places:
            look_up(project)
        unlisted = [it for it in projects[project] if it not in server.places and not it.is_wildcard]
        if project in server.missing:
            server.missing.update(unlisted)
        else:
            # Only a request for the old name tells a repository that is gone from one that has moved.
            parallel(look_up, unlisted, client.settings.concurrency)

    parallel(look_into, projects, client.settings.concurrency)
    found = {(scope.kind, number) for scope, number in server.places.items()}
    lost = {
        scope.kind
        for known in ids
        for scope, number in known.items()
        if isinstance(scope, Scope) and number and (scope.kind, number) not in found and server.knows(scope)
    }
    _list_all(client, lost, server)
    for project in projects.keys() & server.moved.keys():
        if any(scope.is_wildcard for scope in projects[project]):
            note_places(client.search_repositories(server.moved[project].name.text), server)


def find_place(client: Client, scope: Scope, number: int | None = None) -> PlaceInfo | None:
    """What has this name now. Given an id, what has that id, wherever it is."""
    found = None
    with suppress(NoSuchProjectError, NoSuchRepositoryError, MovedError):
        try:
            found = client.get_place(scope)
        except MovedError as moved:
            found = client.get_place(moved.to) if number else None
    if number is None or (found and found.id == number):
        return found
    return next((it for it in _listing(client, scope.kind) if it.id == number), None)


def look_nearby(client: Client, missing: Iterable[Scope], server: Snapshot) -> None:
    """Find what might have been meant in place of these."""
    projects = {scope.its_project for scope in missing}
    _list_all(client, {ScopeKind.PROJECT} if projects & server.missing else set(), server)
    for project in projects - server.missing - server.places.keys():
        note_places(client.search_repositories(project.name.text), server)


def _list_all(client: Client, kinds: set[ScopeKind], server: Snapshot) -> None:
    for kind in kinds:
        with suppress(NotPermittedError):
            note_places(_listing(client, kind), server)


def _listing(client: Client, kind: ScopeKind) -> Iterable[PlaceInfo]:
    return client.list_projects() if kind is ScopeKind.PROJECT else client.list_repositories()
