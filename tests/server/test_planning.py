"""Plans for whole rosters, applied over real HTTP without the engine."""

import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pulumi_bitbucket_dc import AccessError, Client
from pulumi_bitbucket_dc.plan.outcome import intent
from pulumi_bitbucket_dc.report.plan import Target, plan_json, plan_text
from pulumi_bitbucket_dc.roster.document import to_document, to_yaml
from pulumi_bitbucket_dc.sandbox import Quirks, Sandbox
from pulumi_bitbucket_dc.server.export import export
from pulumi_bitbucket_dc.server.reader import Reader
from pulumi_bitbucket_dc.state.manifest import dump_manifest
from pulumi_bitbucket_dc.state.roster import RosterState
from tests.support.company import add_users, both_ways, make_admin_through_group, methods
from tests.support.estates import expected, lay_out, listed_in, rosters, servers
from tests.support.planner import Planner


@settings(max_examples=40)
@given(servers, rosters, rosters, st.sampled_from([Quirks(), Quirks.contrary()]))
def test_the_plan_is_the_truth(tmp_path, monkeypatch, start, first, second, quirks):
    with Sandbox(empty=True, quirks=quirks) as server:
        for name, value in (server.env | {"BBACCESS_ALLOW_REMOVALS": "999"}).items():
            monkeypatch.setenv(name, value)
        lay_out(server.state, start)
        planner = Planner(tmp_path)
        for previous, wanted in ((None, first), (first, second)):
            before = server.state.dump()
            listed = json.loads(plan_json(planner.apply(json.dumps(wanted)), Target("", "", "")))
            after = server.state.dump()
            assert after == expected(before, previous, wanted)
            assert listed_in(listed) == {it for it in before | after if before.get(it) != after.get(it)}
        assert not planner.plan(json.dumps(second)).is_needed


def test_a_plan_reads_as_a_reviewer_thinks(server, roster):
    server.state.grant("PAY/ledger", "REPO_READ", user="cy")
    server.state.grant("PAY/ledger", "REPO_ADMIN", group="ops")
    text = "groups: {devs: [bo]}\nprojects: {PAY: {repos: {ledger: {exclusive: true, users: {cy: write}}}}}"
    assert plan_text(roster.plan(text).plan).splitlines() == [
        "Groups",
        "  = devs  (exists already; adopted)",
        "Group devs",
        "  + bo",
        "Repository PAY/ledger",
        "  ~ user cy    read -> write",
        "  - group ops  admin   (not in the roster; the repository is exclusive)",
        "",
        "1 to add, 1 to change, 1 to remove, 1 to adopt",
    ]
    assert "left on the server" in plan_text(roster.apply(text) and roster.plan("{}").plan)


def test_everything_missing_is_named_with_its_line(roster):
    found = roster.refusals("""\
projects:
  NOPE:
    repos: {some: {groups: {devs: read}}}
  PAY:
    groups:
      devz: write
    repos:
      legder: {}
teams:
  web:
    project: WEB
    members:
      lead: [cy,
             anna]
""")
    assert sorted(found) == [
        ':14: Cannot add user "anna" to group "web-leads": there is no such user. Did you mean "ana"?',
        ':2: There is no project NOPE. Add "create: true", or stop declaring it.',
        ':6: Cannot grant write on project PAY to group "devz": there is no such group. Did you mean "devs"?',
        ':8: There is no repository PAY/legder. Did you mean "PAY/ledger"?',
    ]


@both_ways
def test_previously_renames_in_place_and_then_means_nothing(server, roster):
    number = server.state.user("ana").id
    roster.apply("users: {ana: {}}\ngroups: {devs: {members: [ana], exclusive: true}}")
    renamed = "users: {ana2: {previously: ana}}\ngroups: {devs: {members: [ana2], exclusive: true}}"
    roster.apply(renamed)
    assert (server.state.user("ana2").id, server.state.members("devs")) == (number, {"ana2"})
    assert methods(server) == ["POST"]
    server.state.add_user("ana", "Newcomer")
    assert roster.plan(renamed).plan.is_empty


def test_a_rename_does_not_take_a_user_out_of_keep(server, roster):
    text = "users: {ana2: {previously: ana}}\ngroups: {devs: {exclusive: true, keep: [NAMES]}}"
    (refusal,) = roster.refusals(text.replace("NAMES", "ana"))
    assert refusal.startswith(':2: Cannot remove user "ana2" from group "devs": keep has the former name')
    roster.apply(text.replace("NAMES", "ana2"))
    assert server.state.members("devs") == {"ana2"}


