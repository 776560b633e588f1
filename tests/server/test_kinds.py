"""A roster's projects, repositories, keys and branch rules, planned and written."""

import pytest

from pulumi_bitbucket_dc.sandbox import Fault
from tests.support.company import both_ways, methods, public_key

KEY, OTHER = public_key(1), public_key(2)
MAIN = ("pull-request-only", "refs/heads/main", "BRANCH")
KEYS = f"keys: {{ci: {KEY}}}\n"
SEARCH = (
    KEYS
    + """\
groups: {leads: [cy]}
projects:
  SRCH:
    create: true
    name: Search
    exclusive: true
    groups: {leads: admin}
    keys: {ci: write}
    branches:
      main: {no-deletes: {}, pull-request-only: {groups: [leads], users: [bo], keys: [ci]}}
      release/*: [fast-forward-only]
    repos:
      indexer: {create: true, name: Indexer, default_branch: trunk, public: true, forkable: false}
      old: {create: true, archived: true, description: Kept, users: {bo: read}}
"""
)


def targets(server):
    return [it.path.rpartition("/")[2] for it in server.writes]


@both_ways
def test_a_team_is_made_in_one_run_and_the_next_check_is_clean(server, roster, client):
    roster.apply(SEARCH)
    state = server.state
    assert state.grants("SRCH") == {"group:leads": "PROJECT_ADMIN"}
    assert state.access_keys("SRCH") == {KEY: "PROJECT_WRITE"}
    assert state.branch_rules("SRCH")[MAIN] == {"group:leads", "user:bo", f"key:{KEY}"}
    assert len(state.branch_rules("SRCH")) == 3
    indexer, old = (client.get_repository("SRCH", it) for it in ("indexer", "old"))
    assert (indexer.name, indexer.public, indexer.forkable) == ("Indexer", True, False)
    assert (old.archived, old.description) == (True, "Kept")
    assert not roster.plan().is_needed


def test_a_protection_comes_before_the_access_and_goes_after_it(server, roster):
    roster.apply("projects: {PAY: {users: {bo: write}, branches: {main: [read-only]}}}")
    assert targets(server) == ["restrictions", "users"]
    server.requests.clear()
    roster.apply("{}")
    assert ["branch-permissions" in it.path for it in server.writes] == [False, True]


def test_no_access_is_given_where_its_protection_fails(server, roster):
    server.faults.append(Fault(400, method="POST", path="restrictions"))
    roster.apply("projects: {PAY: {users: {bo: write}, branches: {main: [read-only]}}}", fails=True)
    assert server.state.grants("PAY") == {}


def test_a_roster_that_lets_go_deletes_no_code(server, roster):
    roster.apply(SEARCH)
    job = roster.apply("{}", allow_removals=20)
    assert {str(it) for it in job.plan.places} >= {"release project SRCH", "release repository SRCH/old"}
    assert server.state.repository("SRCH", "indexer")
    assert server.state.access_keys("SRCH") == server.state.branch_rules("SRCH") == {}


@both_ways
def test_exclusive_reaches_keys_and_rules_only_where_they_are_listed(server, roster):
    state = server.state
    for scope in ("PAY", "PAY/ledger"):
        state.add_access_key(scope, OTHER, "PROJECT_READ" if scope == "PAY" else "REPO_READ")
        state.add_branch_rule(scope, *MAIN)
    state.add_branch_rule("PAY/ledger", "no-deletes", "#", "DEFAULT_BRANCH")
    roster.apply("projects: {PAY: {exclusive: true, repos: {ledger: {}}}}")
    assert not server.writes
    job = roster.apply("projects: {PAY: {exclusive: true, repos: {ledger: {keys: {}, branches: {}}}}}")
    assert [it.opens for it in job.plan.changes] == [False, True]
    assert state.access_keys("PAY/ledger") == {}
    assert list(state.branch_rules("PAY/ledger")) == [("no-deletes", "#", "DEFAULT_BRANCH")]
    assert (list(state.branch_rules("PAY")), list(state.access_keys("PAY"))) == ([MAIN], [OTHER])


def test_drift_in_each_kind_is_repaired(server, roster, client):
    roster.apply(SEARCH)
    expected = server.state.dump()
    server.state.add_branch_rule("SRCH", *MAIN, users=["ana"])
    server.state.remove_access_key("SRCH", KEY)
    client.update_repository("SRCH", "indexer", forkable=True)
    client.set_default_branch("SRCH", "indexer", "other")
    assert len(roster.apply().plan.changes) == 4
    assert server.state.dump() == expected
    assert not roster.plan().is_needed


