"""Records as Bitbucket's JSON."""

from datetime import datetime
from urllib.parse import quote, urlsplit

from ..records import Group, Project, Repository, User

Document = dict[str, object]

INTERNAL_DIRECTORY = "Bitbucket Internal Directory"
EXTERNAL_DIRECTORY = "Example LDAP"


class Documents:
    def __init__(self, base_url: str) -> None:
        self._base_url = base_url
        self._host = urlsplit(base_url).hostname

    def user(self, user: User) -> Document:
        document: Document = {
            "name": user.name,
            "emailAddress": user.email,
            "active": user.active,
            "displayName": user.display_name,
            "id": user.id,
            "slug": user.slug,
            "type": "SERVICE" if user.service else "NORMAL",
            "links": self._links(f"/{'bots' if user.service else 'users'}/{quote(user.slug)}"),
        }
        if user.email is None and not user.service:
            del document["emailAddress"]
        return document

    def detailed_user(self, user: User) -> Document:
        return self.user(user) | _without_nulls(
            directoryName=EXTERNAL_DIRECTORY if user.read_only else INTERNAL_DIRECTORY,
            deletable=not user.read_only,
            mutableDetails=not user.read_only,
            mutableGroups=not user.read_only,
            createdTimestamp=_milliseconds(user.created),
            lastAuthenticationTimestamp=_milliseconds(user.last_login),
        )

    def group(self, group: Group) -> Document:
        return {"name": group.name, "deletable": group.deletable}

    def project(self, project: Project) -> Document:
        owner = project.owner
        return _without_nulls(
            key=project.key,
            id=project.id,
            name=owner.display_name if owner else project.name,
            description=project.description,
            public=None if owner else project.public,
            type="PERSONAL" if owner else "NORMAL",
            owner=self.user(owner) if owner else None,
            links=self._links(_page_of(project)),
        )

    def repository(self, repository: Repository) -> Document:
        clone_path = quote(f"{repository}.git".lower())
        clone_links = [
            {"href": f"{self._base_url}/scm/{clone_path}", "name": "http"},
            {"href": f"ssh://git@{self._host}:7999/{clone_path}", "name": "ssh"},
        ]
        page = f"{_page_of(repository.project)}/repos/{repository.slug}/browse"
        return _without_nulls(
            slug=repository.slug,
            id=repository.id,
            name=repository.name,
            description=repository.description,
            hierarchyId=f"{repository.id:020x}",
            scmId="git",
            state="AVAILABLE",
            statusMessage="Available",
            forkable=repository.forkable,
            project=self.project(repository.project),
            public=repository.public,
            archived=repository.archived,
            links={"clone": clone_links, **self._links(page)},
        )

    def _links(self, path: str) -> Document:
        return {"self": [{"href": self._base_url + path}]}


def _page_of(project: Project) -> str:
    return f"/users/{quote(project.owner.slug)}" if project.owner else f"/projects/{project.key}"


def _milliseconds(moment: datetime | None) -> int | None:
    return None if moment is None else round(moment.timestamp() * 1000)


def _without_nulls(**fields: object) -> Document:
    return {name: value for name, value in fields.items() if value is not None}
