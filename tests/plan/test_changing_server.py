"""Identity, stale lines and owed removals, case by case."""

import json
from dataclasses import replace
from datetime import timedelta

import pytest

from pulumi_bitbucket_dc.plan.plan import today
from pulumi_bitbucket_dc.report.plan import Target, plan_document, plan_text
from pulumi_bitbucket_dc.sandbox import Fault, Quirks
from tests.support.company import add_users, both_ways

EVERY_WAY_WITH_INACTIVE_USERS = [
    Quirks(inactive_revocable=revocable, inactive_users_listed=listed)
    for revocable in (True, False)
    for listed in (True, False)
]


def pay(users, more=""):
    return f"projects:\n  PAY:\n    users: {{{users}}}\n{more}"


def stale(job):
    return [
        (it["line"], it["name"], it["cause"], it["now"])
        for it in plan_document(job, Target("", "", ""))["stale"]
    ]


@both_ways
def test_a_vanished_user_blocks_no_revocation(server, roster):
    roster.apply(pay("ana: read, bo: admin"))
    server.state.delete_user("ana")
    job = roster.apply(pay("ana: read"))
    assert (stale(job), server.state.grants("PAY")) == ([(3, "ana", "deleted", None)], {})
    assert job.warnings[0].startswith(f'{roster.path}:3: Stale line, skipped: user "ana" was deleted')
    assert not roster.plan().is_needed
    assert "no such user" in roster.refusals(pay("ana: read, nobody: read"))[0]


def test_a_deleted_repository_or_group_is_stale_for_good(server, roster):
    server.state.add_repository("~ana", "notes")
    text = "projects:\n  ~ana: {repos: {notes: {users: {bo: read}}}}\n"
    text += "  PAY: {groups: {ops: read}, users: {cy: LEVEL}}"
    roster.apply(text.replace("LEVEL", "admin"))
    server.state.delete_repository("~ana", "notes")
    server.state.delete_group("ops")
    for level in ("write", "read"):
        job = roster.apply(text.replace("LEVEL", level))
        assert stale(job) == [(2, "~ANA/notes", "deleted", None), (3, "ops", "deleted", None)]
    assert server.state.grants("PAY") == {"user:cy": "PROJECT_READ"}


@pytest.mark.parametrize("quirks", EVERY_WAY_WITH_INACTIVE_USERS)
def test_a_user_who_leaves_the_roster_while_inactive_does_not_return_with_access(server, roster, quirks):
    roster.apply(pay("bo: admin", "groups: {ops: [bo]}"))
    server.state.disable_user("bo")
    assert stale(roster.apply()) == [(3, "bo", "inactive", None), (4, "bo", "inactive", None)]
    roster.apply(pay("", "groups: {ops: []}"))
    is_settled = quirks.inactive_revocable and quirks.inactive_users_listed
    assert len(roster.debts) == (0 if is_settled else 2)
    again = roster.apply()
    assert (again.is_needed, again.plan.has_drift) == (not is_settled, False)

    server.state.enable_user("bo")
    assert roster.apply().plan.has_drift != quirks.inactive_revocable
    assert (server.state.grants("PAY"), server.state.members("ops"), roster.debts) == ({}, set(), [])
    assert not roster.plan().is_needed


def test_an_exclusive_scope_takes_from_the_inactive_but_not_from_the_deleted(server, roster):
    for user in ("bo", "cy"):
        server.state.grant("PAY", "PROJECT_ADMIN", user=user)
    server.state.disable_user("bo")
    server.state.delete_user("cy")
    job = roster.apply("projects: {PAY: {exclusive: true}}")
    assert [str(it) for it in job.plan.steps] == ['revoke admin on project PAY from user "bo"']


@pytest.mark.parametrize("quirks", [Quirks(deleted_users_listed=False)])
def test_what_a_deleted_user_may_get_back_is_owed_for_a_week(server, roster):
    roster.apply(pay("bo: admin, cy: admin"))
    for user in ("bo", "cy"):
        server.state.delete_user(user)
    assert "may come back with access to project PAY" in roster.apply(pay("")).warnings[0]
    server.state.add_user("bo")
    roster.apply()
    assert not server.state.grants("PAY")
    assert not roster.apply(day=today() + timedelta(days=8)).warnings


@both_ways
def test_a_deleted_user_is_created_again_only_when_accepted(server, roster):
    text = pay("fay: admin", "users: {fay: {email: f@example.com}}")
    roster.apply(text)
    server.state.delete_user("fay")
    for _ in range(2):
        assert "--accept fay" in roster.apply().warnings[0]
    assert not server.state.user("fay")
    roster.apply(accept=["FAY"])
    assert server.state.grants("PAY") == {"user:fay": "PROJECT_ADMIN"}
    assert not roster.plan().stale


