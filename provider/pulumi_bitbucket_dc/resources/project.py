"""A project."""

import pulumi
from pulumi import Input, Output

from ..api.client import Client
from ..api.errors import ConflictError
from ..api.records import PlaceInfo
from ..dynamic.places import PlaceProperties
from ..dynamic.properties import Props
from ..dynamic.provider import Provider
from ..dynamic.resource import PlaceResource
from ..dynamic.session import Session
from ..model.errors import AccessError
from ..model.fields import KeyText, LineText
from ..model.scopes import Scope, check_new
from ..server.accounts import patiently
from ..server.planning import TOKEN_CANNOT_CREATE, can_create_projects


class ProjectProperties(PlaceProperties):
    key: KeyText
    name: LineText | None = None

    def scope(self) -> Scope:
        return Scope.project(self.key)

    def check_new(self, run: Session) -> None:
        try:
            check_new(self.scope(), self.name or self.key)
        except ValueError as error:
            raise AccessError(f"key: {error}") from None
        if not can_create_projects(run.reader):
            raise AccessError(f"Cannot create {self.scope().title}: {TOKEN_CANNOT_CREATE}")

    def add(self, client: Client) -> PlaceInfo:
        return client.create_project(self.key, self.name, description=self.description)

    def move(self, client: Client, place: PlaceInfo) -> PlaceInfo:
        if place.scope == self.scope() and self.name in (None, place.name.strip()):
            return place
        return client.update_project(place.scope.name.text, name=self.name, new_key=self.key)

    def remove(self, run: Session, place: PlaceInfo) -> None:
        client, key = run.reader.client, place.scope.name.text
        if left := [it for it in client.search_repositories(key) if it.scope not in run.deleted_places]:
            raise AccessError(
                f"Cannot delete {place.scope.title}: it still has {left[0].scope.title}. Delete or move "
                "its repositories, or apply allow_delete=False to release it."
            )
        # Bitbucket only schedules the deletion of a repository.
        patiently(lambda: client.delete_project(key), ConflictError)

    def located(self, place: PlaceInfo) -> Props:
        return {"key": place.scope.name.text}


class ProjectProvider(Provider):
    properties = ProjectProperties


class Project(PlaceResource, provider=ProjectProvider):
    """A project. Everything changes in place, the key too, and a field that is not given is left alone.

    One that exists already is refused, unless `adopt` is set. It outlives the resource, unless
    `allow_delete` was applied before.
    """

    key: Output[str]
    name: Output[str]
    description: Output[str]
    public: Output[bool]
    adopt: Output[bool]
    allow_delete: Output[bool]
    adopted: Output[bool]

    def __init__(
        self,
        resource_name: str,
        opts: pulumi.ResourceOptions | None = None,
        *,
        key: Input[str],
        name: Input[str] | None = None,
        description: Input[str] | None = None,
        public: Input[bool] | None = None,
        adopt: Input[bool] = False,
        allow_delete: Input[bool] = False,
    ) -> None:
        props = {"key": key, "name": name, "description": description, "public": public}
        options = {"adopt": adopt, "allow_delete": allow_delete, "adopted": None}
        super().__init__(resource_name, {**props, **options}, opts)