def test_a_user_renamed_by_hand_is_renamed_back_unless_the_name_is_taken(server, roster):
    text = "users: {fay: {email: f@example.com}}\nprojects: {PAY: {users: {fay: admin}}}"
    roster.apply(text)
    server.state.rename_user("fay", "fay.old")
    roster.apply(text)
    assert server.state.grants("PAY") == {"user:fay": "PROJECT_ADMIN"}
    server.state.rename_user("fay", "fay.old")
    server.state.add_user("fay", "Newcomer")
    server.requests.clear()
    assert "replaced by a namesake" in roster.apply(text).warnings[0]
    assert not server.writes


@pytest.mark.parametrize("managed", ["", "users: {ana: {}, bo: {}}"])
def test_a_rename_onto_another_account_is_refused(roster, managed):
    roster.apply(managed)
    assert "both exist" in roster.refusals("users: {bo: {previously: ana}}")[0]


def test_a_user_declared_under_the_name_it_was_given_by_hand_is_still_ours(server, roster):
    roster.apply("users: {fay: {email: f@example.com}}\nprojects: {PAY: {users: {fay: admin}}}")
    server.state.rename_user("fay", "fay2")
    server.state.add_user("fay", "Newcomer")
    server.state.grant("PAY", "PROJECT_READ", user="fay")
    roster.apply("users: {fay2: {}}")
    assert server.state.grants("PAY") == {"user:fay": "PROJECT_READ"}
    roster.apply("{}")
    assert not server.state.user("fay2")


def test_a_user_who_is_only_named_is_followed_through_a_rename(server, roster):
    roster.apply("\nprojects: {PAY: {users: {bo: admin}}}")
    server.state.rename_user("bo", "bob")
    server.state.add_user("bo", "Newcomer")
    (warning,) = roster.warnings("\nprojects: {PAY: {users: {bo: admin}}}")
    assert warning.startswith(':2: Stale line, skipped: user "bo" was replaced')
    assert 'is now "bob"' in warning
    assert roster.plan("projects: {PAY: {users: {bob: admin}}}").plan.is_empty
    roster.apply("{}")
    assert not server.state.grants("PAY")


@pytest.mark.parametrize(("members", "is_ours"), [([], True), (["bo"], True), (["cy"], False)])
def test_a_group_that_an_interrupted_run_meant_to_make(server, roster, members, is_ours):
    job = roster.plan("groups: {new: [bo]}")
    roster.state = RosterState(job.run, False, False, job.url, job.source, dump_manifest(intent(job.plan)))
    server.state.add_group("new", members)
    job = roster.apply("groups: {new: [bo]}")
    assert ("adopted" not in plan_text(job.plan), "interrupted run" in str(job.warnings)) == (
        is_ours,
        is_ours,
    )
    roster.apply("{}")
    assert server.state.has_group("new") != is_ours


def test_the_wrong_file_is_noticed(roster):
    roster.apply("groups: {one: []}")
    assert "is empty, as a failed export leaves it" in roster.refusals("")[0]
    assert "nothing in common" in roster.plan("groups: {two: []}").warnings[0]


def test_ids_are_not_trusted_at_a_new_address(server, roster, monkeypatch):
    roster.apply("users: {bo: {}}")
    roster.state = replace(roster.state, url="https://old.example.com")
    server.state.rename_user("bo", "ceo")
    monkeypatch.setenv("BBACCESS_SERVER_MOVED", "true")
    with pytest.raises(AccessError, match="does not look like the server"):
        roster.plan("users: {bo: {}}")


def test_a_leaver_who_is_still_named_is_not_deleted(roster):
    roster.apply("users: {fay: {email: f@example.com}}\ngroups: {devs: [fay]}")
    assert roster.refusals("groups: {devs: [fay]}")[0].startswith(':1: Cannot delete user "fay"')


def test_grants_revived_with_a_name_are_removed_or_warned_of(server, roster):
    for scope, level in {"PAY": "PROJECT_ADMIN", "WEB": "PROJECT_READ"}.items():
        server.state.grant(scope, level, user="cy")
    server.state.delete_user("cy")
    job = roster.apply(
        "users: {cy: {email: c@example.com}}\nprojects: {PAY: {exclusive: true}, WEB: {users: {bo: read}}}"
    )
    assert not server.state.grants("PAY")
    assert "still has read on project WEB" in job.warnings[0]
    assert 'A deleted user was named "cy"' in job.warnings[-1]


