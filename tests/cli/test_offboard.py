"""`bbaccess offboard`."""

import json
from dataclasses import replace

import pytest

from pulumi_bitbucket_dc.sandbox import Fault, Quirks
from tests.support.company import both_ways, make_admin_through_group, public_key
from tests.support.remembered import share_state

RULE = ("no-deletes", "refs/heads/main", "BRANCH")
ROSTER = """\
users:
  fay: {email: fay@example.com}  # a contractor
groups:
  pay: [fay, bo]
teams:
  web: {project: WEB, members: {lead: [cy], developer: [fay]}}
projects:
  PAY:
    keep: [fay]
    users:
      fay: write
      bo: read
    branches: {main: {no-deletes: {users: [fay, bo]}}}
    repos: {"*": {users: {fay: admin}}}
"""
WITHOUT_FAY = """\
users:
groups:
  pay: [bo]
teams:
  web: {project: WEB, members: {lead: [cy], developer: []}}
projects:
  PAY:
    keep: []
    users:
      bo: read
    branches: {main: {no-deletes: {users: [bo]}}}
    repos: {"*": {users: {}}}
"""


@pytest.fixture
def state(server):
    """Ana has a route of every kind."""
    state = server.state
    state.add_repository("~bo", "notes")
    state.add_repository("~ana", "diary")
    levels = {
        "global": "PROJECT_CREATE",
        "PAY": "PROJECT_ADMIN",
        "WEB/site": "REPO_READ",
        "~bo/notes": "REPO_WRITE",
    }
    for scope, level in levels.items():
        state.grant(scope, level, user="ana")
    state.add_branch_rule("PAY", *RULE, users=["ana", "bo"], groups=["ops"])
    for number, name in enumerate(["ana", "admin"]):
        state.add_token(name, name="laptop")
        state.add_ssh_key(name, public_key(number, "desk"))
    return state


@pytest.fixture
def managed(roster, monkeypatch):
    share_state(roster, monkeypatch)
    return roster


@both_ways
def test_every_route_ends_and_the_licence_is_first(command, server, state):
    done = command("offboard ANA --yes")
    assert "user:ana" not in str(state.dump())
    assert "ana" not in state.members("devs") | state.members("stash-users")
    assert state.branch_rules("PAY") == {RULE: {"user:bo", "group:ops"}}
    assert (state.user_tokens("ana"), state.ssh_keys("ana")) == ([], [])
    assert len(state.user_tokens("admin")) == len(state.ssh_keys("admin")) == 1
    assert {it.path for it in server.writes[:2]} == {"/admin/permissions/users", "/admin/users/remove-group"}
    assert state.user("ana").active
    for route in (
        "Group devs",
        "Repository ~BO/notes",
        "branch main no-deletes",
        "token laptop",
        "ssh-key desk",
    ):
        assert route in done.stdout
    assert "Project PAY is left with no administrator" in done.stderr
    assert "~ANA/diary" in done.stderr
    server.requests.clear()
    assert "No access" in command("offboard ana").stdout
    assert not server.writes


def test_nothing_changes_without_consent(command, server, state):
    assert "--yes" in command("offboard ana", expect=1).stderr
    record = json.loads(command("offboard ana --dry-run --delete --json").stdout)
    assert not server.writes
    assert (len(record["changes"]), any(it["done"] for it in record["changes"])) == (10, False)


def test_administrators_are_counted_through_groups(command, state):
    state.grant("WEB", "PROJECT_ADMIN", group="devs")
    state.grant("PAY", "PROJECT_ADMIN", group="ops")
    state.add_member("ops", "cy")
    warnings = command("offboard ana --dry-run").stderr
    assert ("Project WEB is left" in warnings, "Project PAY is left" in warnings) == (True, False)


def test_the_account_goes_last_and_only_when_asked(command, server, state):
    record = json.loads(command("offboard ana --yes --delete --json").stdout)
    assert (server.writes[-1].method, server.writes[-1].path) == ("DELETE", "/admin/users")
    assert all(it["done"] for it in record["changes"])
    assert (record["user"], record["caller"], record["remaining"]) == ("ana", "admin", [])
    assert "The account is deleted" in command("offboard ana").stdout


