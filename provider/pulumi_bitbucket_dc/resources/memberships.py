"""Who is in a group: one user at a time, or many at once."""

from collections.abc import Mapping, Sequence
from typing import Self

import pulumi
from pulumi import Input, Output

from ..dynamic.claims import BulkProperties, ClaimProperties
from ..dynamic.provider import Provider
from ..dynamic.resource import BulkResource, Resource
from ..model.blocks import Members
from ..model.declaration import Claim
from ..model.fields import NameText
from ..model.names import Principal
from ..model.scopes import Scope
from ..model.snapshot import Snapshot


class GroupMembershipProperties(ClaimProperties):
    identity = ("group", "user")

    group: NameText
    user: NameText

    def scope(self) -> Scope:
        return Scope.group(self.group)

    def id(self) -> str:
        return f"{self.scope()}:user:{self.user}"

    def claims(self) -> Mapping[Scope, Claim]:
        return Members(members=[self.user]).claims_of(self.group)

    def as_actual(self, server: Snapshot) -> Self | None:
        return self if Principal.user(self.user) in server.at(self.scope()) else None


class GroupMembersProperties(BulkProperties):
    identity = ("group",)

    group: NameText
    users: list[NameText] = []
    exclusive: bool = False
    keep: list[NameText] = []

    def scope(self) -> Scope:
        return Scope.group(self.group)

    def claims(self) -> Mapping[Scope, Claim]:
        return Members(members=self.users, exclusive=self.exclusive, keep=self.keep).claims_of(self.group)

    def as_actual(self, server: Snapshot) -> Self:
        held = server.at(self.scope())
        return self.model_copy(update={"users": [it for it in self.users if Principal.user(it) in held]})


class GroupMembershipProvider(Provider):
    properties = GroupMembershipProperties


class GroupMembersProvider(Provider):
    properties = GroupMembersProperties


class GroupMembership(Resource, provider=GroupMembershipProvider):
    """One user in one group."""

    group: Output[str]
    user: Output[str]

    def __init__(
        self,
        resource_name: str,
        opts: pulumi.ResourceOptions | None = None,
        *,
        group: Input[str],
        user: Input[str],
    ) -> None:
        super().__init__(resource_name, {"group": group, "user": user}, opts)


class GroupMembers(BulkResource, provider=GroupMembersProvider):
    """Many users in one group. With `exclusive` everyone else is removed, except names in `keep`."""

    group: Output[str]
    users: Output[list[str]]

    def __init__(
        self,
        resource_name: str,
        opts: pulumi.ResourceOptions | None = None,
        *,
        group: Input[str],
        users: Input[Sequence[Input[str]]] = (),
        exclusive: Input[bool] = False,
        keep: Input[Sequence[Input[str]]] = (),
    ) -> None:
        super().__init__(
            resource_name, {"group": group, "users": users, "exclusive": exclusive, "keep": keep}, opts
        )
