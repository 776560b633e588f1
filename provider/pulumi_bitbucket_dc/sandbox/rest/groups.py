"""Groups, and who is in them."""

from ..records import Group, User
from . import errors, events, rules
from .call import Call
from .documents import Document
from .paging import matching, page
from .routing import Empty, Routes, route

routes = Routes("api")


@route(routes, "GET", "/groups", needs="LICENSED_USER")
def list_names(call: Call) -> Document:
    return page(
        call,
        matching(call, call.state.directory.group_index),
        lambda group: group.name,
    )


@route(routes, "GET", "/admin/groups", needs="LICENSED_USER")
def list_detailed(call: Call) -> Document:
    return _group_page(call)


@route(routes, "POST", "/admin/groups", needs="ADMIN")
def create(call: Call) -> Document:
    name = call.query.filled("name")
    if call.state.has_group(name):
        raise errors.conflict(f"A group named {name} already exists.")
    group = call.state.add_group(name)
    call.start_visibility_delay(group)
    events.principal(call, group, "created")
    return call.show.group(group)


@route(routes, "DELETE", "/admin/groups", needs="ADMIN")
def delete(call: Call) -> Document:
    group = call.group(call.query.required("name"))
    rules.require_rank(call, group)
    if not group.deletable:
        rules.require_writable(group)
    rules.require_no_loss_from_leaving(call, group)
    call.state.delete_group(group.name)
    events.principal(call, group, "deleted")
    return call.show.group(group)


@route(routes, "GET", "/admin/groups/more-members", needs="LICENSED_USER")
def list_members(call: Call) -> Document:
    return _user_page(call, call.members(call.query.required("context")))


@route(routes, "GET", "/admin/groups/more-non-members", needs="LICENSED_USER")
def list_non_members(call: Call) -> Document:
    members = call.members(call.query.required("context"))
    return _user_page(call, set(call.state.directory.users.values()) - members)


@route(routes, "GET", "/admin/users/more-members", needs="LICENSED_USER")
def list_groups_with_user(call: Call) -> Document:
    return _group_page(call, _groups_of_context(call))


@route(routes, "GET", "/admin/users/more-non-members", needs="LICENSED_USER")
def list_groups_without_user(call: Call) -> Document:
    return _group_page(call, set(call.state.directory.groups.values()) - _groups_of_context(call))


@route(routes, "POST", "/admin/groups/add-users", needs="ADMIN")
def add_users(call: Call) -> Empty:
    return _add(call, [call.body.required("group")], call.body.texts("users"))


@route(routes, "POST", "/admin/users/add-groups", needs="ADMIN")
def add_groups(call: Call) -> Empty:
    return _add(call, call.body.texts("groups"), [call.body.required("user")])


@route(routes, "POST", "/admin/users/remove-group", needs="ADMIN")
def remove_group(call: Call) -> Empty:
    return _remove(call, call.body.required("itemName"), call.body.required("context"))


# The next three are deprecated and gone from the specification, but published clients still call them.


@route(routes, "POST", "/admin/groups/add-user", needs="ADMIN")
def add_user(call: Call) -> Empty:
    return _add(call, [call.body.required("context")], [call.body.required("itemName")])


@route(routes, "POST", "/admin/users/add-group", needs="ADMIN")
def add_group(call: Call) -> Empty:
    return _add(call, [call.body.required("itemName")], [call.body.required("context")])


@route(routes, "POST", "/admin/groups/remove-user", needs="ADMIN")
def remove_user(call: Call) -> Empty:
    return _remove(call, call.body.required("context"), call.body.required("itemName"))


def _user_page(call: Call, users: set[User]) -> Document:
    return page(call, matching(call, call.state.directory.user_index, users), call.show.detailed_user)


def _group_page(call: Call, groups: set[Group] | None = None) -> Document:
    return page(call, matching(call, call.state.directory.group_index, groups), call.show.group)


def _groups_of_context(call: Call) -> set[Group]:
    user = call.state.user(call.query.required("context"))
    return user.groups if user and user.visible else set()


def _add(call: Call, group_names: list[str], user_names: list[str]) -> Empty:
    with rules.batch(call) as changes:
        for group_name in group_names:
            group = call.group(group_name, lagging=True)
            for user_name in user_names:
                user = call.user(user_name, lagging=True)
                _require_editable(call, group, user)
                if user in group.members and call.quirks.existing_member_fails:
                    raise errors.conflict(f"The user {user.name} is already in the group {group.name}.")
                if group in call.state.instance.grants:
                    rules.require_seats(call, [user])
                changes.add_member(group, user)
    return Empty(200)


def _remove(call: Call, group_name: str, user_name: str) -> Empty:
    user, group = call.holder(user_name), call.group(group_name)
    _require_editable(call, group, user)
    if user not in group.members and call.quirks.non_member_fails:
        raise errors.ApiError(404, f"The user {user.name} is not in the group {group.name}.")
    if user is call.caller.user:
        rules.require_no_loss_from_leaving(call, group)
    if user in group.members:
        group.remove(user)
        events.membership(call, group, user, added=False)
    return Empty(200)


def _require_editable(call: Call, group: Group, user: User) -> None:
    rules.require_rank(call, group)
    rules.require_writable(group)
    rules.require_writable(user)
