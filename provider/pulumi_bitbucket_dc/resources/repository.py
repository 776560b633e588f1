"""A repository."""

import re
from typing import Self

import pulumi
from pulumi import Input, Output

from ..api.client import Client
from ..api.records import PlaceInfo, RepositoryInfo
from ..dynamic.diagnostics import notice
from ..dynamic.inputs import known_output, plain
from ..dynamic.places import PlaceProperties
from ..dynamic.properties import Props, is_unknown
from ..dynamic.provider import Provider
from ..dynamic.resource import PlaceResource
from ..dynamic.session import Session
from ..model.errors import AccessError
from ..model.fields import BranchText, KeyText, LineText
from ..model.names import Name
from ..model.scopes import Scope, slug_of

# Bitbucket does not publish how it derives a slug, so that of any other name is read back.
_PLAIN_NAME = re.compile(r"[A-Za-z0-9]+([ _.-][A-Za-z0-9]+)*")


class RepositoryProperties(PlaceProperties):
    computed = PlaceProperties.computed | {"slug", "clone_urls"}

    project: KeyText
    name: LineText
    forkable: bool | None = None
    archived: bool | None = None
    default_branch: BranchText | None = None
    slug: str = ""
    clone_urls: dict[str, str] = {}

    def scope(self) -> Scope:
        try:
            return Scope.repository(self.project, self.slug or slug_of(self.name))
        except ValueError as error:
            raise AccessError(f"name: {error}") from None

    def differs_from(self, state: Self) -> bool:
        # With the same name it has the same slug, whatever Bitbucket made of it.
        same = self.model_copy(update={"slug": state.slug}) if self.name == state.name else self
        return PlaceProperties.differs_from(same, state)

    def preview(self, run: Session, old: Self | None, label: str) -> Props:
        project = self.scope().its_project
        if old and not self.by_name and run.after_moves(old.scope().its_project) != project:
            notice(f"{label} will have the grants, keys and branch rules of {project.title}.")
        return super().preview(run, old, label)

    def namesake(self, client: Client) -> PlaceInfo | None:
        listed = [] if _PLAIN_NAME.fullmatch(self.name) else client.search_repositories(self.project)
        return next((it for it in listed if Name(it.name) == Name(self.name)), super().namesake(client))

    def add(self, client: Client) -> PlaceInfo:
        return client.create_repository(
            self.project, self.name, description=self.description, forkable=self.forkable
        )

    def read(self, run: Session) -> Self | None:
        state = super().read(run)
        if state and state.default_branch:
            actual = run.reader.client.get_default_branch(state.project, state.slug)
            state.default_branch = actual or state.default_branch
        return state

    def move(self, client: Client, place: PlaceInfo) -> PlaceInfo:
        key, slug = place.scope.name.text, place.scope.slug
        if (Name(key), place.name.strip()) == (Name(self.project), self.name):
            return place
        if isinstance(place, RepositoryInfo) and place.archived and self.archived is False:
            client.update_repository(key, slug, archived=False)
        move_to = None if Name(key) == Name(self.project) else self.project
        return client.update_repository(key, slug, name=self.name, move_to=move_to)

    def remove(self, run: Session, place: PlaceInfo) -> None:
        run.reader.client.delete_repository(place.scope.name.text, place.scope.slug)

    def located(self, place: PlaceInfo) -> Props:
        urls = place.clone_urls if isinstance(place, RepositoryInfo) else {}
        return {"project": place.scope.name.text, "slug": place.scope.slug, "clone_urls": urls}


class RepositoryProvider(Provider):
    properties = RepositoryProperties


class Repository(PlaceResource, provider=RepositoryProvider):
    """A repository. A new `name` or `project` moves it with its code, and a field not given is left alone.

    One that exists already is refused, unless `adopt` is set. It outlives the resource, unless
    `allow_delete` was applied before.
    """

    project: Output[str]
    name: Output[str]
    description: Output[str]
    public: Output[bool]
    forkable: Output[bool]
    archived: Output[bool]
    default_branch: Output[str | None]
    adopt: Output[bool]
    allow_delete: Output[bool]
    adopted: Output[bool]
    slug: Output[str]
    clone_urls: Output[dict[str, str]]
    """By protocol: "http" and "ssh"."""

    def __init__(
        self,
        resource_name: str,
        opts: pulumi.ResourceOptions | None = None,
        *,
        project: Input[str],
        name: Input[str],
        description: Input[str] | None = None,
        public: Input[bool] | None = None,
        forkable: Input[bool] | None = None,
        archived: Input[bool] | None = None,
        default_branch: Input[str] | None = None,
        adopt: Input[bool] = False,
        allow_delete: Input[bool] = False,
    ) -> None:
        props = {"project": project, "name": name, "description": description, "public": public}
        details = {"forkable": forkable, "archived": archived, "default_branch": default_branch}
        options = {"adopt": adopt, "allow_delete": allow_delete}
        outputs = dict.fromkeys(["adopted", "slug", "clone_urls"])
        super().__init__(resource_name, {**props, **details, **options, **outputs}, opts)
        if isinstance(text := plain(name), str) and not is_unknown(text) and _PLAIN_NAME.fullmatch(text):
            self.slug = known_output(self, slug_of(text))
