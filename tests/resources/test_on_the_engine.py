"""The single resources, on the real engine."""

import pulumi
import pytest

import pulumi_bitbucket_dc as bitbucket
from pulumi_bitbucket_dc.sandbox import Fault
from tests.support.company import add_users, both_ways, methods

PASSWORD = "plain-text-Passw0rd"


def everything(prefix="", level="read", name="ann lee", email="ann@example.com"):
    def program():
        ann = bitbucket.User(f"{prefix}ann", name=name, display_name="Ann Lee", email=email)
        bitbucket.User(
            f"{prefix}bot", name="bot", display_name="Bot", email="b@example.com", password=PASSWORD
        )
        bitbucket.Group(f"{prefix}qa", name="qa/mobile")
        bitbucket.GroupMembership(f"{prefix}member", group="qa/mobile", user=ann.name)
        bitbucket.GlobalPermission(
            f"{prefix}seat", group="qa/mobile", permission=bitbucket.Level.LICENSED_USER
        )
        bitbucket.ProjectPermission(
            f"{prefix}pay", project="pay", group="QA/Mobile", permission="Create-Repo"
        )
        bitbucket.RepoPermission(
            f"{prefix}ledger", project="PAY", repository="ledger", user=name, permission=level
        )
        pulumi.export("password", ann.password)

    return program


@both_ways
def test_life_of_every_kind(server, stack):
    fresh = server.state.dump()
    stack.preview(everything())
    assert not server.writes

    output = stack.up(everything())
    applied = server.state.dump()
    assert {key: value for key, value in applied.items() if key not in fresh} == {
        ("user", "ann lee"): ("Ann Lee", "ann@example.com"),
        ("user", "bot"): ("Bot", "b@example.com"),
        ("group", "qa/mobile"): True,
        ("member", "qa/mobile", "ann lee"): True,
        ("grant", "global", "group:qa/mobile"): "LICENSED_USER",
        ("grant", "PAY", "group:qa/mobile"): "REPO_CREATE",
        ("grant", "PAY/ledger", "user:ann lee"): "REPO_READ",
    }
    resources = stack.resources()
    assert resources["User:ann"]["id"] == str(server.state.user("ann lee").id)
    # Plain names order resources, as outputs do.
    assert resources["Group:qa"]["urn"] in resources["ProjectPermission:pay"]["dependencies"]
    assert resources["User:ann"]["urn"] in resources["RepoPermission:ledger"]["dependencies"]
    assert server.state.user("bot").password == PASSWORD

    stack.refresh()
    assert stack.is_settled(everything())
    for secret in (PASSWORD, server.state.user("ann lee").password):
        assert secret not in output + stack.checkpoint()

    server.state.delete_user("ann lee")
    server.state.delete_group("qa/mobile")
    stack.refresh()
    assert set(stack.resources()) == {"User:bot"}
    stack.up(everything())
    assert server.state.dump() == applied

    stack.destroy()
    assert server.state.dump() == fresh


def test_renaming_and_replacing_resources_writes_nothing_and_keeps_ownership(server, stack):
    fresh = server.state.dump()
    stack.up(everything())
    server.requests.clear()
    stack.up(everything(prefix="new-"))
    stack.up(everything(prefix="new-"), replace=[it["urn"] for it in stack.resources().values()])
    assert not server.writes
    exported = bitbucket_password(stack)
    assert exported == server.state.user("ann lee").password
    assert exported not in stack.checkpoint()
    stack.destroy()
    assert server.state.dump() == fresh


def bitbucket_password(stack):
    return stack.pulumi.workspace.stack_outputs("test")["password"].value


def test_changes_in_place(server, stack):
    stack.up(everything())
    number = server.state.user("ann lee").id
    server.requests.clear()
    stack.up(everything(level="write"))
    assert methods(server) == ["PUT"]

    server.state.grant("PAY/ledger", "REPO_ADMIN", user="ann lee")
    stack.refresh()
    shown = stack.preview(everything(level="write"), diff=True).stdout.splitlines()
    assert [line.strip() for line in shown if line.strip()[:2] in ("+ ", "- ") or "=>" in line] == [
        '~ permission: "REPO_ADMIN" => "REPO_WRITE"'
    ]

    server.requests.clear()
    stack.up(everything(level="write", name="ann2", email="new@example.com"))
    assert (server.state.user("ann2").id, server.state.user("ann2").email) == (number, "new@example.com")
    assert server.state.members("qa/mobile") == {"ann2"}
    assert server.state.grants("PAY/ledger") == {"user:ann2": "REPO_WRITE"}
    assert "DELETE" not in methods(server)


