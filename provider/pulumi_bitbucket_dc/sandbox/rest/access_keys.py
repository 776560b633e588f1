"""`/rest/keys`: SSH keys that a project or repository lets in."""

from ..levels import ON_REPOSITORIES, reaches
from ..records import Project, Repository, Resource, SshKey
from . import errors, events, rules
from .addresses import administered, on_resources
from .call import Call
from .documents import Document
from .paging import page
from .parameters import Body
from .personal_keys import expiry_days, key_text
from .routing import Created, Empty, Routes, route

routes = Routes("keys")

_ALL, _ONE = on_resources("/ssh"), on_resources("/ssh/<int:key_id>")
_FILTER_LEVELS = (*Project.levels, *Repository.levels)


@route(routes, "GET", *_ALL)
def search(call: Call, key: str, slug: str | None = None) -> Document:
    scope, query = administered(call, key, slug), call.query
    least = query.choice("minimumPermission", _FILTER_LEVELS) or query.choice("permission", _FILTER_LEVELS)
    found = (
        (source, ssh_key)
        for source in (scope.lineage if query.flag("effective", False) else [scope])
        for ssh_key, level in source.access_keys().items()
        if (ssh_key.label or "").startswith(query.text("filter"))
        and reaches(ON_REPOSITORIES.get(level, level), ON_REPOSITORIES.get(least, least))
    )
    return page(call, found, lambda pair: _show(call, *pair))


@route(routes, "POST", *_ALL)
def add(call: Call, key: str, slug: str | None = None) -> Created:
    scope = administered(call, key, slug)
    fields = call.body.part("key")
    text, label, days = key_text(fields), fields.text("label"), expiry_days(call, fields)
    level = _checked_level(scope, call.body.required("permission"))
    known = call.state.keyring.keys_like(text)
    if any(not other.user.service for other in known):
        raise errors.invalid("text", "This key belongs to a user, and cannot be an access key.")
    ssh_key = next((k for k in known if k.expiry_days == days or not call.quirks.expiry_splits_keys), None)
    if ssh_key is None:
        ssh_key = call.state.keyring.add_key(None, text, label, days)
        events.key(call, ssh_key, "created")
    elif label and call.quirks.readding_relabels_key:
        ssh_key.label = label
    _grant(call, scope, ssh_key, level)
    return Created(_show(call, scope, ssh_key))


@route(routes, "GET", *_ONE)
def get(call: Call, key: str, key_id: int, slug: str | None = None) -> Document:
    scope = administered(call, key, slug)
    return _show(call, scope, _held(scope, key_id))


@route(routes, "PUT", *on_resources("/ssh/<int:key_id>/permission/<level>"))
def set_level(call: Call, key: str, key_id: int, level: str, slug: str | None = None) -> Document:
    scope = administered(call, key, slug)
    ssh_key = _held(scope, key_id)
    _grant(call, scope, ssh_key, _checked_level(scope, level))
    return _show(call, scope, ssh_key)


@route(routes, "DELETE", *_ONE)
def revoke(call: Call, key: str, key_id: int, slug: str | None = None) -> Empty:
    _revoke(call, administered(call, key, slug), key_id)
    return Empty(204)


@route(routes, "DELETE", "/ssh/<int:key_id>", needs="LICENSED_USER")
def revoke_from_many(call: Call, key_id: int) -> Empty:
    projects, repositories = (
        [Body(item) for item in call.body.items(name) if isinstance(item, dict)]
        for name in ("projects", "repositories")
    )
    scopes = [administered(call, each.required("key"), None) for each in projects]
    scopes += [
        administered(call, each.part("project").required("key"), each.required("slug"))
        for each in repositories
    ]
    _existing(call, key_id)
    for scope in scopes:
        _revoke(call, scope, key_id)
    return Empty(204)


@route(routes, "GET", "/ssh/<int:key_id>/<any(projects, repos):kind>", needs="LICENSED_USER")
def list_scopes(call: Call, key_id: int, kind: str) -> Document:
    ssh_key, wanted = _existing(call, key_id), Project if kind == "projects" else Repository
    reached = (scope for scope in ssh_key.user.scopes if isinstance(scope, Resource))
    scopes = [s for s in reached if s.kind == wanted.kind and call.level(s) == s.levels[-1]]
    return page(call, sorted(scopes, key=str), lambda scope: _show(call, scope, ssh_key))


def _existing(call: Call, key_id: int) -> SshKey:
    ssh_key = call.state.keyring.key(key_id)
    if ssh_key is None or not ssh_key.user.service:
        raise errors.missing_entity(f"No access key has the ID {key_id}.")
    return ssh_key


def _held(scope: Resource, key_id: int) -> SshKey:
    for ssh_key in scope.access_keys():
        if ssh_key.id == key_id:
            return ssh_key
    raise errors.missing_access_key(key_id)


def _checked_level(scope: Resource, level: str) -> str:
    if level not in scope.key_levels:
        raise errors.invalid("permission", f"A key's level here is {' or '.join(scope.key_levels)}.")
    return level


def _grant(call: Call, scope: Resource, ssh_key: SshKey, level: str) -> None:
    if scope.grants.get(ssh_key.user) != level:
        rules.assign(call, scope, ssh_key.user, level)
        events.access_key(call, scope, ssh_key, "granted", level)


def _revoke(call: Call, scope: Resource, key_id: int) -> None:
    for ssh_key, level in scope.access_keys().items():
        if ssh_key.id == key_id:
            rules.assign(call, scope, ssh_key.user, None)
            events.access_key(call, scope, ssh_key, "revoked", level)
            if not ssh_key.exists:
                events.key(call, ssh_key, "deleted")


def _show(call: Call, scope: Resource, ssh_key: SshKey) -> Document:
    return {
        "key": call.show.key(ssh_key),
        scope.kind: call.show.resource(scope),
        "permission": scope.grants[ssh_key.user],
    }
