"""Projects, repositories and the server itself, for reading."""

from ...model.scopes import Scope, moved_message
from ..errors import MovedError
from ..records import LicenceInfo, ProjectInfo, RepositoryInfo, ServerInfo
from .base import Operations, path_of


class ProjectOperations(Operations):
    def list_projects(self) -> list[ProjectInfo]:
        """The projects that the caller can see. Personal ones are not listed."""
        return list(self._http.pages(ProjectInfo, "/projects"))

    def get_project(self, key: str) -> ProjectInfo:
        found = self._http.call(ProjectInfo, "GET", path_of(Scope.project(key)))
        _expect(Scope.project(key), found.scope)
        return found

    def list_repositories(self, project: str | None = None) -> list[RepositoryInfo]:
        """The repositories that the caller can see, archived and personal ones included."""
        if project is None:
            return list(self._http.pages(RepositoryInfo, "/repos", {"archived": "ALL"}))
        # The documentation promises archived repositories only of /repos, whose filter on the key
        # cannot say that a project is missing.
        scope = self.get_project(project).scope
        query = {"archived": "ALL", "projectkey": scope.name.text}
        return [it for it in self._http.pages(RepositoryInfo, "/repos", query) if it.project.scope == scope]

    def get_repository(self, project: str, slug: str) -> RepositoryInfo:
        found = self._http.call(RepositoryInfo, "GET", path_of(Scope.repository(project, slug)))
        _expect(Scope.repository(project, slug), found.scope)
        return found

    def get_licence(self) -> LicenceInfo:
        return self._http.call(LicenceInfo, "GET", "/admin/license")

    def get_server_info(self) -> ServerInfo:
        return self._http.call(ServerInfo, "GET", "/application-properties")


def _expect(asked: Scope, got: Scope) -> None:
    # A proxy may have followed Bitbucket's redirect on our behalf.
    if asked != got:
        raise MovedError(moved_message(asked, got), got)
