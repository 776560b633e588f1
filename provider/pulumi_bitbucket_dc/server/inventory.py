"""The survey of a whole server, or of whole projects."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..api.records import ProjectInfo, RepositoryInfo
from ..model.names import Kind
from ..model.scopes import GLOBAL, Scope, parse_key
from ..model.snapshot import Snapshot
from .parallel import parallel
from .reader import Reader, whole


@dataclass
class Inventory:
    server: Snapshot = field(default_factory=Snapshot)
    projects: dict[Scope, ProjectInfo] = field(default_factory=dict)
    """Personal projects included, where they hold a repository."""
    repositories: dict[Scope, RepositoryInfo] = field(default_factory=dict)


def take_inventory(reader: Reader, keys: Sequence[str] = ()) -> Inventory:
    """Read the grants of the projects with these keys; or, given none, every grant, user and group."""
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
            server.users = directory.users.everything()
            server.groups = directory.groups.everything()

    parallel(lambda listing: listing(), [projects, repositories, people], workers=3)
    scopes = [] if keys else [GLOBAL, *map(Scope.group, server.groups or ())]
    scopes += [project for project in found.projects if not project.is_personal]
    readings = (it for scope in [*scopes, *found.repositories] for it in whole(scope, default=True))
    reader.read(readings, server)
    granted = server.named(Kind.GROUP)
    if keys:
        server.groups = directory.groups.find(granted)
    server.set_aside_deleted(granted)
    return found
