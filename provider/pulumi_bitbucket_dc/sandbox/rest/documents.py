"""Records as Bitbucket's JSON."""

from datetime import UTC, datetime
from urllib.parse import quote, urlsplit

from .. import public_keys
from ..quirks import Quirks
from ..records import Group, Project, Repository, Resource, SshKey, Token, User

Document = dict[str, object]

INTERNAL_DIRECTORY = "Bitbucket Internal Directory"
EXTERNAL_DIRECTORY = "Example LDAP"


class Documents:
    """For one answer, so a project is described once however many repositories name it."""

    def __init__(self, base_url: str, quirks: Quirks) -> None:
        self._base_url = base_url
        self._quirks = quirks
        self._projects: dict[Project, Document] = {}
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
        return self.user(user) | without_nulls(
            directoryName=EXTERNAL_DIRECTORY if user.read_only else INTERNAL_DIRECTORY,
            deletable=not user.read_only,
            mutableDetails=not user.read_only,
            mutableGroups=not user.read_only,
            createdTimestamp=milliseconds(user.created),
            lastAuthenticationTimestamp=milliseconds(user.last_login),
        )

    def group(self, group: Group) -> Document:
        return {"name": group.name, "deletable": group.deletable}

    def project(self, project: Project) -> Document:
        if project not in self._projects:
            self._projects[project] = self._project(project)
        return self._projects[project]

    def _project(self, project: Project) -> Document:
        owner = project.owner
        return without_nulls(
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
        return without_nulls(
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

    def resource(self, scope: Resource) -> Document:
        if isinstance(scope, Repository):
            return self.repository(scope)
        assert isinstance(scope, Project)
        return self.project(scope)

    def key(self, key: SshKey) -> Document:
        parsed, used = public_keys.parse(key.text), key.last_authenticated
        return without_nulls(
            id=key.id,
            text=key.text,
            label=key.label,
            algorithmType=parsed and parsed.algorithm,
            bitLength=parsed and parsed.bits,
            fingerprint=parsed and parsed.fingerprint,
            createdDate=milliseconds(key.created),
            expiryDays=key.expiry_days,
            lastAuthenticated=timestamp(used)
            if used and self._quirks.key_use_as_text
            else milliseconds(used),
        )

    def token(self, token: Token) -> Document:
        return without_nulls(
            id=token.id,
            createdDate=milliseconds(token.created),
            lastAuthenticated=milliseconds(token.last_authenticated),
            expiryDate=milliseconds(token.expires),
            name=token.name,
            permissions=token.permissions,
            user=self.user(token.user),
        )

    def _links(self, path: str) -> Document:
        return {"self": [{"href": self._base_url + path}]}


def _page_of(project: Project) -> str:
    return f"/users/{quote(project.owner.slug)}" if project.owner else f"/projects/{project.key}"


def milliseconds(moment: datetime | None) -> int | None:
    return None if moment is None else round(moment.timestamp() * 1000)


def timestamp(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def without_nulls(**fields: object) -> Document:
    return {name: value for name, value in fields.items() if value is not None}
