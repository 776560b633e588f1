"""Global, project and repository permissions: the same operations at three addresses."""

from collections.abc import Iterable, Iterator
from typing import Literal

from ..levels import DEFAULT_LEVELS, highest, reaches
from ..records import Group, Instance, Principal, Project, Repository, Scope, User
from . import errors, events, rules
from .addresses import project_at, scope_at
from .call import Call
from .documents import Document
from .paging import by_name, page
from .routing import Empty, Routes, route

routes = Routes("api")

Kind = Literal["users", "groups"]

_PROJECT = "/projects/<key>/permissions"
_LOCAL = (_PROJECT, "/projects/<key>/repos/<slug>/permissions")
_BY_KIND = [f"{root}/<any(users, groups):kind>" for root in ("/admin/permissions", *_LOCAL)]
_BY_POWER = (
    *("REPO_READ", "PROJECT_READ", "REPO_WRITE", "PROJECT_WRITE", "REPO_CREATE"),
    *("REPO_ADMIN", "PROJECT_ADMIN", "ADMIN", "SYS_ADMIN"),
)


@route(routes, "GET", *_BY_KIND)
def list_grants(call: Call, kind: Kind, key: str | None = None, slug: str | None = None) -> Document:
    scope = _administered(call, key, slug)

    def show(holder: Principal) -> Document:
        who = call.show.user(holder) if isinstance(holder, User) else {"name": _listed_name(call, holder)}
        return {holder.kind: who, "permission": scope.grants[holder]}

    wanted = User if kind == "users" else Group
    return page(call, by_name(call, (p for p in _holders(call, scope) if isinstance(p, wanted))), show)


@route(routes, "GET", *(f"{path}/none" for path in _BY_KIND))
def list_without_grant(call: Call, kind: Kind, key: str | None = None, slug: str | None = None) -> Document:
    scope, state = _administered(call, key, slug), call.state
    if kind == "groups":
        groups = (group for group in state.directory.groups.values() if group not in scope.grants)
        return page(call, filter(call.lists, by_name(call, groups)), call.show.group)
    candidates = state.directory.users.values() if key is None else state.rights.licensed_users()
    users = (user for user in candidates if user not in scope.grants)
    return page(call, filter(call.lists, by_name(call, users)), call.show.user)


@route(routes, "GET", *(f"{root}/search" for root in _LOCAL))
def search(call: Call, key: str, slug: str | None = None) -> Document:
    scope = _administered(call, key, slug)
    kind = call.query.choice("type", ("USER", "GROUP"))
    levels = call.query.texts("permission")

    def show(grant: tuple[Principal, str]) -> Document:
        holder, level = grant
        who = call.show.user(holder) if isinstance(holder, User) else _listed_name(call, holder)
        return {"permission": level, holder.kind: who}

    reaching: Iterable[tuple[Principal, str]] = _grants_reaching(call, scope)
    if call.quirks.search_hides_lower_grants:
        reaching = _highest_of_each(reaching)
    grants = (
        (holder, level)
        for holder, level in reaching
        if kind in (None, holder.kind.upper()) and (not levels or level in levels)
    )
    return page(call, grants, show)


@route(routes, "PUT", *_BY_KIND)
def grant(call: Call, kind: Kind, key: str | None = None, slug: str | None = None) -> Empty:
    scope = _editable(call, key, slug)
    level = _one_of(call.query.required("permission"), scope.levels)
    call.query.required("name")
    is_global = isinstance(scope, Instance)
    if is_global:
        call.require(level)
    with rules.batch(call) as changes:
        for name in call.query.texts("name"):
            principal = call.grantee(name) if kind == "users" else call.group(name, lagging=True)
            if is_global:
                rules.require_seats(call, [principal] if isinstance(principal, User) else call.members(name))
            _assign(call, changes, scope, principal, level, lock_out_status=409 if is_global else 403)
    return Empty(204)


@route(routes, "DELETE", *_BY_KIND)
def revoke(call: Call, kind: Kind, key: str | None = None, slug: str | None = None) -> Empty:
    try:
        scope = _editable(call, key, slug)
    except errors.ApiError as error:
        # As recorded on 10.x: the GET of this path names an exception for a missing project; DELETE does not.
        if error.status == 404 and slug is None:
            raise errors.ApiError(404, str(error)) from None
        raise
    name = call.query.required("name")
    if kind == "groups" and key is not None and not call.state.has_group(name):
        # Below the global scope, Bitbucket does not check that the group exists.
        if deleted := call.state.directory.deleted_groups.get(name.lower()):
            rules.assign(call, scope, deleted, None)
        return Empty(204)
    return _revoke(call, scope, [call.holder(name) if kind == "users" else call.group(name)])