def test_bad_input_fails_the_preview_in_one_line(server, stack):
    def program():
        bitbucket.User("x", name="x", display_name="X", email="x@example.com", password=PASSWORD, notify=True)

    output = stack.refused("preview", program)
    assert "resource 'x' has a problem: give a password or notify=True, not both" in output
    assert PASSWORD not in output


def test_settings_come_from_stack_config_and_the_environment_outranks_them(server, stack, monkeypatch):
    def program():
        bitbucket.GroupMembership("member", group="ops", user=bitbucket.get_user("BO").name)

    for name in server.env:
        monkeypatch.delenv(name)
    assert "BITBUCKET_URL" in stack.refused("preview", lambda: bitbucket.Group("g", name="g") and None)

    config = {"url": server.url + "/", "username": "admin", "password": "admin"}
    stack.pulumi.set_all_config(
        {
            f"bitbucket-dc:{key}": pulumi.automation.ConfigValue(it, key == "password")
            for key, it in config.items()
        }
    )
    stack.up(program)
    server.state.user("admin").password = "rotated"
    monkeypatch.setenv("BITBUCKET_PASSWORD", "rotated")
    stack.refresh()
    assert stack.is_settled(program)
    assert server.state.members("ops") == {"bo"}
    assert server.state.failed_sign_ins == 0


def test_values_that_a_preview_cannot_know_are_checked_later(server, stack):
    def program():
        group = bitbucket.Group("g", name="new")
        later = group.id.apply
        bitbucket.ProjectPermission(
            "p", project=later(lambda _: "PAY"), group=group.id, permission=later(lambda _: "read")
        )
        bitbucket.RepoAccess(
            "r", project="WEB", repository="site", groups=later(lambda name: {name: "write"})
        )
        bitbucket.GroupMembers("m", group=group.name, users=[later(lambda _: "bo")], exclusive=True)

    assert "what it removes depends on values not known yet" in stack.preview(program).stdout
    stack.up(program)
    assert server.state.grants("PAY") == {"group:new": "PROJECT_READ"}
    assert server.state.grants("WEB/site") == {"group:new": "REPO_WRITE"}
    assert server.state.members("new") == {"bo"}


def test_a_token_cannot_make_a_user(server, stack, monkeypatch):
    monkeypatch.setenv("BITBUCKET_TOKEN", server.state.add_token("admin"))

    def program():
        bitbucket.User("u", name="new", display_name="New", email="new@example.com", password=PASSWORD)

    output = stack.refused("up", program)
    assert "/admin needs basic authentication or OAuth 2.0" in output
    assert PASSWORD not in output
    assert len(server.writes) == 1


def test_a_wrong_password_is_tried_once(server, stack, monkeypatch):
    names = add_users(server.state, 12)
    monkeypatch.setenv("BITBUCKET_PASSWORD", "wrong")

    def program():
        for name in names:
            bitbucket.GroupMembership(name, group="ops", user=name)

    assert "refused the credentials" in stack.refused("up", program)
    assert server.state.failed_sign_ins == 1


def test_200_grants_finish_when_every_fifth_request_is_rate_limited(server, stack, monkeypatch):
    names = add_users(server.state, 200)
    server.faults.append(Fault(status=429, every=5, retry_after=0))
    monkeypatch.setenv("PULUMI_SKIP_CHECKPOINTS", "true")

    def program():
        for name in names:
            bitbucket.RepoPermission(name, project="PAY", repository="ledger", user=name, permission="read")

    stack.up(program)
    assert len(server.state.grants("PAY/ledger")) == 200
    assert server.faults[0].strikes >= 40


@pytest.mark.slow
def test_5000_resources_in_one_program(server, stack, monkeypatch):
    names = add_users(server.state, 100)
    slugs = [f"repo-{number}" for number in range(50)]
    for slug in slugs:
        server.state.add_repository("WEB", slug)
    monkeypatch.setenv("PULUMI_SKIP_CHECKPOINTS", "true")

    def program():
        for slug in slugs:
            for name in names:
                bitbucket.RepoPermission(
                    f"{slug}-{name}", project="WEB", repository=slug, user=name, permission="read"
                )

    stack.up(program)
    assert sum(len(server.state.grants(f"WEB/{slug}")) for slug in slugs) == 5000
