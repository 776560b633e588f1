"""Projects, repositories and the server itself."""

from ...model.branches import HEADS
from ...model.scopes import Scope, moved_message, slug_of
from ..errors import ConflictError, MovedError, NoSuchProjectError, NoSuchRepositoryError, NotFoundError
from ..records import LicenceInfo, PlaceInfo, ProjectInfo, Ref, RepositoryInfo, ServerInfo
from ..transport import parse
from .base import Operations, path_of, unless_already_done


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
        return self.search_repositories(self.get_project(project).key)

    def search_repositories(self, project: str) -> list[RepositoryInfo]:
        """As `list_repositories`, in one request, but a missing project looks like an empty one."""
        scope = Scope.project(project)
        query = {"archived": "ALL", "projectkey": scope.name.text}
        return [it for it in self._http.pages(RepositoryInfo, "/repos", query) if it.project.scope == scope]

    def get_repository(self, project: str, slug: str) -> RepositoryInfo:
        found = self._http.call(RepositoryInfo, "GET", path_of(Scope.repository(project, slug)))
        _expect(Scope.repository(project, slug), found.scope)
        return found

    def get_place(self, scope: Scope) -> PlaceInfo:
        key = scope.name.text
        return self.get_repository(key, scope.slug) if scope.slug else self.get_project(key)

    def create_project(
        self, key: str, name: str | None = None, *, description: str | None = None, public: bool = False
    ) -> ProjectInfo:
        """The caller becomes its administrator. An HTTP access token may not do this."""
        body = _given(key=key, name=name or key, description=description, public=public)
        with unless_already_done(ConflictError):
            return self._http.call(ProjectInfo, "POST", "/projects", body=body)
        return self.get_project(key)

    def update_project(
        self,
        key: str,
        *,
        name: str | None = None,
        description: str | None = None,
        public: bool | None = None,
        new_key: str | None = None,
    ) -> ProjectInfo:
        """What is not given stays. Bitbucket may clear what a request omits, so all is read and sent."""
        body = self.get_project(key).model_dump(include={"key", "name", "description", "public"})
        body |= _given(key=new_key, name=name, description=description, public=public)
        try:
            return self._http.call(ProjectInfo, "PUT", path_of(Scope.project(key)), body=_given(**body))
        except MovedError as moved:
            if not moved.after_lost_answer:
                raise
            return self.get_project(moved.to.name.text)

    def delete_project(self, key: str) -> None:
        """Bitbucket refuses while it has repositories."""
        with unless_already_done(NoSuchProjectError):
            self._http.send("DELETE", path_of(Scope.project(key)))

    def create_repository(
        self, project: str, name: str, *, description: str | None = None, forkable: bool | None = None
    ) -> RepositoryInfo:
        """It is private at first. Its slug is Bitbucket's to choose."""
        body = _given(name=name, scmId="git", description=description, forkable=forkable)
        with unless_already_done(ConflictError):
            return self._http.call(
                RepositoryInfo, "POST", f"{path_of(Scope.project(project))}/repos", body=body
            )
        return self.get_repository(project, slug_of(name))

    def update_repository(
        self,
        project: str,
        slug: str,
        *,
        name: str | None = None,
        description: str | None = None,
        public: bool | None = None,
        forkable: bool | None = None,
        archived: bool | None = None,
        move_to: str | None = None,
    ) -> RepositoryInfo:
        """What is not given stays. A new `name` can change the slug, and `move_to` is a project's key."""
        current = self.get_repository(project, slug)
        body = current.model_dump(include={"name", "description", "public", "forkable"})
        body |= _given(name=name, description=description, public=public, forkable=forkable)
        body |= _given(archived=archived, project=move_to and {"key": move_to})
        try:
            return self._http.call(RepositoryInfo, "PUT", path_of(current.scope), body=_given(**body))
        except MovedError as moved:
            if not moved.after_lost_answer:
                raise
            return self.get_repository(moved.to.name.text, moved.to.slug)

    def delete_repository(self, project: str, slug: str) -> None:
        """With all its code. Bitbucket only schedules this, and is silent about a missing one."""
        self._http.send("DELETE", path_of(Scope.repository(project, slug)))

    def get_default_branch(self, project: str, slug: str) -> str | None:
        """Its name. None where the server will not name a branch that has no commit yet."""
        path = f"{path_of(Scope.repository(project, slug))}/default-branch"
        try:
            answer = self._http.send("GET", path)
        except (NoSuchProjectError, NoSuchRepositoryError):
            raise
        except NotFoundError:
            return None
        return parse(Ref, answer, f"GET {path}").id.removeprefix(HEADS) if answer.content else None

    def set_default_branch(self, project: str, slug: str, branch: str) -> None:
        path = f"{path_of(Scope.repository(project, slug))}/default-branch"
        self._http.send("PUT", path, body={"id": HEADS + branch.removeprefix(HEADS)})

    def get_licence(self) -> LicenceInfo:
        return self._http.call(LicenceInfo, "GET", "/admin/license")

    def get_server_info(self) -> ServerInfo:
        return self._http.call(ServerInfo, "GET", "/application-properties")


def _given(**fields: object) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value is not None}


def _expect(asked: Scope, got: Scope) -> None:
    # A proxy may have followed Bitbucket's redirect on our behalf.
    if asked != got:
        raise MovedError(moved_message(asked, got), got)
