"""Plain functions that read the server, with the settings of the program that calls them.

Dynamic providers have no `Invoke`, so these run in the program and answer at once, in a preview too.
"""

from dataclasses import dataclass

from ..api.errors import NoSuchGroupError, NoSuchUserError
from ..api.records import GroupInfo, RepositoryInfo, UserInfo
from ..dynamic import program
from ..model.names import suggestion
from ..model.scopes import GLOBAL, Scope, ScopeKind, parse_key, parse_slug


@dataclass(frozen=True)
class Permissions:
    """Explicit grants by name, as Bitbucket names the levels. The resources take them as they are."""

    users: dict[str, str]
    groups: dict[str, str]
    default: str | None = None
    """For a project: none, read or write."""


def get_user(name: str) -> UserInfo:
    """The user of exactly this name. Raises `NoSuchUserError`."""
    if user := program.current().client.find_user(name):
        return user
    raise NoSuchUserError(f'There is no user "{name}".{suggestion(name, (it.name for it in get_users()))}')


def get_users(filter: str | None = None) -> list[UserInfo]:
    """The users whose name, display name or e-mail holds `filter`."""
    return [
        user for user in program.current().client.list_users(filter) if user.active and not user.is_service
    ]


def get_group(name: str) -> GroupInfo:
    """The group of exactly this name. Raises `NoSuchGroupError`."""
    if group := program.current().client.find_group(name):
        return group
    raise NoSuchGroupError(f'There is no group "{name}".{suggestion(name, (it.name for it in get_groups()))}')


def get_groups(filter: str | None = None) -> list[GroupInfo]:
    """The groups whose name holds `filter`."""
    return program.current().client.list_groups(filter)


def get_members(group: str) -> list[str]:
    """The names of a group's members. A missing group raises `NoSuchGroupError`, and never looks empty."""
    members = [user.name for user in program.current().client.list_members(group) if user.active]
    if not members:
        get_group(group)
    return members


def get_permissions(project: str | None = None, repository: str | None = None) -> Permissions:
    """The explicit grants on a repository, on a project or, given neither, on the server."""
    if repository and not project:
        raise ValueError("give the repository's project too")
    scope = Scope.project(parse_key(project)) if project else GLOBAL
    if repository:
        scope = Scope.repository(scope.name.text, parse_slug(repository))
    client = program.current().client
    users = {
        it.user.name: str(it.permission)
        for it in client.list_user_permissions(scope)
        if it.user and it.user.active and not it.user.is_service
    }
    groups = {it.group.name: str(it.permission) for it in client.list_group_permissions(scope) if it.group}
    if scope.kind is not ScopeKind.PROJECT:
        return Permissions(users, groups)
    default = client.get_default_permission(scope.name.text)
    return Permissions(users, groups, default.short if default else "none")


def get_repositories(project: str | None = None) -> list[RepositoryInfo]:
    """The repositories of a project or of the whole server, archived ones included."""
    return program.current().client.list_repositories(project)
