"""What a program can do without an engine: Pulumi's mocks, and the look-ups."""

import base64
import pickletools
import subprocess
import sys

import pytest

import pulumi_bitbucket_dc as bitbucket
from pulumi_bitbucket_dc.api.errors import NoSuchGroupError, NoSuchUserError
from pulumi_bitbucket_dc.resources import roster_steps

MOCKED = """
import pulumi, pulumi_bitbucket_dc as bitbucket

class Mocks(pulumi.runtime.Mocks):
    def new_resource(self, args):
        print(f"{args.typ} {args.name}")
        return args.name, args.inputs
    def call(self, args):
        raise AssertionError(args.token)

pulumi.runtime.set_mocks(Mocks())

@pulumi.runtime.test
def program():
    ana = bitbucket.User("ana", name="ana", display_name="Ana", email="a@example.com", password="p")
    grant = bitbucket.RepoPermission("r", project="P", repository="r", user=ana.name, permission="read")
    bitbucket.Team("search", project="P", members={"lead": ["cy"]})
    groups = bitbucket.Roster("access", path="roster.yaml").groups
    assert (list(groups), len(groups), "qa" in groups, groups.get("bo")) == (["ops", "QA"], 2, True, None)
    assert groups["ops"] is groups["OPS"] and isinstance(groups["ops"], bitbucket.Group)
    pulumi.Output.all(grant.user, ana.password.is_secret()).apply(print)

program()
"""


def test_pulumis_mocks_need_no_server_and_no_settings(tmp_path):
    (tmp_path / "roster.yaml").write_text("groups: {ops: [bo], QA: []}")
    done = subprocess.run([sys.executable, "-c", MOCKED], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for line in ["dynamic/bitbucket-dc:User ana", "bitbucket-dc:Group access/ops", "['ana', True]"]:
        assert line in done.stdout
    assert "access/qa" not in done.stdout, "a roster's group costs a resource only when it is asked for"


@pytest.mark.parametrize(
    ("module", "kinds"),
    {
        "user": "User",
        "group": "Group",
        "memberships": "GroupMembership GroupMembers",
        "permissions": "GlobalPermission ProjectPermission RepoPermission",
        "access": "GlobalAccess ProjectAccess RepoAccess",
        "roster_steps": "RosterIntent RosterChanges RosterRecord",
    }.items(),
)
def test_what_state_stores_of_each_kind_never_changes(module, kinds):
    for kind in kinds.split():
        resource = getattr(roster_steps if module == "roster_steps" else bitbucket, kind)
        pickled = pickletools.genops(base64.b64decode(resource._pickled()))
        texts = [argument for _, argument, _ in pickled if isinstance(argument, str)]
        assert texts == [f"pulumi_bitbucket_dc.resources.{module}", f"{kind}Provider"]
        assert resource._token == f"pulumi-python:dynamic/bitbucket-dc:{kind}"


def test_every_export_resolves():
    assert all(getattr(bitbucket, name).__name__ == name for name in bitbucket.__all__)


def test_lookups(server):
    server.state.grant("PAY", "PROJECT_WRITE", group="devs")
    server.state.grant("PAY/ledger", "REPO_READ", user="bo")
    server.state.grant("PAY/ledger", "REPO_READ", user="cy")
    server.state.delete_user("cy")
    assert bitbucket.get_user("ANA").email == "ana@example.com"
    assert [user.name for user in bitbucket.get_users("bo")] == ["bo"]
    assert bitbucket.get_group("Devs").name == "devs"
    assert {group.name for group in bitbucket.get_groups()} == {"devs", "ops", "stash-users"}
    assert (bitbucket.get_members("devs"), bitbucket.get_members("ops")) == (["ana"], [])
    assert vars(bitbucket.get_permissions("PAY")) == {
        "users": {},
        "groups": {"devs": "PROJECT_WRITE"},
        "default": "none",
    }
    assert bitbucket.get_permissions("PAY", "ledger").users == {"bo": "REPO_READ"}
    assert bitbucket.get_permissions().users == {"admin": "SYS_ADMIN"}
    assert {it.slug for it in bitbucket.get_repositories("pay")} == {"ledger", "gateway"}
    with pytest.raises(NoSuchGroupError, match='Did you mean "devs"'):
        bitbucket.get_members("devz")
    with pytest.raises(NoSuchUserError):
        bitbucket.get_user("cy")