@pytest.mark.parametrize(
    "fault",
    [
        Fault(500, path="/WEB/repos/site"),
        Fault(403, method="POST", path="/restrictions"),
        Fault(no_effect=True, method="DELETE", path="/access-tokens"),
        Fault(400, method="DELETE", path="/admin/permissions"),
        Fault(503, method="POST", path="/remove-group"),
    ],
    ids=["unread", "refused", "without effect", "licence", "unavailable"],
)
def test_one_failure_stops_nothing_and_is_listed(command, server, state, fault, monkeypatch):
    monkeypatch.setattr("time.sleep", lambda _: None)
    state.remove_member("stash-users", "ana")
    server.faults.append(fault)
    record = json.loads(command("offboard ana --yes --json", expect=1).stdout)
    assert len(record["remaining"]) == 1
    assert (state.grants("~bo/notes"), state.grants("PAY"), state.ssh_keys("ana")) == ({}, {}, [])


def test_what_a_directory_holds_is_named(command, server):
    server.state.add_user("gus", read_only=True)
    server.state.add_group("staff", ["gus"], read_only=True)
    server.state.grant("global", "LICENSED_USER", group="staff")
    server.state.grant("PAY", "PROJECT_READ", user="gus")
    errors = command("offboard gus --yes --delete", expect=1).stderr
    assert (
        'group "staff", which gives a licence, is read-only here. End it in the user\'s directory' in errors
    )
    assert "Disable or delete it in its directory" in errors
    assert [it.path for it in server.writes] == ["/projects/PAY/permissions/users"]


def test_a_disabled_user_comes_back_with_nothing(command, state):
    state.disable_user("ana")
    command("offboard ana --yes")
    state.enable_user("ana")
    assert (state.effective("ana", "PAY"), state.is_licensed("ana"), state.user_tokens("ana")) == (
        None,
        False,
        [],
    )


@both_ways
def test_a_disabled_user_can_be_deleted(command, server, client, quirks):
    server.state.disable_user("cy")
    unseen = 0 if quirks.inactive_users_listed else 1
    record = json.loads(command("offboard cy --yes --delete --json", expect=unseen).stdout)
    assert (client.is_deleted("cy"), record["status"]) == (True, "inactive")
    assert ["tokens" in it["what"] for it in record["remaining"]] == [True] * unseen


def test_a_deleted_colleague_or_group_does_not_block_a_rule(command, state):
    state.add_branch_rule("WEB", *RULE, users=["ana", "cy"], groups=["devs"])
    state.delete_user("bo")
    state.delete_group("devs")
    command("offboard ana --yes")
    assert (state.branch_rules("PAY"), state.branch_rules("WEB")) == (
        {RULE: {"group:ops"}},
        {RULE: {"user:cy"}},
    )


def test_some_names_are_refused_before_any_write(command, server, monkeypatch):
    server.state.grant("PAY", "PROJECT_READ", user=server.state.add_service_user("0123abcd").name)
    for service in ("0123abcd", "access-token-user/2/17"):
        assert "is no person" in command(f"offboard {service} --yes", expect=1).stderr
    assert 'Did you mean "ana"?' in command("offboard anna --yes", expect=1).stderr
    assert "cannot be empty" in command("offboard ' ' --yes", expect=2).stderr
    assert "the account in use" in command("offboard admin --yes", expect=1).stderr
    make_admin_through_group(server, monkeypatch)
    assert "last system administrator" in command("offboard admin --yes", expect=1).stderr
    assert not server.writes


@both_ways
def test_no_later_run_restores_the_name_or_deletes_the_account(command, server, managed):
    managed.apply(ROSTER)
    server.state.delete_user("cy")
    command("offboard fay --roster r.yaml --yes")
    assert managed.path.read_text() == WITHOUT_FAY
    assert "fay" not in managed.state.manifest
    assert managed.plan().plan.is_empty
    assert server.state.user("fay").active


def test_places_that_moved_or_went_do_not_keep_the_name_in_the_state(command, server, managed):
    managed.apply(ROSTER)
    server.state.delete_repository("PAY", "gateway")
    server.state.rename_project("PAY", "FIN")
    command("offboard fay --roster r.yaml --yes")
    assert "fay" not in managed.state.manifest + managed.path.read_text()


def test_a_removal_that_failed_is_made_by_the_next_run(command, server, managed):
    managed.apply(ROSTER)
    server.faults.append(Fault(400, method="DELETE", path="/permissions/users"))
    server.faults.append(Fault(400, method="POST", path="/restrictions"))
    command("offboard fay --roster r.yaml --yes", expect=1)
    server.faults.clear()
    server.state.rename_user("fay", "faye")
    managed.apply()
    assert "fay" not in str([server.state.grants(it) for it in ("PAY", "PAY/ledger")])
    assert server.state.branch_rules("PAY") == {RULE: {"user:bo"}}
    assert server.state.user("faye").active


