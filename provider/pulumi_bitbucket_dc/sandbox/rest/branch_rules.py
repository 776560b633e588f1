"""`/rest/branch-permissions`."""

from collections.abc import Iterator
from typing import NamedTuple

from ..records import BranchRule, Resource, SshKey, User
from . import errors
from .addresses import administered, on_resources
from .call import Call
from .documents import Document
from .paging import page
from .parameters import Body
from .routing import Empty, Routes, route

routes = Routes("branch-permissions")

_BULK = "application/vnd.atl.bitbucket.bulk+json"
_TYPES = ("read-only", "no-deletes", "fast-forward-only", "pull-request-only", "no-creates")
_MATCHERS = {
    "BRANCH": "Branch",
    "PATTERN": "Pattern",
    "MODEL_CATEGORY": "Branching model category",
    "MODEL_BRANCH": "Branching model branch",
    "ANY_REF": "Any branch",
}
_MODEL_IDS = {
    "MODEL_CATEGORY": ("BUGFIX", "FEATURE", "HOTFIX", "RELEASE"),
    "MODEL_BRANCH": ("development", "production"),
}
_ANY_REF_ID = "ANY_REF_MATCHER_ID"
_ALL, _ONE = on_resources("/restrictions"), on_resources("/restrictions/<int:rule_id>")


class _Wanted(NamedTuple):
    identity: tuple[str, str, str]
    users: list[User]
    groups: list[str]
    keys: list[SshKey]


@route(routes, "GET", *_ALL)
def search(call: Call, key: str, slug: str | None = None) -> Document:
    scope = administered(call, key, slug)
    kind, matcher_id = call.query.text("type").lower().replace("_", "-"), call.query.text("matcherId")
    matcher_type = call.query.choice("matcherType", _MATCHERS)
    if matcher_id and not matcher_type:
        raise errors.invalid("matcherType", "A matcherId needs a matcherType.")
    rules = (
        rule
        for rule in _reaching(scope)
        if kind in ("", rule.type)
        and matcher_type in (None, rule.matcher_type)
        and matcher_id in ("", rule.matcher_id)
    )
    return page(call, rules, lambda rule: _show(call, rule))


@route(routes, "POST", *_ALL)
def upsert(call: Call, key: str, slug: str | None = None) -> Document | list[Document]:
    scope = administered(call, key, slug)
    if call.request.mimetype != _BULK:
        return _store(call, scope, _parse(call, call.body))
    parsed = (_parse(call, body) for body in Body.each_of(call.request))
    return [
        _store(call, scope, wanted) for wanted in (list(parsed) if call.quirks.atomic_batches else parsed)
    ]


@route(routes, "GET", *_ONE)
def get(call: Call, key: str, rule_id: int, slug: str | None = None) -> Document:
    if rule := _find(administered(call, key, slug), rule_id):
        return _show(call, rule)
    raise _missing(rule_id)


@route(routes, "DELETE", *_ONE)
def delete(call: Call, key: str, rule_id: int, slug: str | None = None) -> Empty:
    if rule := _find(administered(call, key, slug), rule_id):
        del rule.scope.rules[rule.type, rule.matcher_id, rule.matcher_type]
    elif call.quirks.absent_rule_fails:
        raise _missing(rule_id)
    return Empty(204)


def _reaching(scope: Resource) -> Iterator[BranchRule]:
    """A repository lists its project's rules, and can delete them for the whole project."""
    return (rule for source in scope.lineage for rule in source.rules.values())


def _find(scope: Resource, rule_id: int) -> BranchRule | None:
    return next((rule for rule in _reaching(scope) if rule.id == rule_id), None)


def _missing(rule_id: int) -> errors.ApiError:
    return errors.missing_entity(f"No restriction has the ID {rule_id}.")


def _parse(call: Call, body: Body) -> _Wanted:
    """`userSlugs`, `groupNames` and `accessKeyIds` are documented, but Bitbucket ignores them."""
    users = [_user(call, name) for name in body.items("users")]
    groups = [_group(call, name) for name in body.items("groups")]
    keys = [_key(call, key_id) for key_id in body.items("accessKeys")]
    kind, matcher = body.required("type"), body.part("matcher")
    matcher_type, matcher_id = matcher.part("type").required("id"), matcher.filled("id")
    if kind not in _TYPES:
        raise errors.invalid("type", f"The type must be one of {', '.join(_TYPES)}.")
    if matcher_type not in _MATCHERS or matcher_id not in _MODEL_IDS.get(matcher_type, [matcher_id]):
        raise errors.invalid("matcher", f"There is no matcher {matcher_id} of type {matcher_type}.")
    identity = kind, _ANY_REF_ID if matcher_type == "ANY_REF" else matcher_id, matcher_type
    return _Wanted(identity, [*dict.fromkeys(users)], [*dict.fromkeys(groups)], [*dict.fromkeys(keys)])


def _user(call: Call, name: object) -> User:
    user = call.state.directory.grantee(name) if isinstance(name, str) else None
    if user is None or not user.visible:
        raise errors.invalid("users", f"{name} is not a valid user.")
    return user


def _group(call: Call, name: object) -> str:
    if isinstance(name, str):
        group = call.state.directory.groups.get(name.lower())
        if group and group.visible:
            return group.name
        if not call.quirks.unknown_exempt_group_fails:
            return name
    raise errors.invalid("groups", f"{name} is not a valid group.")


def _key(call: Call, key_id: object) -> SshKey:
    if not isinstance(key_id, int):
        raise errors.ApiError(500, "An error occurred while processing the request.")
    key = call.state.keyring.key(key_id)
    if key is None or not key.user.service:
        raise errors.invalid("accessKeys", f"{key_id} is not a valid access key.")
    return key


def _store(call: Call, scope: Resource, wanted: _Wanted) -> Document:
    rule = call.state.catalogue.rule(scope, *wanted.identity)
    rule.users, rule.groups, rule.keys = wanted.users, wanted.groups, wanted.keys
    return _show(call, rule)


def _show(call: Call, rule: BranchRule) -> Document:
    matcher_id, matcher_type = rule.matcher_id, rule.matcher_type
    display_id = matcher_id.title() if matcher_type in _MODEL_IDS else matcher_id.removeprefix("refs/heads/")
    lingering = call.state.directory.deleted_users if call.quirks.deleted_users_listed else {}
    return {
        "id": rule.id,
        "scope": {"type": rule.scope.kind.upper(), "resourceId": rule.scope.id},
        "type": rule.type,
        "matcher": {
            "id": matcher_id,
            "displayId": display_id,
            "type": {"id": matcher_type, "name": _MATCHERS.get(matcher_type, matcher_type.title())},
            "active": True,
        },
        "users": [
            call.show.user(user) for user in rule.users if not user.deleted or lingering.get(user.key) is user
        ],
        "groups": rule.groups,
        "accessKeys": [{"key": call.show.key(key)} for key in rule.keys if key.exists],
    }
