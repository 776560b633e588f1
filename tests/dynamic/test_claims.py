"""Grants and memberships, single and in bulk."""

import pytest

from pulumi_bitbucket_dc import AccessError
from pulumi_bitbucket_dc.sandbox import Fault, Quirks
from tests.support.company import add_users, both_ways, make_admin_through_group, methods


def ledger(**changes):
    return {
        "RepoPermission:r": {
            "project": "PAY",
            "repository": "ledger",
            "user": "bo",
            "permission": "read",
            **changes,
        }
    }


def members(users, group="ops", **options):
    return {"GroupMembers:m": {"group": group, "users": users, **options}}


def pay(**props):
    return {"ProjectAccess:p": {"project": "PAY", **props}}


@pytest.mark.parametrize("quirks", [Quirks(page_cap=25)])
def test_a_group_of_60_is_read_whole_through_pages_of_25(server, direct):
    program = members(add_users(server.state, 60), exclusive=True)
    direct.up(program)
    assert methods(server) == ["POST"]
    direct.refresh()
    assert not direct.preview(program)


@pytest.mark.parametrize("operation", ["refresh", "destroy"])
def test_a_deleted_repository_takes_its_grants_along(server, direct, operation):
    direct.up(ledger())
    server.state.delete_repository("PAY", "ledger")
    getattr(direct, operation)()
    assert not direct.state
    with pytest.raises(AccessError, match="no repository PAY/ledger"):
        direct.up(ledger())


def test_a_renamed_repository_is_reported_and_can_be_followed(server, direct):
    direct.up(ledger())
    server.state.rename_repository("PAY", "ledger", "books")
    server.requests.clear()
    for operation in (direct.refresh, lambda: direct.up(ledger(permission="write"))):
        with pytest.raises(AccessError, match="moved to PAY/books"):
            operation()
    direct.up(ledger(repository="books"))
    assert not server.writes
    assert server.state.grants("PAY/books") == {"user:bo": "REPO_READ"}


@both_ways
def test_a_deleted_member_passes_refresh_and_is_named_by_up(server, direct):
    program = {"GroupMembership:m": {"group": "devs", "user": "ana"}} | ledger(user="ana")
    direct.up(program)
    server.state.delete_user("ana")
    direct.refresh()
    assert not direct.state
    with pytest.raises(AccessError, match=r'user "ana".*no such user'):
        direct.up(program)


@pytest.mark.parametrize(
    "fault",
    [
        Fault(status=404),
        Fault(status=200, body="<html>Log in</html>"),
        Fault(status=302, headers={"Location": "/login"}),
    ],
    ids=["bare 404", "login page", "redirect"],
)
def test_only_bitbucket_can_say_that_something_is_gone(server, direct, fault):
    direct.up(ledger() | {"Group:g": {"name": "new"}})
    server.faults.append(fault)
    for operation in (direct.refresh, direct.destroy):
        with pytest.raises(AccessError, match="BITBUCKET_URL"):
            operation()
    assert len(direct.state) == 2


@both_ways
def test_inherited_and_lingering_access_is_no_drift(server, direct):
    server.state.grant("PAY", "PROJECT_WRITE", group="devs")
    for gone in ({"user": "cy"}, {"group": "ops"}):
        server.state.grant("PAY/ledger", "REPO_READ", **gone)
    server.state.delete_user("cy")
    server.state.delete_group("ops")
    program = {
        "RepoAccess:r": {
            "project": "PAY",
            "repository": "ledger",
            "users": {"ADMIN": "read"},
            "exclusive": True,
        }
    }
    direct.up(program)
    direct.refresh()
    assert not direct.preview(program)
    assert methods(server) == ["PUT"]


def test_only_the_difference_is_written_in_batches(server, direct):
    names = add_users(server.state, 8)
    direct.up(pay(users=dict.fromkeys(names, "read"), groups={"ops": "read", "devs": "read"}))
    assert methods(server) == ["PUT", "PUT"]
    server.requests.clear()
    direct.up(pay(users={names[0]: "read", names[1]: "write"}))
    assert methods(server) == ["PUT", "DELETE"]
    assert server.state.grants("PAY") == {"user:user000": "PROJECT_READ", "user:user001": "PROJECT_WRITE"}


