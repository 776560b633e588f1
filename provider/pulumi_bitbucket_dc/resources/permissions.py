"""One grant to one user or group."""

from collections.abc import Mapping
from typing import Self

import pulumi
from pulumi import Input, Output
from pydantic import model_validator

from ..dynamic.claims import ClaimProperties
from ..dynamic.properties import Props
from ..dynamic.provider import Provider
from ..dynamic.resource import Resource
from ..model.declaration import Claim
from ..model.fields import GlobalLevelText, KeyText, NameText, ProjectLevelText, RepoLevelText, SlugText
from ..model.levels import Level
from ..model.names import Principal
from ..model.scopes import GLOBAL, Scope
from ..model.snapshot import Snapshot


class _GrantProperties(ClaimProperties):
    user: NameText | None = None
    group: NameText | None = None
    permission: str

    @model_validator(mode="before")
    @classmethod
    def _one_principal(cls, given: Props) -> Props:
        if (absent := given.get("user") is None) == (given.get("group") is None):
            raise ValueError(f"give exactly one of user and group, not {'neither' if absent else 'both'}")
        return given

    def principal(self) -> Principal:
        return Principal.user(self.user) if self.user else Principal.group(self.group or "")

    def id(self) -> str:
        return f"{self.scope()}:{self.principal().kind}:{self.principal().name}"

    def claims(self) -> Mapping[Scope, Claim]:
        return {self.scope(): Claim({self.principal(): Level(self.permission)})}

    def as_actual(self, server: Snapshot) -> Self | None:
        level = server.at(self.scope()).get(self.principal())
        return self.model_copy(update={"permission": level.value}) if level else None


class GlobalPermissionProperties(_GrantProperties):
    identity = ("user", "group")

    permission: GlobalLevelText

    def scope(self) -> Scope:
        return GLOBAL


class ProjectPermissionProperties(_GrantProperties):
    identity = ("project", "user", "group")

    project: KeyText
    permission: ProjectLevelText

    def scope(self) -> Scope:
        return Scope.project(self.project)


class RepoPermissionProperties(_GrantProperties):
    identity = ("project", "repository", "user", "group")

    project: KeyText
    repository: SlugText
    permission: RepoLevelText

    def scope(self) -> Scope:
        return Scope.repository(self.project, self.repository)


class GlobalPermissionProvider(Provider):
    properties = GlobalPermissionProperties


class ProjectPermissionProvider(Provider):
    properties = ProjectPermissionProperties


class RepoPermissionProvider(Provider):
    properties = RepoPermissionProperties


class GlobalPermission(Resource, provider=GlobalPermissionProvider):
    """A level on the whole server: licensed, create-project, admin or sys-admin."""

    user: Output[str | None]
    group: Output[str | None]
    permission: Output[str]

    def __init__(
        self,
        resource_name: str,
        opts: pulumi.ResourceOptions | None = None,
        *,
        permission: Input[str],
        user: Input[str] | None = None,
        group: Input[str] | None = None,
    ) -> None:
        super().__init__(resource_name, {"user": user, "group": group, "permission": permission}, opts)


class ProjectPermission(Resource, provider=ProjectPermissionProvider):
    """A level on a project: read, write, create-repo or admin."""

    project: Output[str]
    user: Output[str | None]
    group: Output[str | None]
    permission: Output[str]

    def __init__(
        self,
        resource_name: str,
        opts: pulumi.ResourceOptions | None = None,
        *,
        project: Input[str],
        permission: Input[str],
        user: Input[str] | None = None,
        group: Input[str] | None = None,
    ) -> None:
        props = {"project": project, "user": user, "group": group, "permission": permission}
        super().__init__(resource_name, props, opts)


class RepoPermission(Resource, provider=RepoPermissionProvider):
    """A level on a repository: read, write or admin."""

    project: Output[str]
    repository: Output[str]
    user: Output[str | None]
    group: Output[str | None]
    permission: Output[str]

    def __init__(
        self,
        resource_name: str,
        opts: pulumi.ResourceOptions | None = None,
        *,
        project: Input[str],
        repository: Input[str],
        permission: Input[str],
        user: Input[str] | None = None,
        group: Input[str] | None = None,
    ) -> None:
        props = {"project": project, "repository": repository, "user": user, "group": group}
        super().__init__(resource_name, {**props, "permission": permission}, opts)
