"""`/admin/users` and `/users`."""

import itertools
from collections.abc import Iterator

from ..directory import DEFAULT_GROUP
from ..levels import GLOBAL_LEVELS, PROJECT_LEVELS, REPOSITORY_LEVELS, reaches
from ..records import Scope, User
from . import errors, events, rules
from .addresses import scope_at
from .call import Call
from .documents import Document
from .paging import matching, page
from .routing import Empty, Routes, route

routes = Routes("api")


@route(routes, "GET", "/admin/users", needs="LICENSED_USER")
def list_detailed(call: Call) -> Document:
    return page(
        call,
        matching(call, call.state.directory.user_index),
        call.show.detailed_user,
    )


@route(routes, "POST", "/admin/users", needs="ADMIN")
def create(call: Call) -> Empty:
    state, query = call.state, call.query
    name, display_name, email = map(query.filled, ("name", "displayName", "emailAddress"))
    notify = query.flag("notify", False)
    if notify and not state.mail_server:
        raise errors.invalid("notify", "A user cannot be notified, because no mail server is configured.")
    password = None if notify else query.filled("password")
    if state.directory.grantee(name):
        raise errors.conflict(f"A user named {name} already exists.")
    joins = query.flag("addToDefaultGroup", True) or (notify and call.quirks.invited_join_default_group)
    group = state.directory.groups.get(DEFAULT_GROUP) if joins else None
    if group in state.instance.grants:
        rules.require_seats(call, new_users=1)

    user = state.add_user(name, display_name, email, password, groups=[group.name] if group else [])
    call.start_visibility_delay(user)
    events.principal(call, user, "created")
    if group:
        events.membership(call, group, user, added=True)
    if notify:
        state.invitations.append(name)
    return Empty(204)


@route(routes, "PUT", "/admin/users", needs="ADMIN")
def update(call: Call) -> Document:
    display_name, email = call.body.replacement("displayName"), call.body.replacement("email")
    user = call.user(call.body.required("name"))
    rules.require_writable(user)
    user.display_name = display_name or user.display_name
    user.email = email or user.email
    return call.show.detailed_user(user)


@route(routes, "DELETE", "/admin/users", needs="ADMIN")
def delete(call: Call) -> Document:
    user = call.user(call.query.required("name"))
    if user is call.caller.user:
        raise errors.conflict("You cannot delete yourself.")
    rules.require_rank(call, user)
    rules.require_writable(user)
    document = call.show.detailed_user(user)
    call.state.directory.delete_user(user)
    events.principal(call, user, "deleted")
    return document


@route(routes, "POST", "/admin/users/rename", needs="ADMIN")
def rename(call: Call) -> Document:
    new_name = call.body.filled("newName")
    user = call.user(call.body.required("name"))
    rules.require_writable(user)
    if call.state.directory.grantee(new_name) not in (None, user):
        raise errors.conflict(f"A user named {new_name} already exists.")
    old_name = user.name
    call.state.directory.rename_user(user, new_name)
    events.rename(call, user, old_name)
    return call.show.detailed_user(user)


@route(routes, "PUT", "/admin/users/credentials", needs="ADMIN")
def set_password(call: Call) -> Empty:
    password = call.body.filled("password")
    if call.body.required("passwordConfirm") != password:
        raise errors.invalid("passwordConfirm", "The two passwords differ.")
    user = call.user(call.body.required("name"))
    # Unlike its siblings, this operation has no 403 in the specification.
    if rules.outranks_caller(call, user):
        raise errors.not_permitted()
    rules.require_writable(user)
    user.password = password
    return Empty(204)


@route(routes, "DELETE", "/admin/users/captcha", needs="ADMIN")
def clear_captcha(call: Call) -> Empty:
    user = call.user(call.query.required("name"))
    rules.require_rank(call, user)
    user.unlock()
    return Empty(204)


@route(routes, "GET", "/admin/users/erasure", needs="ADMIN")
def check_erasure(call: Call) -> Empty:
    _erasable(call)
    return Empty(204)


@route(routes, "POST", "/admin/users/erasure", needs="ADMIN")
def erase(call: Call) -> Document:
    user = _erasable(call)
    call.state.directory.erase_user(user)
    return {"newIdentifier": user.name}


@route(routes, "GET", "/users", needs="LICENSED_USER")
def search(call: Call) -> Document:
    group = call.query.text("group")
    candidates = call.members(group) if group else None
    filters = list(_permission_filters(call))
    users = (
        user
        for user in matching(call, call.state.directory.user_index, candidates)
        if all(reaches(call.state.rights.level(user, scope), level) for scope, level in filters)
    )
    return page(call, users, call.show.user)


@route(routes, "GET", "/users/<slug>", needs="LICENSED_USER")
def get(call: Call, slug: str) -> Document:
    user = call.state.directory.slugs.get(slug.lower())
    if user is None or not call.lists(user):
        raise errors.missing("user", slug)
    return call.show.user(user)


def _erasable(call: Call) -> User:
    name = call.query.required("name")
    if call.state.user(name):
        raise errors.conflict(f"The user {name} must be deleted before being erased.")
    if user := call.state.directory.deleted_users.get(name.lower()):
        return user
    raise errors.missing("user", name)


def _permission_filters(call: Call) -> Iterator[tuple[Scope, str]]:
    """`permission`, then `permission.1`, `permission.2` and so on until one is absent."""
    query = call.query
    numbered = itertools.takewhile(query.text, (f"permission.{n}" for n in itertools.count(1)))
    for root in ("permission", *numbered):
        if level := query.choice(root, GLOBAL_LEVELS + PROJECT_LEVELS + REPOSITORY_LEVELS):
            key = None if level in GLOBAL_LEVELS else query.required(f"{root}.projectKey")
            slug = query.required(f"{root}.repositorySlug") if level in REPOSITORY_LEVELS else None
            yield scope_at(call, key, slug), level