@both_ways
def test_a_failed_batch_names_the_principal_at_fault_and_removes_nothing(server, direct):
    direct.up(pay(groups={"ops": "read"}))

    def delete_bo_at_the_last_moment(request):
        if request.method == "PUT" and server.state.user("bo"):
            server.state.delete_user("bo")

    server.on_request = delete_bo_at_the_last_moment
    with pytest.raises(AccessError, match=r'^Cannot grant read on project PAY to user "bo": [^\n]*$'):
        direct.up(pay(users=dict.fromkeys(["ana", "bo", "cy"], "read")))
    assert server.state.grants("PAY").keys() == {"user:ana", "user:cy", "group:ops"}


def test_a_default_that_was_not_declared_survives_destroy(server, direct):
    direct.up(pay(default="none"))
    server.state.set_default("PAY", "PROJECT_READ")
    direct.refresh()
    assert direct.preview(pay(default="none"))
    direct.destroy()
    assert server.state.default("PAY") == "PROJECT_READ"


def test_a_name_moved_into_keep_stays(server, direct):
    direct.up(members(["bo", "cy"], exclusive=True))
    direct.up(
        members(["bo"], exclusive=True, keep=["CY"]) | {"GroupMembership:one": {"group": "ops", "user": "cy"}}
    )
    assert server.state.members("ops") == {"bo", "cy"}


def test_a_preview_of_plain_resources_makes_no_request_for_each(server, direct):
    direct.preview(
        {f"GroupMembership:{it}": {"group": "ops", "user": it} for it in add_users(server.state, 20)}
    )
    assert not server.requests


@pytest.mark.parametrize(
    ("size", "left", "allowed", "refusal"),
    [
        (40, 2, 0, "38"),
        (40, 2, 37, "38"),
        (2, 1, 0, None),
        (29, 1, 28, None),
        (11, 1, 0, None),
        (44, 33, 0, None),
    ],
)
def test_mass_removal(server, direct, monkeypatch, size, left, allowed, refusal):
    names = add_users(server.state, size)
    monkeypatch.setenv("BBACCESS_ALLOW_REMOVALS", str(allowed))
    direct.up(members(names))
    if refusal:
        with pytest.raises(AccessError, match=f"allowRemovals to {refusal}"):
            direct.preview(members(names[:left]))
    else:
        direct.up(members(names[:left]))
    assert len(server.state.members("ops")) == (size if refusal else left)


def test_dropping_a_large_resource_is_guarded_but_destroy_is_not(server, direct):
    direct.up(members(add_users(server.state, 20)) | ledger())
    with pytest.raises(AccessError, match="allowRemovals to 20"):
        direct.up(ledger())
    direct.destroy()
    assert not server.state.members("ops")


ROUTES = [
    {"GroupMembership:m": {"group": "admins", "user": "boss"}},
    {"GlobalPermission:g": {"group": "admins", "permission": "admin"}},
    {"GlobalAccess:g": {"groups": {"admins": "admin"}}},
]


@both_ways
@pytest.mark.parametrize("route", ROUTES, ids=lambda route: next(iter(route)))
def test_the_last_route_to_admin_stays_until_there_is_another(server, direct, monkeypatch, route):
    make_admin_through_group(server, monkeypatch)
    direct.up(route)
    with pytest.raises(AccessError, match=r'lock out user "boss".*member of group "admins"'):
        direct.destroy()
    assert not server.writes
    server.state.grant("global", "ADMIN", user="boss")
    direct.destroy()
    assert len(server.writes) == 1


def test_the_last_system_administrator_stays(server, direct, monkeypatch):
    make_admin_through_group(server, monkeypatch)
    with pytest.raises(AccessError, match="last system administrator"):
        direct.up({"GlobalPermission:g": {"user": "admin", "permission": "licensed"}})
    assert not server.writes