@pytest.mark.parametrize("accept", ["bo", "all"])
@pytest.mark.parametrize("changed_only", [False, True])
def test_a_namesake_gets_nothing_until_accepted(server, roster, accept, changed_only):
    roster.apply("groups: {ops: [bo]}")
    server.state.delete_user("bo")
    server.state.add_user("bo", "New Hire", revive=False)
    text = "groups: {ops: [bo], devs: [bo]}"
    assert {it[2] for it in stale(roster.apply(text, changed_only=changed_only))} == {"replaced"}
    assert (
        "nothing to accept"
        in roster.apply(accept=["cy"]).warnings[-1] + roster.apply(accept=["cy"]).warnings[-2]
    )
    assert (server.state.members("ops"), server.state.members("devs")) == (set(), {"ana"})
    roster.apply(accept=[accept])
    assert server.state.members("ops") == {"bo"}


def test_a_removal_follows_a_repository_and_spares_its_namesake(server, roster):
    text = "projects: {PAY: {repos: {ledger: {exclusive: true, users: {bo: admin, cy: read}}}}}"
    roster.apply(text)
    server.state.move_repository("PAY", "ledger", "WEB", "books")
    server.state.add_repository("PAY", "ledger")
    server.state.grant("PAY/ledger", "REPO_READ", user="bo")
    assert stale(roster.apply(text.replace("bo: admin, ", ""))) == [
        (1, "PAY/ledger", "replaced", "WEB/books")
    ]
    assert server.state.grants("WEB/books") == {"user:cy": "REPO_READ"}
    assert server.state.grants("PAY/ledger") == {"user:bo": "REPO_READ"}
    roster.apply(accept=["pay/ledger"])
    assert (server.state.grants("WEB/books"), server.state.grants("PAY/ledger")) == (
        {},
        {"user:cy": "REPO_READ"},
    )


def test_a_roster_that_follows_a_new_project_key_writes_nothing(server, roster):
    text = "projects: {PAY: {groups: {ops: read}, repos: {ledger: {groups: {ops: write}}}}}"
    roster.apply(text)
    server.state.rename_project("PAY", "MONEY")
    assert stale(roster.plan()) == [(1, "PAY", "moved", "MONEY")]
    job = roster.plan(text.replace("PAY", "MONEY"))
    assert (job.plan.is_empty, job.warnings) == (True, [])


def test_the_wildcard_covers_later_repositories_but_not_one_that_a_stale_line_means(server, roster):
    roster.apply('projects: {PAY: {repos: {ledger: {users: {bo: read}}, "*": {exclusive: true}}}}')
    server.state.rename_repository("PAY", "ledger", "books")
    server.state.add_repository("PAY", "new")
    server.state.grant("PAY/new", "REPO_ADMIN", user="cy")
    assert [str(it) for it in roster.apply().plan.steps] == [
        'revoke admin on repository PAY/new from user "cy"'
    ]


def test_a_reverted_rename_is_refused(server, roster):
    roster.apply("users: {fay: {email: f@example.com}}")
    roster.apply("users: {fay2: {previously: fay}}")
    roster.apply("users: {fay2: {}}")
    assert 'add "previously: fay2"' in roster.refusals("users: {fay: {email: f@example.com}}")[0]
    assert roster.plan(removals_only=True).plan.is_empty


def test_each_kind_is_guarded_by_itself(server, roster):
    names = add_users(server.state, 44)
    people = {"users": {name: {} for name in names}, "groups": {"ops": names}}
    grants = {key: {"users": dict.fromkeys(names[:8], "read")} for key in ("PAY", "WEB")}
    roster.apply(json.dumps(people | {"projects": grants}))
    assert "with 16 of the 16 grants managed" in roster.refusals(json.dumps(people))[0]


def test_another_file_with_nothing_in_common_is_refused(roster):
    roster.apply("groups: {one: [bo]}")
    roster.path = roster.path.with_name("web.yaml")
    assert "Refusing to remove what r.yaml declared" in roster.refusals("groups: {two: []}")[0]
    assert not roster.refusals(allow_removals=2)


def test_removals_that_a_failed_addition_holds_back_are_listed_and_can_be_made(server, roster):
    text = "users: {NAME: {email: NAME@example.com}}\nglobal: {users: {NAME: licensed}}"
    roster.apply(text.replace("NAME", "leaver"))
    server.state.seats = 5
    roster.apply(text.replace("NAME", "joiner"), fails=True)
    assert roster.errors[1:3] == [
        'Not done, so this access remains: delete user "leaver".',
        'Not done, so this access remains: revoke licensed on the server from user "leaver".',
    ]
    assert "--removals-only" in roster.errors[3]
    roster.apply(removals_only=True)
    roster.apply()
    assert (server.state.user("leaver"), server.state.is_licensed("joiner")) == (None, True)


