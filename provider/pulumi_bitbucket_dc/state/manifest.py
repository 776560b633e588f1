"""A declaration as JSON. This is stored in stack state, so every later release must read it.

Subjects and scopes are text: `user:ana`, `group:ops`, `default:`, `key:ssh-ed25519 AAAA… label`,
`rule:no-deletes BRANCH refs/heads/main`, `detail:name`, and among the ids `scope:PAY/ledger`.
"""

import base64
import gzip
import json
import zlib
from datetime import date
from functools import cache, lru_cache
from typing import Any, Literal, NotRequired

from pydantic import TypeAdapter
from typing_extensions import TypedDict

from ..model.branches import Exemptions, Matcher, Rule
from ..model.declaration import Account, Claim, Declaration, LocalGroup, Named
from ..model.entries import Detail, Subject, Value
from ..model.errors import AccessError
from ..model.keys import PublicKey
from ..model.levels import Level
from ..model.names import Kind, Name, Principal
from ..model.scopes import Scope
from .migrations import upgrade_manifest

FORMAT = 2

_COMPRESSED = "gzip:"
_LONGEST_PLAIN = 50_000
_DAMAGED = (
    "The stack's record of what it manages is damaged. Restore the state from a backup, "
    "or forget the stack with `bbaccess release`."
)


class _User(TypedDict):
    name: str
    display_name: NotRequired[str]
    email: NotRequired[str]
    previously: NotRequired[str]
    id: NotRequired[int]
    adopted: NotRequired[bool]


class _Group(TypedDict):
    name: str
    adopted: NotRequired[bool]
    pending: NotRequired[bool]


class _Claim(TypedDict):
    entries: dict[str, str | bool | list[str] | None]
    exclusive: NotRequired[bool]
    keep: NotRequired[list[str]]
    lists: NotRequired[list[Kind]]
    create: NotRequired[bool]
    pending: NotRequired[list[str]]
    owed: NotRequired[dict[str, date]]


class _Manifest(TypedDict):
    version: Literal[2]
    users: list[_User]
    groups: list[_Group]
    claims: dict[str, _Claim]
    ids: dict[str, int]
    stale: dict[str, int]


def dump_manifest(declared: Declaration) -> str:
    """The same declaration always gives the same text."""
    users = [
        _given(
            name=it.name.text,
            display_name=it.display_name,
            email=it.email,
            previously=it.previously and it.previously.text,
            id=it.id,
            adopted=it.adopted,
        )
        for it in sorted(declared.users.values(), key=lambda it: it.name.key)
    ]
    groups = [
        _given(name=it.name.text, adopted=it.adopted, pending=it.pending)
        for it in sorted(declared.groups.values(), key=lambda it: it.name.key)
    ]
    manifest = {
        "version": FORMAT,
        "users": users,
        "groups": groups,
        "claims": {str(scope): _dump_claim(claim) for scope, claim in declared.claims.items()},
        "ids": {_text(named): number for named, number in declared.ids.items()},
        "stale": {_text(named): number for named, number in declared.stale.items()},
    }
    return json.dumps(manifest, separators=(",", ":"), sort_keys=True)


def compress(manifest: str) -> str:
    """As a roster stores it. The engine holds many copies of a state, and its history two for each run."""
    if len(manifest) <= _LONGEST_PLAIN:
        return manifest
    return _COMPRESSED + base64.b64encode(gzip.compress(manifest.encode(), 6, mtime=0)).decode()


def decompress(stored: str) -> str:
    if not stored.startswith(_COMPRESSED):
        return stored
    try:
        return gzip.decompress(base64.b64decode(stored.removeprefix(_COMPRESSED))).decode()
    except (ValueError, OSError, EOFError, zlib.error):
        raise AccessError(_DAMAGED) from None


def _dump_claim(claim: Claim) -> dict[str, object]:
    entries = {
        _text(subject): sorted(map(_text, value.holders)) if isinstance(value, Exemptions) else value
        for subject, value in claim.entries.items()
    }
    return {"entries": entries} | _given(
        exclusive=claim.exclusive,
        keep=sorted(name.text for name in claim.keep),
        lists=sorted(claim.lists),
        create=claim.create,
        pending=sorted(map(_text, claim.pending)),
        owed={_text(subject): day.isoformat() for subject, day in claim.owed.items()},
    )


def _given(**fields: object) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value}


def _text(it: Subject | Scope) -> str:
    match it:
        case Principal():
            return f"{it.kind}:{it.name.text}"
        case Scope():
            return f"scope:{it}"
        case PublicKey():
            return f"key:{it.text or f'#{it.ids[0]}'} {it.label}".rstrip()
        case Rule():
            return f"rule:{it.type} {it.matcher.type} {it.matcher.id}"
        case Detail():
            return f"detail:{it.field}"


@lru_cache(maxsize=4)
def load_manifest(text: str) -> Declaration:
    try:
        stored = json.loads(decompress(text))
        if stored["version"] > FORMAT:
            raise AccessError(
                f"The state has format {stored['version']}, from a later release, and this one reads formats "
                f"up to {FORMAT}. Upgrade pulumi-bitbucket-dc."
            )
        return _load(_shape().validate_python(upgrade_manifest(stored)))
    except (ValueError, KeyError, TypeError, AttributeError):
        raise AccessError(_DAMAGED) from None


@cache
def _shape() -> TypeAdapter[_Manifest]:
    return TypeAdapter(_Manifest)


def _load(stored: _Manifest) -> Declaration:
    users = [
        Account(
            Name(it["name"]),
            it.get("display_name"),
            it.get("email"),
            Name(it["previously"]) if "previously" in it else None,
            it.get("id"),
            it.get("adopted", False),
        )
        for it in stored["users"]
    ]
    groups = [
        LocalGroup(Name(it["name"]), it.get("adopted", False), it.get("pending", False))
        for it in stored["groups"]
    ]
    parse = cache(_parse)
    claims = {
        Scope.of(scope): Claim(
            {(subject := parse(key)): _value(subject, value) for key, value in claim["entries"].items()},
            claim.get("exclusive", False),
            frozenset(map(Name, claim.get("keep", ()))),
            frozenset(claim.get("lists", ())),
            claim.get("create", False),
            pending=frozenset(map(parse, claim.get("pending", ()))),
            owed={parse(key): day for key, day in claim.get("owed", {}).items()},
        )
        for scope, claim in stored["claims"].items()
    }

    def ids(numbers: dict[str, int]) -> dict[Named, int]:
        return {parse(key): number for key, number in numbers.items()}

    by_name = {it.name: it for it in users}, {it.name: it for it in groups}
    return Declaration(claims, *by_name, ids(stored["ids"]), ids(stored["stale"]))


def _parse(text: str) -> Any:
    """The inverse of `_text`."""
    prefix, _, rest = text.partition(":")
    match prefix:
        case "scope":
            return Scope.of(rest)
        case "key" if rest.startswith("#"):
            number, _, label = rest[1:].partition(" ")
            return PublicKey.numbered(int(number), label)
        case "key":
            return PublicKey.parse(" ".join((words := rest.split(" ", 2))[:2]), "".join(words[2:]))
        case "rule":
            type_, *matcher = rest.split(" ", 2)
            return Rule(Matcher(*matcher), type_)
        case "detail":
            return Detail(rest)
        case _:
            return Principal(Kind(prefix), Name(rest))


def _value(subject: Subject, stored: str | bool | list[str] | None) -> Value | None:
    if isinstance(stored, list):
        return Exemptions(frozenset(map(_parse, stored)))
    return stored if stored is None or isinstance(subject, Detail) else Level(str(stored))
