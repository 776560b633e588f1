"""An SSH key's access to a project or a repository."""

from collections.abc import Mapping
from typing import Self

import pulumi
from pulumi import Input, Output
from pydantic import ValidationInfo, field_validator

from ..dynamic.apply import Applied
from ..dynamic.claims import PlaceEntryProperties
from ..dynamic.provider import Provider
from ..dynamic.resource import Resource
from ..dynamic.session import Session
from ..model.declaration import Claim
from ..model.errors import AccessError
from ..model.keys import PublicKey
from ..model.levels import Level, parse_level
from ..model.scopes import Scope, ScopeKind
from ..model.snapshot import Snapshot


class AccessKeyProperties(PlaceEntryProperties):
    identity = ("project", "repository", "public_key")
    computed = PlaceEntryProperties.computed | {"key_id"}

    public_key: str
    permission: str
    key_id: int | None = None

    @field_validator("public_key")
    @classmethod
    def _public(cls, text: str) -> str:
        PublicKey.parse(text)
        return text.strip()

    @field_validator("permission")
    @classmethod
    def _level(cls, text: str, others: ValidationInfo) -> str:
        is_project = others.data.get("repository", "unknown") is None
        return parse_level(text, ScopeKind.PROJECT if is_project else ScopeKind.REPOSITORY).value

    def check_complete(self) -> None:
        if (level := Level(self.permission).short) not in ("read", "write"):
            raise AccessError(f'permission: a key cannot have "{level}". Use read or write.')

    def subject(self) -> PublicKey:
        return PublicKey.parse(self.public_key)

    def id(self) -> str:
        return f"{self.scope()}:key:{self.subject().fingerprint}"

    def claims(self) -> Mapping[Scope, Claim]:
        return {self.scope(): Claim({self.subject(): Level(self.permission)})}

    def as_actual(self, server: Snapshot) -> Self | None:
        for key, level in server.actual(self.scope()).items():
            if isinstance(key, PublicKey) and key == self.subject():
                return self.model_copy(update={"permission": str(level), "key_id": key.ids[0]})
        return None

    def as_state(self, run: Session, applied: Applied) -> Self:
        if (number := applied.key_ids.get(self.subject())) is None:
            # The answer to the write was an error, and the list has since shown that it worked.
            listed = run.reader.client.list_access_keys(self.scope())
            number = next((it.key.id for it in listed if it.key.public_key() == self.subject()), None)
        return super().as_state(run, applied).model_copy(update={"key_id": number})


class AccessKeyProvider(Provider):
    properties = AccessKeyProperties


class AccessKey(Resource, provider=AccessKeyProvider):
    """A level for a public key: read or write. Without `repository` it reaches the whole project."""

    project: Output[str]
    repository: Output[str | None]
    public_key: Output[str]
    permission: Output[str]
    key_id: Output[int]
    """The server's number for the key, by which a `BranchRule` exempts it."""

    def __init__(
        self,
        resource_name: str,
        opts: pulumi.ResourceOptions | None = None,
        *,
        project: Input[str],
        public_key: Input[str],
        permission: Input[str],
        repository: Input[str] | None = None,
    ) -> None:
        props = {"project": project, "repository": repository, "public_key": public_key}
        super().__init__(resource_name, {**props, "permission": permission, "key_id": None}, opts)
        # The engine has one type of number.
        self.key_id = self.key_id.apply(lambda number: number and int(number))