def test_a_rotated_key_is_exempt_before_the_old_one_goes(server, roster):
    roster.apply(SEARCH)
    roster.apply(SEARCH.replace(KEY, OTHER))
    assert server.state.access_keys("SRCH") == {OTHER: "PROJECT_WRITE"}
    assert f"key:{OTHER}" in server.state.branch_rules("SRCH")[MAIN]
    assert not roster.plan().is_needed


def test_a_leaver_among_the_exempt_does_not_unprotect_a_branch(server, roster):
    text = "projects: {PAY: {branches: {main: {pull-request-only: {users: [bo, cy]}}}}}"
    roster.apply(text)
    server.state.delete_user("bo")
    server.state.remove_branch_rule("PAY", *MAIN)
    assert [it.stale.name for it in roster.apply().stale] == ["bo"]
    assert server.state.branch_rules("PAY") == {MAIN: {"user:cy"}}


def test_a_tokens_exemption_is_no_drift_and_outlives_a_change_of_its_rule(server, roster, client):
    token = server.state.add_service_user("access-token-user/1/1").name
    client.set_branch_rule("PAY", "main", MAIN[0], users=[token])
    assert roster.apply("projects: {PAY: {branches: {main: [pull-request-only]}}}").plan.is_empty
    roster.apply("projects: {PAY: {branches: {main: {pull-request-only: {users: [bo]}}}}}")
    assert server.state.branch_rules("PAY") == {MAIN: {"user:bo", f"user:{token}"}}


def test_lifting_many_rules_is_guarded(server, roster):
    branches = ", ".join(f"b{number}: [read-only]" for number in range(11))
    roster.apply(f"projects: {{PAY: {{branches: {{{branches}}}}}}}")
    assert "Refusing to remove or open 11 things" in roster.refusals("projects: {PAY: {}}")[0]


def test_a_deleted_place_is_made_again_only_when_accepted(server, roster):
    roster.apply("projects: {PAY: {repos: {new: {create: true, users: {bo: read}}}}}")
    server.state.delete_repository("PAY", "new")
    assert roster.apply().plan.is_empty
    roster.apply(accept="PAY/new")
    assert server.state.grants("PAY/new") == {"user:bo": "REPO_READ"}


def test_a_creator_who_is_no_global_administrator_is_not_locked_out(server, roster, monkeypatch):
    server.state.add_user("lead", password="secret", groups=["stash-users", "ops"])
    server.state.grant("global", "PROJECT_CREATE", user="lead")
    monkeypatch.setenv("BITBUCKET_USERNAME", "lead")
    monkeypatch.setenv("BITBUCKET_PASSWORD", "secret")
    text = "projects: {NEW: {create: true, exclusive: true, groups: {GROUP: admin}}}"
    assert "Refusing to lock out" in roster.refusals(text.replace("GROUP", "devs"))[0]
    roster.apply(text.replace("GROUP", "ops"))
    assert server.state.grants("NEW") == {"group:ops": "PROJECT_ADMIN"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "projects:\n  NEW: {create: true, name: pay}",
            ":2: Cannot create project NEW: project PAY has the name",
        ),
        ("projects:\n  NEW: {}", ":2: There is no project NEW."),
        ("projects:\n  PAY:\n    branches: {main: {read-only: {users: [boo]}}}", ":3: Cannot set the rule"),
        (KEYS + "projects:\n  PAY: {branches: {main: {read-only: {keys: [ci]}}}}", "has no access there"),
    ],
)
def test_what_is_bound_to_fail_is_refused_with_its_line(server, roster, text, message):
    assert message in roster.refusals(text)[0]


def test_a_token_is_told_that_it_cannot_create_a_project(server, roster, monkeypatch):
    monkeypatch.setenv("BITBUCKET_TOKEN", server.state.add_token("admin"))
    assert "no HTTP access token create a project" in roster.refusals("projects: {NEW: {create: true}}")[0]
    roster.apply("projects: {PAY: {repos: {new: {create: true}}}}")
    assert methods(server) == ["POST"]


def test_each_kind_costs_one_read_for_each_scope_that_declares_it(server, roster):
    def reads(text):
        roster.apply(text)
        server.requests.clear()
        roster.plan()
        return len(server.requests)

    plain = reads("projects: {PAY: {groups: {ops: read}}}")
    extras = "create: true, public: false, keys: {ci: read}, branches: {main: [read-only, no-deletes]}"
    assert reads(f"{KEYS}projects: {{PAY: {{groups: {{ops: read}}, {extras}}}}}") == plain + 2