def test_removals_only_goes_past_a_mistake_and_adds_nothing(server, roster):
    roster.apply(pay("ana: admin, bo: admin"))
    text = pay("ana: read, cy: read, nobody: read", "  NOPE: {}")
    assert "--removals-only" in roster.refusals(text)[-1]
    roster.apply(removals_only=True)
    assert server.state.grants("PAY") == {"user:ana": "PROJECT_READ"}


def test_a_change_that_never_reached_the_server_claims_nothing(server, roster):
    server.state.grant("PAY", "PROJECT_READ", user="bo")
    server.faults.append(Fault(500, method="PUT", times=1))
    roster.apply(pay("bo: admin"), fails=True)
    assert roster.apply(pay("")).plan.is_empty


@pytest.mark.parametrize("fault", [{"no_effect": True}, {"status": 500}])
def test_a_removal_that_fails_or_has_no_effect_is_owed(server, roster, fault):
    roster.apply(pay("bo: admin"))
    server.faults.append(Fault(method="DELETE", times=1, **fault))
    roster.apply(pay(""), fails=True)
    assert roster.errors[0].startswith('Cannot revoke admin on project PAY from user "bo"')
    assert "owed since an earlier run" in plan_text(roster.apply(changed_only=True).plan)
    assert not server.state.grants("PAY")


def test_a_deletion_without_effect_is_not_done(server, roster):
    roster.apply("users: {fay: {email: f@example.com}}\ngroups: {new: []}")
    server.faults.append(Fault(no_effect=True, method="DELETE", times=2))
    roster.apply("{}", fails=True)
    roster.apply()
    assert not server.state.user("fay")
    assert not server.state.has_group("new")


@pytest.mark.parametrize("is_same_server", [True, False])
def test_at_a_new_address_a_group_is_ours_only_if_it_is_as_it_was_left(server, roster, is_same_server):
    roster.apply("groups: {new: [bo]}")
    roster.state = replace(roster.state, url="https://old.example.com")
    if not is_same_server:
        server.state.remove_member("new", "bo")
    roster.apply(server_moved=True)
    roster.apply("{}")
    assert server.state.has_group("new") != is_same_server


@pytest.mark.parametrize("name", ["access-token-user/2/17", "0123456789abcdef"])
def test_the_user_of_a_key_or_token_is_no_person(server, roster, name):
    server.state.add_service_user(name)
    server.state.grant("PAY/ledger", "REPO_ADMIN", user=name)
    text = "projects: {PAY: {repos: {ledger: {exclusive: true, users: {USERS}}}}}"
    assert stale(roster.apply(text.replace("USERS", f"{name}: read"))) == [(1, name, "service", None)]
    roster.apply(text.replace("USERS", ""))
    assert not server.writes


def test_a_directorys_own_changes_to_its_group_block_nothing(server, roster):
    for name in ("gus", "hal"):
        server.state.add_user(name, read_only=True)
    server.state.add_group("staff", ["gus"], read_only=True, deletable=True)
    roster.apply("groups: {staff: {members: [gus], exclusive: true}}")
    server.state.remove_member("staff", "gus")
    server.state.add_member("staff", "hal")
    job = roster.apply()
    assert (job.plan.is_empty, sum("read-only directory" in it for it in job.warnings)) == (True, 2)


def test_an_entry_ends_after_its_last_day(server, roster):
    names, last = add_users(server.state, 12), today() + timedelta(days=14)
    roster.apply(json.dumps({"groups": {"ops": [{"name": it, "until": str(last)} for it in names]}}))
    assert f"ends on {last}" in roster.warnings()[0]
    assert roster.plan(day=last).plan.is_empty
    job = roster.apply(day=last + timedelta(days=1))
    assert f"(ended on {last})" in plan_text(job.plan)
    assert not server.state.members("ops")


def test_a_line_under_a_former_name_is_an_error_and_loses_nothing(server, roster):
    grant = "projects: {PAY: {users: {bo: read}}}\n"
    roster.apply(grant + "users: {bo: {}}")
    refusals = roster.refusals(grant + "users: {bob: {previously: bo}}")
    assert 'that user is being renamed. Write "bob".' in refusals[0]
    assert not roster.plan(removals_only=True).plan.writes


def test_an_accepted_creation_that_is_not_made_needs_accepting_again(server, roster):
    roster.apply("users: {fay: {email: f@example.com}}")
    server.state.delete_user("fay")
    roster.apply(accept="fay", removals_only=True)
    assert [it.stale.name for it in roster.apply().stale] == ["fay"]
    assert not server.state.user("fay")
