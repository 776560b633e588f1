"""The `Roster` component in a program of one's own, on the real engine."""

import pulumi
import pytest

import pulumi_bitbucket_dc as bitbucket
from pulumi_bitbucket_dc.sandbox import Quirks
from tests.support.company import make_admin_through_group

ROSTER = """
users: {fay: {display_name: Fay, email: fay@example.com}, bo: {}}
groups: {new: [fay, bo]}
projects: {PAY: {exclusive: true, groups: {new: write}}}
"""
STEPS = {"RosterIntent:access", "RosterChanges:access", "RosterRecord:access"}


@pytest.fixture
def program(tmp_path):
    """Makes a program of a roster, and of what it then does with the component."""

    def program_for(text, then=lambda made: None, name="access"):
        (path := tmp_path / "roster.yaml").write_text(text)
        return lambda: then(bitbucket.Roster(name, path=path))

    return program_for


def exported(stack):
    return {name: it.value for name, it in stack.pulumi.workspace.stack_outputs("test").items()}


def export_fay(made):
    fay = made.users["fay"]
    pulumi.export("fay", {"id": fay.id, "email": fay.email, "adopted": fay.adopted, "password": fay.password})


def fay_on(server):
    fay = server.state.user("fay")
    return {"id": str(fay.id), "email": "fay@example.com", "adopted": False, "password": fay.password}


def test_life_of_a_roster(server, stack, program, monkeypatch):
    def uses_members(made):
        export_fay(made)
        pulumi.export("adopted", [made.users["bo"].adopted, made.groups["new"].adopted])
        after = pulumi.ResourceOptions(depends_on=[made.groups["new"]])
        bitbucket.ProjectPermission(
            "web", after, project="WEB", group=made.groups["new"].id, permission="read"
        )

    fresh = server.state.dump()
    server.state.grant("PAY", "PROJECT_READ", user="cy")
    whole = program(ROSTER, uses_members)
    assert "- user cy" in stack.preview(whole).stdout
    assert not server.writes
    stack.up(whole)
    applied = server.state.dump()
    assert server.state.grants("WEB") == {"group:new": "PROJECT_READ"}
    assert exported(stack) == {"fay": fay_on(server), "adopted": [True, False]}
    assert stack.is_settled(whole, refresh=True)

    server.state.delete_user("fay")
    server.state.grant("PAY", "PROJECT_READ", user="cy")
    assert 'roster.yaml:2: Stale line, skipped: user "fay" was deleted' in stack.up(whole)
    assert (server.state.user("fay"), server.state.grants("PAY")) == (None, {"group:new": "PROJECT_WRITE"})
    monkeypatch.setenv("BBACCESS_ACCEPT", "fay")
    stack.up(whole)
    assert server.state.dump() == applied

    server.requests.clear()
    stack.up(program(ROSTER, uses_members, name="renamed"))
    assert not server.writes
    assert exported(stack)["fay"] == fay_on(server)
    assert server.state.user("fay").password not in stack.checkpoint()

    stack.destroy()
    assert server.state.dump() == fresh


@pytest.mark.parametrize("quirks", [Quirks(inactive_revocable=False)])
def test_a_large_roster_is_three_resources_and_remembers_what_it_owes(server, stack, program):
    # Long names make a manifest that is stored compressed.
    names = [server.state.add_user(f"{number}".ljust(250, "x")).name for number in range(120)]
    crowd = f"groups: {{ops: [{', '.join(names)}]}}\n"
    stack.up(program(crowd + "projects: {WEB: {users: {cy: write}}}"))
    assert stack.resources().keys() == STEPS
    assert stack.resources()["RosterChanges:access"]["outputs"]["manifest"].startswith("gzip:")

    server.state.disable_user("cy")
    assert "Owed: " in stack.up(program(crowd))
    server.state.enable_user("cy")
    assert server.state.grants("WEB") == {"user:cy": "PROJECT_WRITE"}
    stack.up(program(crowd))
    assert not server.state.grants("WEB")


def test_a_roster_is_guarded_as_a_whole(server, stack, program, monkeypatch):
    make_admin_through_group(server, monkeypatch)
    groups = "groups:\n  admins: [boss]\n"
    stack.up(program(groups + "".join(f"  g{number}: []\n" for number in range(12))))
    server.requests.clear()
    assert "set allowRemovals to 12" in stack.refused("up", program(groups))
    assert "Refusing to lock out" in stack.refused("destroy")
    assert not server.writes


def test_a_failed_roster_still_knows_what_it_made(server, stack, program):
    fresh = server.state.dump()
    server.state.seats = 4
    assert "licence is full" in stack.refused("up", program(ROSTER + "global: {groups: {new: licensed}}"))
    assert server.state.user("fay")
    stack.destroy()
    assert server.state.dump() == fresh


def test_a_namesake_of_a_rosters_user_gets_nothing_from_other_resources(server, stack, program):
    def grant(made):
        bitbucket.ProjectPermission("web", project="WEB", user=made.users["bo"].name, permission="read")

    stack.up(program(ROSTER))
    server.state.delete_user("bo")
    server.state.add_user("bo", revive=False)
    assert "belongs to another account" in stack.refused("up", program(ROSTER, grant))
    assert not server.state.grants("WEB")


def test_moving_to_loose_resources_and_back_writes_nothing(server, stack, program):
    def loose(_):
        # Outputs are the hard case: the roster plans before it knows them.
        later, secret = pulumi.Output.from_input, pulumi.Output.secret
        fay = bitbucket.User("fay", name=later("fay"), display_name="Fay", email=secret("fay@example.com"))
        new = bitbucket.Group("new", name="new")
        bitbucket.GroupMembers("new", group=new.name, users=later(["fay"]).apply(lambda it: [*it, "bo"]))
        bitbucket.ProjectPermission(
            "pay", project="PAY", group="new", permission=fay.id.apply(lambda _: "write")
        )

    fresh = server.state.dump()
    stack.up(program(ROSTER))
    server.requests.clear()
    stack.up(program("{}", loose))
    stack.up(program(ROSTER, export_fay))
    assert stack.resources().keys() == STEPS | {"User:access/fay"}
    assert exported(stack)["fay"] == fay_on(server)
    stack.up(lambda: loose(None))
    assert not server.writes
    stack.destroy()
    assert server.state.dump() == fresh