@route(routes, "DELETE", *_LOCAL)
def revoke_many(call: Call, key: str, slug: str | None = None) -> Empty:
    scope = _editable(call, key, slug)
    users, groups = call.query.texts("user"), call.query.texts("group")
    if not users and not groups:
        raise errors.invalid(None, "At least one user or group is required.")

    # Lazy, so that a missing name interrupts the batch part-way.
    def principals() -> Iterator[Principal]:
        yield from map(call.holder, users)
        yield from map(call.group, groups)

    return _revoke(call, scope, principals())


@route(routes, "GET", f"{_PROJECT}/<level>/all")
def has_default(call: Call, key: str, level: str) -> Document:
    project = project_at(call, key)
    call.require("PROJECT_ADMIN", project)
    return {"permitted": _one_of(level, project.levels) in project.defaults}


@route(routes, "POST", f"{_PROJECT}/<level>/all")
def set_default(call: Call, key: str, level: str) -> Empty:
    project = project_at(call, key)
    call.require("PROJECT_ADMIN", project)
    _refuse_personal(project)
    _one_of(level, DEFAULT_LEVELS)
    call.query.required("allow")
    before = highest(project.defaults)
    if call.query.choice("allow", ("TRUE", "FALSE")) == "TRUE":
        project.defaults.add(level)
    else:
        project.defaults.discard(level)
    events.grant(call, project, None, before, highest(project.defaults))
    return Empty(204)


def _administered(call: Call, key: str | None, slug: str | None) -> Scope:
    scope = scope_at(call, key, slug)
    call.require("ADMIN" if isinstance(scope, Instance) else scope.levels[-1], scope)
    return scope


def _editable(call: Call, key: str | None, slug: str | None) -> Scope:
    scope = _administered(call, key, slug)
    _refuse_personal(scope)
    return scope


def _refuse_personal(scope: Scope) -> None:
    if isinstance(scope, Project) and scope.owner:
        raise errors.invalid(None, "A personal project has no permissions of its own; use its repositories.")


def _one_of(level: str, levels: tuple[str, ...]) -> str:
    if level not in levels:
        raise errors.invalid("permission", f"{level} is not one of {', '.join(levels)}.")
    return level


def _holders(call: Call, scope: Scope) -> Iterator[Principal]:
    for holder in scope.grants:
        lingers = holder.deleted and (isinstance(holder, Group) or call.quirks.deleted_users_listed)
        if lingers or call.lists(holder):
            yield holder


def _listed_name(call: Call, group: Principal) -> str:
    return group.key if call.quirks.lower_case_groups else group.name


def _grants_reaching(call: Call, scope: Scope) -> Iterator[tuple[Principal, str]]:
    instance = call.state.instance
    for source in (instance, scope.project, scope) if isinstance(scope, Repository) else (instance, scope):
        for holder in by_name(call, _holders(call, source), "filterText"):
            level = source.grants[holder]
            if source is not instance or reaches(level, "ADMIN"):
                yield holder, level


def _highest_of_each(grants: Iterable[tuple[Principal, str]]) -> Iterable[tuple[Principal, str]]:
    best: dict[Principal, str] = {}
    for holder, level in grants:
        if holder not in best or _BY_POWER.index(level) > _BY_POWER.index(best[holder]):
            best[holder] = level
    return best.items()


def _revoke(call: Call, scope: Scope, principals: Iterable[Principal]) -> Empty:
    with rules.batch(call) as changes:
        for principal in principals:
            if principal not in scope.grants and call.quirks.absent_grant_fails:
                raise errors.ApiError(404, f"The {principal.kind} {principal.name} has no permission here.")
            _assign(call, changes, scope, principal, None, lock_out_status=409)
    return Empty(204)


def _assign(
    call: Call,
    changes: rules.Batch,
    scope: Scope,
    principal: Principal,
    level: str | None,
    *,
    lock_out_status: int,
) -> None:
    if isinstance(scope, Instance) and rules.outranks_caller(call, principal):
        raise errors.conflict(f"The {principal.kind} {principal.name} has more permissions than you.")
    before = call.level(scope)
    changes.assign(scope, principal, level)
    if not reaches(call.level(scope), before):
        changes.undo_last()
        raise errors.lock_out(lock_out_status)