@pytest.mark.parametrize("route", [{"user": "ana"}, {"group": "devs"}], ids=["direct", "group"])
def test_a_token_manages_its_project_and_keeps_its_own_route(server, direct, monkeypatch, route):
    server.state.grant("PAY", "PROJECT_ADMIN", **route)
    server.state.grant("PAY", "PROJECT_ADMIN", user="cy")
    monkeypatch.setenv("BITBUCKET_TOKEN", server.state.add_token("ana", project="PAY"))
    wanted = {"default": "read", "repos": {"ledger": {"groups": {"ops": "write"}}}, "exclusive": True}
    with pytest.raises(AccessError, match='lock out user "ana"'):
        direct.up(pay(**wanted))
    assert not server.writes
    direct.up(pay(**wanted, keep=["ana", "devs"]))
    direct.refresh()
    assert not direct.preview(pay(**wanted, keep=["ana", "devs"]))
    assert "user:cy" not in server.state.grants("PAY")
    assert server.state.grants("PAY/ledger") == {"group:ops": "REPO_WRITE"}


def test_a_filter_that_the_server_ignores_shows_no_second_route(server, direct, monkeypatch):
    server.state.grant("PAY", "PROJECT_ADMIN", user="ana")
    server.state.grant("PAY", "PROJECT_ADMIN", group="ops")
    monkeypatch.setenv("BITBUCKET_TOKEN", server.state.add_token("ana", project="PAY"))
    ana, signed_in = {"name": "ana"}, {"X-AUSERNAME": "ana"}
    pages = {"/permissions/users": {"user": ana, "permission": "PROJECT_ADMIN"}, "/users": ana}
    server.faults.append(Fault(401, path="/admin/", headers=signed_in))
    server.faults += [
        Fault(200, method="GET", path=path, body={"values": [item], "isLastPage": True}, headers=signed_in)
        for path, item in pages.items()
    ]
    with pytest.raises(AccessError, match='Refusing to lock out user "ana"'):
        direct.up(pay(exclusive=True, keep=["ops"]))
    assert not server.writes


@pytest.mark.parametrize(
    "program",
    [
        ledger() | pay(repos={"Ledger": {"users": {"BO": "write"}}}),
        pay(exclusive=True) | {"ProjectAccess:q": {"project": "pay", "exclusive": True}},
        members([], exclusive=True) | {"GroupMembership:n": {"group": "OPS", "user": "bo"}},
        {"Group:a": {"name": "new"}, "Group:b": {"name": "NEW"}},
    ],
)
def test_overlaps_name_both_resources(direct, program):
    with pytest.raises(AccessError, match=" and ".join(program) + " overlap"):
        direct.preview(program)


@pytest.mark.parametrize(
    ("props", "reason"),
    [
        ({"users": {"bo": "read", "Bo": "write"}}, "are the same name"),
        ({"users": ["bo"]}, "expected a mapping"),
        ({"keep": "admin"}, "expected a list"),
        ({"default": "create-repo"}, "not a default permission"),
        ({"repos": {"ledger": {"user": {}}}}, "repos.ledger.user: unknown key"),
        ({"repos": {"..": {}}}, "not a repository slug"),
        ({"project": "PAY/repos"}, "not a project key"),
        ({"users": {"a\x1b[2Jb": "read"}}, r"a\\x1b\[2Jb.* holds a control character"),
    ],
)
def test_bad_input(direct, props, reason):
    with pytest.raises(AccessError, match=reason):
        direct.preview(pay(**props))


@pytest.mark.parametrize(
    ("program", "reason"),
    [
        (ledger(permission="wirte"), 'permission: "wirte" is not a repository level. Did you mean "write"?'),
        (ledger(permission="PROJECT_READ"), '"PROJECT_READ" is a project level, not a repository level'),
        (ledger(group="devs"), "exactly one of user and group, not both"),
        (ledger(user=None), "exactly one of user and group, not neither"),
        (ledger(user=" "), "user: a name cannot be empty"),
        ({"User:u": {"name": "new"}}, "display_name and email are required"),
    ],
)
def test_bad_input_to_a_single_resource_takes_one_line(direct, program, reason):
    with pytest.raises(AccessError) as refusal:
        direct.preview(program)
    assert [reason in line for line in str(refusal.value).splitlines()] == [True]