def test_the_callers_route_can_move_in_one_run(server, roster, monkeypatch):
    make_admin_through_group(server, monkeypatch)
    roster.apply("global: {groups: {admins: admin}}")
    assert "Refusing to lock out" in roster.refusals("groups: {chiefs: [boss]}")[0]
    roster.apply("groups: {chiefs: [boss]}\nglobal: {groups: {chiefs: admin}}")
    assert methods(server) == ["POST", "POST", "PUT", "DELETE"]


def test_mass_removal_is_counted_across_the_stack(server, roster):
    names = add_users(server.state, 6)
    roster.apply(json.dumps({"groups": {"devs": names, "ops": names}}))
    assert "allowRemovals to 12" in roster.refusals("groups: {devs: [], ops: []}")[0]


def test_licences_are_warned_about(server, roster):
    server.state.seats = 5
    names = add_users(server.state, 3)
    wanted = {
        "groups": {"devs": names[:2], "ops": [names[2], "bo"]},
        "global": {"groups": {"devs": "licensed"}},
    }
    unlicensed, seats = roster.plan(json.dumps(wanted)).warnings
    assert unlicensed.startswith('"user002" would hold no licence')
    assert "takes 2 more, and 4 of 5 are in use" in seats


def test_another_server_is_refused_until_it_is_said_to_have_moved(roster, monkeypatch):
    roster.state = RosterState("run", True, True, "https://old.example.com", "r.yaml")
    with pytest.raises(AccessError, match="--server-moved"):
        roster.plan("")
    monkeypatch.setenv("BBACCESS_SERVER_MOVED", "true")
    assert roster.plan("").is_needed


def test_only_what_the_roster_concerns_is_read(server, roster):
    roster.plan("projects: {PAY: {repos: {ledger: {groups: {devs: read}}}}}")
    assert {it.path for it in server.requests if it.path.startswith("/projects/")} == {
        "/projects/PAY/repos/ledger/permissions/groups"
    }


@both_ways
@pytest.mark.parametrize("exclusive", [False, True])
def test_an_export_is_whole_and_applies_without_a_write(server, roster, exclusive):
    state = server.state
    odd = ["no", "007", "1e3", "null", "<<", "- a: #b", "Zoë 🤖"]
    for name in odd:
        state.add_user(name, f" {name}\n", email=None, groups=["ops"])
    state.add_user("remote", read_only=True, groups=["devs"])
    state.add_group("Remote Staff", ["remote"], read_only=True)
    state.add_repository("WEB", "old", archived=True)
    state.add_repository("~ana", "notes")
    state.grant("WEB/old", "REPO_READ", group="Remote Staff")
    state.grant("~ana/notes", "REPO_WRITE", user="no")
    state.grant("PAY", "REPO_CREATE", user="cy")
    state.set_default("WEB", "PROJECT_READ")
    state.delete_user("cy")

    document = to_document(export(Reader(Client()), exclusive=exclusive))
    assert set(document["users"]) == {"admin", "ana", "bo", *odd}
    assert set(document["groups"]) == {"devs", "ops", "stash-users"}
    assert document["projects"]["WEB"]["default"] == "read"
    assert list(document["projects"]["WEB"]["repos"]["old"]["groups"].values()) == ["read"]
    assert document["projects"]["~ANA"]["repos"]["notes"]["users"] == {"no": "write"}
    assert "users" not in document["projects"]["PAY"]
    roster.apply(to_yaml(document))
    assert not server.writes


def test_a_project_token_can_export_and_apply_its_project(server, roster, monkeypatch):
    server.state.grant("PAY", "PROJECT_ADMIN", group="devs")
    monkeypatch.setenv("BITBUCKET_TOKEN", server.state.add_token("ana", project="PAY"))
    document = to_document(export(Reader(Client()), ["PAY"]))
    assert document == {"projects": {"PAY": {"default": "none", "groups": {"devs": "admin"}}}}
    document["projects"]["PAY"]["users"] = {"bo": "read"}
    roster.apply(to_yaml(document))
    assert server.state.grants("PAY")["user:bo"] == "PROJECT_READ"
