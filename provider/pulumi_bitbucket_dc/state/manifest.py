"""A declaration as JSON. This is stored in stack state, so every later release must read it."""

from collections.abc import Mapping
from typing import Literal

from pydantic import BaseModel, ValidationError

from ..model.declaration import Account, Claim, Declaration, LocalGroup
from ..model.errors import AccessError
from ..model.levels import Level
from ..model.names import Kind, Name, Principal
from ..model.scopes import Scope


class _User(BaseModel):
    name: str
    display_name: str | None = None
    email: str | None = None
    id: int | None = None
    adopted: bool = False


class _Group(BaseModel):
    name: str
    adopted: bool = False
    pending: bool = False


class _Claim(BaseModel):
    levels: dict[str, Level | None]
    exclusive: bool = False
    keep: list[str] = []


class _Manifest(BaseModel):
    version: Literal[1]
    users: list[_User]
    groups: list[_Group]
    claims: dict[str, _Claim]
    ids: dict[str, int] = {}


def dump_manifest(declared: Declaration) -> str:
    users = [
        _User(name=str(it.name), display_name=it.display_name, email=it.email, id=it.id, adopted=it.adopted)
        for _, it in sorted(declared.users.items())
    ]
    groups = [
        _Group(name=str(it.name), adopted=it.adopted, pending=it.pending)
        for _, it in sorted(declared.groups.items())
    ]
    claims = {
        str(scope): _Claim(
            levels={f"{who.kind}:{who.name}": level for who, level in sorted(claim.levels.items())},
            exclusive=claim.exclusive,
            keep=[name.text for name in sorted(claim.keep)],
        )
        for scope, claim in sorted(declared.claims.items())
    }
    ids = {name.text: number for name, number in sorted(declared.ids.items())}
    manifest = _Manifest(version=1, users=users, groups=groups, claims=claims, ids=ids)
    return manifest.model_dump_json(exclude_defaults=True)


def load_manifest(text: str) -> Declaration:
    try:
        stored = _Manifest.model_validate_json(text)
    except ValidationError:
        raise AccessError(
            "The stack's record of what it manages is damaged, or from a later release. "
            "Upgrade pulumi-bitbucket-dc, or restore the state from a backup."
        ) from None
    users = [
        Account(Name(it.name), it.display_name, it.email, None, it.id, it.adopted) for it in stored.users
    ]
    groups = [LocalGroup(Name(it.name), it.adopted, it.pending) for it in stored.groups]
    claims = {
        Scope.parse(scope): Claim(_levels(claim.levels), claim.exclusive, frozenset(map(Name, claim.keep)))
        for scope, claim in stored.claims.items()
    }
    ids = {Name(name): number for name, number in stored.ids.items()}
    return Declaration(claims, {it.name: it for it in users}, {it.name: it for it in groups}, ids)


def _levels(stored: Mapping[str, Level | None]) -> dict[Principal, Level | None]:
    parts = ((text.partition(":"), level) for text, level in stored.items())
    return {Principal(Kind(kind), Name(name)): level for (kind, _, name), level in parts}
