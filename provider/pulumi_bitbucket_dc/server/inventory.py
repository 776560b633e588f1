"""The survey of a whole server, or of whole projects."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from ..api.errors import NotPermittedError
from ..api.records import ProjectInfo, RepositoryInfo
from ..model.names import Kind
from ..model.scopes import GLOBAL, Scope, parse_key
from ..model.snapshot import Snapshot
from .parallel import parallel
from .reader import Reader, whole

T = TypeVar("T")


@dataclass
class Inventory:
    server: Snapshot = field(default_factory=Snapshot)
    projects: dict[Scope, ProjectInfo] = field(default_factory=dict)
    """Personal projects included, where they hold a repository."""
    repositories: dict[Scope, RepositoryInfo] = field(default_factory=dict)


def take_inventory(reader: Reader, keys: Sequence[str] = (), *, partial: bool = False) -> Inventory:
    """Read the grants of the projects with these keys; or, given none, every grant, user and group.

    With `partial`, what the caller may not read is noted as unseen instead of raising.
    """
    client, directory, found = reader.client, reader.directory, Inventory()
    server = found.server
    client.whoami()

    def projects() -> None:
        listed = [client.get_project(parse_key(key)) for key in keys] or client.list_projects()
        found.projects.update((project.scope, project) for project in listed)

    def repositories() -> None:
        for listed in map(client.list_repositories, keys) if keys else [client.list_repositories()]:
            for repository in listed:
                found.repositories[repository.scope] = repository
                found.projects.setdefault(repository.project.scope, repository.project)

    def people() -> None:
        if not keys:
            server.users = _if_permitted(directory.users.everything, partial)
            server.groups = _if_permitted(directory.groups.everything, partial)

    parallel(lambda listing: listing(), [projects, repositories, people], workers=3)
    scopes = [] if keys else [GLOBAL, *map(Scope.group, server.groups or ())]
    scopes += [project for project in found.projects if not project.is_personal]
    readings = (it for scope in [*scopes, *found.repositories] for it in whole(scope, default=True))
    reader.read(readings, server, partial=partial)
    granted = server.named(Kind.GROUP)
    if keys:
        server.groups = directory.groups.find(granted)
    server.set_aside_deleted(granted)
    return found


def _if_permitted(read: Callable[[], T], partial: bool) -> T | None:
    try:
        return read()
    except NotPermittedError:
        if partial:
            return None
        raise
