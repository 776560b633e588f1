"""Whole scopes and teams, on the real engine."""

import pytest

import pulumi_bitbucket_dc as bitbucket
from pulumi_bitbucket_dc.sandbox import Fault
from tests.support.company import add_users, both_ways, make_admin_through_group


@both_ways
def test_life_of_exclusive_scopes(server, stack):
    def program():
        new = bitbucket.User("new", name="__new", display_name="New", email="new@example.com")
        bitbucket.GroupMembers("devs", group="devs", users=["bo", new.name], exclusive=True)
        bitbucket.GlobalAccess("global", groups={"devs": "create-project"})
        bitbucket.RepoAccess(
            "site", project="WEB", repository="site", users={"__new": "read"}, exclusive=True
        )
        repos = {"ledger": {"users": {"bo": "admin"}}}
        bitbucket.ProjectAccess(
            "pay",
            project="PAY",
            groups={"devs": "write"},
            default="read",
            repos=repos,
            exclusive=True,
            keep=["admin"],
        )

    for who in ({"user": "ana"}, {"user": "cy"}, {"group": "ops"}, {"user": "admin"}):
        server.state.grant("PAY", "PROJECT_ADMIN", **who)
    shown = stack.preview(program).stdout
    for removal in [
        'from user "ana"',
        'from user "cy"',
        'from group "ops"',
        'remove user "ana" from group "devs"',
    ]:
        assert removal in shown
    assert 'user "admin"' not in shown
    assert not server.writes

    stack.up(program)
    applied = server.state.dump()
    assert server.state.grants("PAY") == {"user:admin": "PROJECT_ADMIN", "group:devs": "PROJECT_WRITE"}
    assert server.state.grants("WEB/site") == {"user:__new": "REPO_READ"}
    assert server.state.members("devs") == {"bo", "__new"}
    assert stack.is_settled(program, refresh=True)

    server.state.grant("PAY/ledger", "REPO_READ", user="cy")
    server.state.set_default("PAY", "PROJECT_WRITE")
    stack.up(program, refresh=True)
    assert server.state.dump() == applied

    server.state.grant("PAY/ledger", "REPO_READ", user="cy")
    stack.refresh()
    stack.destroy()
    assert server.state.grants("PAY/ledger") == {"user:cy": "REPO_READ"}
    assert server.state.grants("PAY") == {"user:admin": "PROJECT_ADMIN"}
    assert server.state.default("PAY") is None


def test_a_grant_moves_between_classes_without_a_write(server, stack):
    def split():
        access = bitbucket.ProjectAccess("pay", project="PAY", groups={"ops": "read"})
        # This waits for the update above, the order in which that update knows least.
        bitbucket.RepoPermission(
            "bo", project=access.project, repository="ledger", user="bo", permission="write"
        )

    def joined():
        bitbucket.ProjectAccess(
            "pay", project="PAY", groups={"ops": "read"}, repos={"ledger": {"users": {"bo": "write"}}}
        )

    stack.up(split)
    server.requests.clear()
    stack.up(joined)
    stack.up(split)
    assert not server.writes
    assert server.state.grants("PAY/ledger") == {"user:bo": "REPO_WRITE"}


def test_overlaps_are_refused_before_any_write(server, stack):
    def program():
        bitbucket.RepoPermission("single", project="PAY", repository="ledger", user="bo", permission="write")
        bitbucket.ProjectAccess(
            "whole", project="PAY", repos={"ledger": {}}, groups={"ops": "read"}, exclusive=True
        )

    assert 'RepoPermission "single" and ProjectAccess "whole" overlap' in stack.refused("up", program)
    assert not server.writes


@pytest.mark.parametrize(
    ("group", "refusal"), [("ops", "set allowRemovals to 38"), ("admins", 'Refusing to lock out user "boss"')]
)
def test_guards_show_in_the_preview(server, stack, monkeypatch, group, refusal):
    names = add_users(server.state, 40, groups=["ops"])
    make_admin_through_group(server, monkeypatch)

    def program():
        bitbucket.GroupMembers("members", group=group, users=names[:2], exclusive=True)

    assert refusal in stack.refused("preview", program)


def test_teams(server, stack):
    squad = {"owner": {"group": "{team}-owners", "project": "read", "repos": "admin"}}

    def program():
        bo = bitbucket.User("bo", name="bo", adopt=True)
        bitbucket.Team("search", project="WEB", members={"lead": ["cy"], "developer": [bo.name]})
        bitbucket.Team("site", template=squad, project="WEB", repos=["site"], members={"owner": ["ana"]})

    fresh = server.state.dump()
    stack.up(program)
    levels = [server.state.effective(user, "WEB/site") for user in ("ana", "bo", "cy")]
    assert levels == ["REPO_ADMIN", "REPO_WRITE", "REPO_ADMIN"]
    assert server.state.grants("global")["group:search-viewers"] == "LICENSED_USER"
    assert {
        "Group:search/search-leads",
        "GroupMembers:search/lead",
        "ProjectAccess:site",
    } <= stack.resources().keys()
    stack.destroy()
    assert server.state.dump() == fresh


def test_a_kept_user_keeps_access_through_a_rename(server, stack):
    def program(name):
        bitbucket.User("bo", name=name, adopt=True)
        bitbucket.RepoAccess("r", project="PAY", repository="ledger", exclusive=True, keep={name})

    server.state.grant("PAY/ledger", "REPO_READ", user="bo")
    stack.up(lambda: program("bo"))
    server.faults.append(Fault(path="/rename", delay=0.5))
    stack.up(lambda: program("bob"))
    assert server.state.grants("PAY/ledger") == {"user:bob": "REPO_READ"}


def test_continuing_after_an_error_removes_nothing(server, stack):
    def program(label, email):
        bitbucket.User("bo", name="bo", email=email, adopt=True)
        bitbucket.ProjectPermission(label, project="PAY", user="bo", permission="read")

    stack.up(lambda: program("old", "bo@example.com"))
    server.faults.append(Fault(status=500, method="PUT", path="/admin/users"))
    stack.refused("up", lambda: program("new", "new@example.com"), continue_on_error=True)
    assert server.state.grants("PAY") == {"user:bo": "PROJECT_READ"}


def test_a_level_of_none_is_no_way_to_revoke(server, stack):
    def program():
        bitbucket.ProjectAccess("pay", project="PAY", users={"bo": None}, exclusive=True)

    assert "users.bo" in stack.refused("preview", program)
