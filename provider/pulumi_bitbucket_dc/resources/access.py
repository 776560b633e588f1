"""Many grants at once. With `exclusive` all others are removed, except names in `keep`."""

from collections.abc import Mapping, Sequence
from typing import Any, Self, TypedDict

import pulumi
from pulumi import Input, Output

from ..dynamic.claims import BulkProperties
from ..dynamic.provider import Provider
from ..dynamic.resource import BulkResource
from ..model.blocks import GlobalGrants, ProjectGrants, RepoGrants
from ..model.declaration import Claim, Declaration
from ..model.fields import KeyText, SlugText
from ..model.names import EVERYONE
from ..model.scopes import GLOBAL, Scope
from ..model.snapshot import Snapshot
from ..plan.overlaps import Declarations

Levels = Input[Mapping[str, Input[str]]]
"""From names to levels."""


class RepoArgs(TypedDict, total=False):
    """One entry of `ProjectAccess.repos`."""

    users: Levels
    groups: Levels
    exclusive: Input[bool]
    keep: Input[Sequence[Input[str]]]


class GlobalAccessProperties(BulkProperties, GlobalGrants):
    def scope(self) -> Scope:
        return GLOBAL

    def claims(self) -> Mapping[Scope, Claim]:
        return self.global_claims()

    def as_actual(self, server: Snapshot) -> Self:
        return self.model_copy(
            update=self.actual_levels(server, GLOBAL, users=self.users, groups=self.groups)
        )


class ProjectAccessProperties(BulkProperties, ProjectGrants):
    identity = ("project",)

    project: KeyText

    def scope(self) -> Scope:
        return Scope.project(self.project)

    def claims(self) -> Mapping[Scope, Claim]:
        return self.claims_of(self.project)

    def as_actual(self, server: Snapshot) -> Self:
        held: dict[str, Any] = self.actual_levels(server, self.scope(), users=self.users, groups=self.groups)
        held["repos"] = {
            slug: repo.model_copy(
                update=self.actual_levels(server, scope, users=repo.users, groups=repo.groups)
            )
            for slug, repo in self.repos.items()
            if (scope := Scope.repository(self.project, slug)) not in server.missing
        }
        # A default that turns up where none is declared is not ours, and so goes under `undeclared`.
        if self.default not in (None, "none"):
            level = server.at(self.scope()).get(EVERYONE)
            held["default"] = level.short if level else "none"
        return self.model_copy(update=held)


class RepoAccessProperties(BulkProperties, RepoGrants):
    identity = ("project", "repository")

    project: KeyText
    repository: SlugText

    def scope(self) -> Scope:
        return Scope.repository(self.project, self.repository)

    def claims(self) -> Mapping[Scope, Claim]:
        return {self.scope(): self.claim()}

    def as_actual(self, server: Snapshot) -> Self:
        return self.model_copy(
            update=self.actual_levels(server, self.scope(), users=self.users, groups=self.groups)
        )


class GlobalAccessProvider(Provider):
    properties = GlobalAccessProperties


class ProjectAccessProvider(Provider):
    properties = ProjectAccessProperties


class RepoAccessProvider(Provider):
    properties = RepoAccessProperties


class GlobalAccess(BulkResource, provider=GlobalAccessProvider):
    """Levels on the whole server."""

    users: Output[dict[str, str]]
    groups: Output[dict[str, str]]

    def __init__(
        self,
        resource_name: str,
        opts: pulumi.ResourceOptions | None = None,
        *,
        users: Levels | None = None,
        groups: Levels | None = None,
        exclusive: Input[bool] = False,
        keep: Input[Sequence[Input[str]]] = (),
    ) -> None:
        props = {"users": users, "groups": groups, "exclusive": exclusive, "keep": keep}
        super().__init__(resource_name, props, opts)

    def _reach(self, declarations: Declarations, declared: Declaration) -> list[Scope]:
        return [GLOBAL]


class ProjectAccess(BulkResource, provider=ProjectAccessProvider):
    """Levels on a project and on the repositories in `repos`, and its `default` permission."""

    project: Output[str]
    users: Output[dict[str, str]]
    groups: Output[dict[str, str]]
    default: Output[str | None]
    repos: Output[dict[str, Any]]

    def __init__(
        self,
        resource_name: str,
        opts: pulumi.ResourceOptions | None = None,
        *,
        project: Input[str],
        users: Levels | None = None,
        groups: Levels | None = None,
        default: Input[str] | None = None,
        repos: Input[Mapping[str, Input[RepoArgs]]] | None = None,
        exclusive: Input[bool] = False,
        keep: Input[Sequence[Input[str]]] = (),
    ) -> None:
        props = {"project": project, "users": users, "groups": groups, "default": default, "repos": repos}
        super().__init__(resource_name, {**props, "exclusive": exclusive, "keep": keep}, opts)

    def _reach(self, declarations: Declarations, declared: Declaration) -> list[Scope]:
        projects = {scope.its_project for scope in declared.claims}
        return [scope for scope in declarations.scopes() if projects.intersection(scope.lineage)]


class RepoAccess(BulkResource, provider=RepoAccessProvider):
    """Levels on a repository."""

    project: Output[str]
    repository: Output[str]
    users: Output[dict[str, str]]
    groups: Output[dict[str, str]]

    def __init__(
        self,
        resource_name: str,
        opts: pulumi.ResourceOptions | None = None,
        *,
        project: Input[str],
        repository: Input[str],
        users: Levels | None = None,
        groups: Levels | None = None,
        exclusive: Input[bool] = False,
        keep: Input[Sequence[Input[str]]] = (),
    ) -> None:
        props = {"project": project, "repository": repository, "users": users, "groups": groups}
        super().__init__(resource_name, {**props, "exclusive": exclusive, "keep": keep}, opts)