def test_what_a_token_cannot_end_fails_no_later_run(command, server, state, managed, monkeypatch):
    monkeypatch.delenv("BITBUCKET_USERNAME")
    monkeypatch.delenv("BITBUCKET_PASSWORD")
    monkeypatch.setenv("BITBUCKET_TOKEN", state.add_token("admin"))
    managed.apply("projects: {PAY: {users: {ana: admin, bo: read}}}")
    errors = command("offboard ana --roster r.yaml --yes --delete", expect=1).stderr
    assert 'Cannot remove user "ana" from group "devs"' in errors
    assert errors.count('Cannot delete user "ana"') == 1
    assert state.grants("PAY") == {"user:bo": "PROJECT_READ"}
    assert managed.plan().plan.is_empty


@pytest.mark.parametrize("quirks", [Quirks.contrary()])
def test_a_user_whom_the_server_hides_is_owed(command, server, managed):
    managed.apply("projects: {PAY: {users: {bo: admin}}}")
    server.state.disable_user("bo")
    assert "leaves the user out" in command("offboard bo --roster r.yaml --yes", expect=1).stderr
    server.state.enable_user("bo")
    managed.apply()
    assert server.state.grants("PAY") == {}


@pytest.mark.parametrize(
    "written",
    ["{bo: &level admin, cy: *level}", "{bo: admn, cy: admin}", "{bo: admin, cy: [admin}"],
    ids=["an anchor shares it", "it has an error", "the file is no YAML"],
)
def test_a_line_that_stays_gives_nothing_back(command, server, managed, written):
    managed.apply(text := "projects: {PAY: {users: {bo: admin, cy: admin}}}")
    managed.path.write_text(f"projects: {{PAY: {{users: {written}}}}}")
    assert "r.yaml:1" in command("offboard bo --roster r.yaml --yes", expect=1).stderr
    managed.apply(text)
    managed.apply()
    assert server.state.grants("PAY") == {"user:cy": "PROJECT_ADMIN"}


@pytest.mark.parametrize(
    "mistake", ["  WEB: {users: {cy: wrte}}", "projcts: {}", "  DOC: {branches: {a b: [no-deletes]}}"]
)
def test_an_error_elsewhere_does_not_keep_the_name_in_the_roster(command, managed, mistake):
    managed.apply(ROSTER)
    managed.path.write_text(ROSTER + mistake)
    assert "has an error: r.yaml:15" in command("offboard fay --roster r.yaml --yes").stderr
    assert managed.path.read_text() == WITHOUT_FAY + mistake
    assert "fay" not in managed.state.manifest


def test_a_roster_that_is_not_there_is_refused(command, server):
    assert "Cannot read typo.yaml" in command("offboard bo --roster typo.yaml --yes", expect=1).stderr
    assert not server.writes


def test_the_roster_is_edited_by_identity(command, server, managed):
    managed.apply("projects: {PAY: {users: {bo: admin}}}")
    server.state.rename_user("bo", "bob")
    assert 'now named "bob"' in command("offboard bo --roster r.yaml --yes", expect=1).stderr
    server.state.add_user("bo")
    command("offboard bo --roster r.yaml --yes")
    assert "bo: admin" in managed.path.read_text()
    command("offboard bob --roster r.yaml --yes")
    assert (managed.path.read_text(), server.state.grants("PAY")) == ("projects: {PAY: {users: {}}}", {})


def test_one_file_of_a_folder_is_refused(command, server, managed):
    managed.apply("projects: {PAY: {users: {bo: admin}}}")
    managed.state = replace(managed.state, source="access/")
    assert "Give the folder" in command("offboard bo --roster r.yaml --yes", expect=1).stderr
    assert server.state.grants("PAY") == {"user:bo": "PROJECT_ADMIN"}


def test_on_the_engine(bbaccess, server):
    bbaccess.up(ROSTER)
    record = json.loads(bbaccess("offboard fay --roster roster.yaml --yes --json").stdout)
    assert [it["line"] for it in record["roster"]] == [2, 4, 6, 8, 11, 13, 14]
    assert bbaccess("preview roster.yaml --check").stdout == "No changes.\n"
    assert server.state.user("fay").active
