"""Rules 10 to 16 where several features meet: keys, rules, "*", end dates, flags and lesser callers."""

from dataclasses import replace
from datetime import timedelta

import pytest

from pulumi_bitbucket_dc.plan.plan import today
from pulumi_bitbucket_dc.sandbox import Fault, Quirks
from pulumi_bitbucket_dc.server import writer
from pulumi_bitbucket_dc.state.manifest import dump_manifest
from tests.support.company import add_users, public_key

KEY = public_key(1)
MAIN = ("read-only", "refs/heads/main", "BRANCH")
TOMORROW = today() + timedelta(days=1)


@pytest.fixture(autouse=True)
def _no_pauses(monkeypatch):
    monkeypatch.setattr(writer, "_PAUSES", (0,))


@pytest.fixture
def lead(server, monkeypatch):
    """The caller administers PAY, and nothing else."""
    server.state.add_user("lead", password="secret", groups=["stash-users"])
    server.state.grant("PAY", "PROJECT_ADMIN", user="lead")
    monkeypatch.setenv("BITBUCKET_USERNAME", "lead")
    monkeypatch.setenv("BITBUCKET_PASSWORD", "secret")


def protected(exempt, more=""):
    branches = f"branches: {{main: {{read-only: {{{exempt}}}}}}}"
    return f"keys: {{ci: {KEY}}}\nprojects:\n  PAY: {{{branches}, {more}}}\n"


def test_a_key_that_has_ended_is_a_stale_exemption(server, roster):
    roster.apply(protected("keys: [ci]", f"keys: {{ci: {{level: write, until: {today()}}}}}"))
    roster.apply(day=TOMORROW)
    for job in roster.apply(day=TOMORROW), roster.apply(protected("keys: [ci]")):
        assert job.plan.is_empty
        assert ':3: Stale line, skipped: key "ci" is exempt' in job.warnings[0]
    roster.apply(protected("keys: [ci]", "keys: {ci: write}"))
    assert server.state.branch_rules("PAY") == {MAIN: {f"key:{KEY}"}}


def test_an_exempt_key_that_is_deleted_by_hand_blocks_nothing(server, roster):
    server.state.add_access_key("PAY", KEY, "PROJECT_WRITE")
    roster.apply(protected("keys: [ci], users: [bo]"))
    server.state.remove_access_key("PAY", KEY)
    roster.apply(protected("keys: [ci]"))
    assert server.state.branch_rules("PAY") == {MAIN: set()}
    assert not roster.plan().is_needed


def test_a_key_that_only_an_empty_wildcard_gives_cannot_be_exempt(server, roster):
    server.state.add_project("DOC")
    text = protected("keys: [ci]") + '  DOC: {repos: {"*": {keys: {ci: read}}}}'
    assert "has no access there" in roster.refusals(text)[0]


def test_removals_only_ends_an_exemption_that_is_swapped_for_another(server, roster):
    roster.apply(protected("users: [ana, bo]") + "users: {ana: {}}")
    swapped = protected("users: [anna, cy]") + "users: {anna: {previously: ana}}"
    server.faults.append(Fault(500, path="rename", times=1))
    roster.apply(swapped, fails=True)
    assert 'this access remains: end the exemption of user "bo"' in roster.errors[1]
    roster.apply(removals_only=True)
    assert server.state.branch_rules("PAY") == {MAIN: {"user:ana"}}
    roster.apply()
    assert server.state.branch_rules("PAY") == {MAIN: {"user:anna", "user:cy"}}


def test_nothing_opens_while_a_removal_fails(server, roster):
    roster.apply(protected("", "users: {bo: write}"))
    server.faults.append(Fault(500, method="DELETE"))
    roster.apply(protected("groups: [devs]", "public: true"), fails=True)
    assert (server.state.branch_rules("PAY"), server.state.project("PAY").public) == ({MAIN: set()}, False)


@pytest.mark.parametrize(
    "mistake",
    [
        "NOPE: {users: {bo: read}}",
        "WEB: {repos: {nope: {}}}",
        'WEB: {repos: {"*": {users: {nope: read}}}}',
        'WEB: {repos: {"*": {branches: {main: {read-only: {groups: [nope]}}}}}}',
    ],
)
def test_a_mistake_is_still_one_after_removals_only(roster, mistake):
    roster.apply(f"projects: {{{mistake}}}", removals_only=True)
    assert "here is no " in roster.refusals()[0]


def test_removals_only_goes_past_a_scope_that_cannot_be_read(server, roster):
    text = "projects: {PAY: {users: {%s}}, WEB: {users: {%s}}}"
    roster.apply(text % ("bo: admin", "bo: admin, cy: read"))
    server.faults.append(Fault(500, path="/WEB/permissions"))
    job = roster.apply(text % ("", "cy: read"), removals_only=True, fails=True)
    assert "project WEB cannot be read" in job.warnings[0]
    assert (server.state.grants("PAY"), len(roster.errors)) == ({}, 2)
    server.faults.clear()
    roster.apply()
    assert server.state.grants("WEB") == {"user:cy": "PROJECT_READ"}


@pytest.mark.parametrize("may_see", [True, False])
def test_a_repository_that_moves_out_of_the_callers_reach_blocks_nothing(server, roster, lead, may_see):
    text = "projects: {PAY: {users: {%s}, repos: {ledger: {users: {%s}}}}}"
    roster.apply(text % ("bo: admin", "cy: write"))
    server.state.move_repository("PAY", "ledger", "WEB")
    if may_see:
        server.state.grant("WEB", "PROJECT_READ", user="lead")
    for _ in range(2):
        assert [it.stale.cause for it in roster.apply(text % ("", "cy: write")).stale] == ["moved"]
    assert "user:bo" not in server.state.grants("PAY")
    roster.apply(text % ("", ""), fails=True)
    assert roster.errors[0].startswith('Cannot revoke write on repository WEB/ledger from user "cy"')


def test_what_a_token_may_not_remove_holds_back_no_other_removal(server, roster, monkeypatch):
    roster.apply("groups: {ops: [bo]}\nprojects: {PAY: {users: {bo: admin}}}")
    monkeypatch.setenv("BITBUCKET_TOKEN", server.state.add_token("admin"))
    monkeypatch.setenv("BITBUCKET_CONCURRENCY", "1")
    roster.apply("groups: {ops: []}", fails=True)
    assert (server.state.grants("PAY"), roster.errors[0][:29]) == ({}, 'Cannot remove user "bo" from ')


def test_changed_only_does_not_overlook_what_is_accepted(server, roster):
    roster.apply("users: {fay: {email: f@example.com}}")
    server.state.delete_user("fay")
    roster.apply(accept="fay", changed_only=True)
    assert server.state.user("fay")


def test_the_line_of_a_keys_user_blocks_nothing_once_the_key_is_gone(server, roster):
    name = server.state.add_access_key("PAY", KEY, "PROJECT_READ").user.name
    roster.apply(f'projects: {{PAY: {{users: {{"{name}": read}}}}}}')
    server.state.remove_access_key("PAY", KEY)
    assert [it.stale.name for it in roster.apply().stale] == [name]


def test_what_ends_in_a_moved_repository_is_no_mass_removal(server, roster):
    users = ", ".join(f"{it}: {{level: read, until: {today()}}}" for it in add_users(server.state, 11))
    roster.apply(f"projects: {{PAY: {{repos: {{ledger: {{users: {{{users}}}}}}}}}}}")
    server.state.rename_repository("PAY", "ledger", "books")
    roster.apply(day=TOMORROW)
    assert server.state.grants("PAY/books") == {}


def test_a_former_name_can_be_given_to_a_new_repository(server, roster):
    roster.apply("projects: {PAY: {repos: {ledger: {users: {bo: read}}}}}")
    server.state.rename_repository("PAY", "ledger", "books")
    text = "projects: {PAY: {repos: {books: {users: {bo: read}}, ledger: {create: true, users: {cy: read}}}}}"
    assert "--accept PAY/ledger" in roster.apply(text).warnings[0]
    roster.apply(accept="PAY/ledger")
    assert [set(server.state.grants(f"PAY/{it}")) for it in ("books", "ledger")] == [{"user:bo"}, {"user:cy"}]
    assert not roster.plan().is_needed


def test_a_namesake_who_holds_what_a_stale_line_gives_is_pointed_out(server, roster):
    roster.apply("projects: {PAY: {users: {bo: admin}}}")
    server.state.delete_user("bo")
    server.state.add_user("bo", revive=False)
    server.state.grant("PAY", "PROJECT_ADMIN", user="bo")
    assert 'The namesake user "bo" has access to project PAY' in roster.apply().warnings[1]


def test_at_a_new_address_a_user_with_other_details_is_not_ours(server, roster):
    roster.apply("users: {fay: {email: f@example.com}}")
    roster.state = replace(roster.state, url="https://old.example.com")
    server.state.user("fay").email = "stranger@example.com"
    roster.apply("{}", server_moved=True)
    assert server.state.user("fay")


def test_at_a_new_address_with_other_ids_no_group_is_ours(server, roster):
    roster.apply("groups: {new: []}\nprojects: {WEB: {groups: {new: read}}}")
    roster.state = replace(roster.state, url="https://old.example.com")
    server.state.project("WEB").id = 99
    roster.apply(server_moved=True)
    roster.apply("{}")
    assert server.state.has_group("new")


def test_the_wildcard_skips_the_fields_of_an_archived_repository(server, roster):
    server.state.add_repository("PAY", "old", archived=True)
    text = "projects:\n  PAY: {repos: {SLUG: {forkable: false, users: {bo: read}}}}"
    assert "it is archived" in roster.refusals(text.replace("SLUG", "old"))[0]
    job = roster.apply(text.replace("SLUG", '"*"'))
    assert ":2: Skipped. Cannot set forkable of repository PAY/old" in job.warnings[0]
    assert server.state.grants("PAY/old") == {"user:bo": "REPO_READ"}
    assert not roster.plan().is_needed


def test_the_creators_grant_on_a_project_to_come_is_no_removal(roster):
    assert roster.plan("projects: {NEW: {create: true, exclusive: true}}", removals_only=True).plan.is_empty


@pytest.mark.parametrize("quirks", [Quirks(inactive_revocable=False), Quirks(inactive_users_listed=False)])
def test_nothing_is_owed_in_a_group_that_is_deleted(server, roster):
    roster.apply("groups: {new: [bo]}")
    server.state.disable_user("bo")
    roster.apply("{}")
    assert (roster.debts, roster.state.managed.claims) == ([], {})


@pytest.mark.parametrize("quirks", [Quirks(group_grants_linger=True)])
def test_a_deleted_groups_grant_does_not_wait_for_the_next_of_that_name(server, roster):
    roster.apply("global: {groups: {ops: admin}}\nprojects: {PAY: {groups: {ops: admin}}}")
    server.state.delete_group("ops")
    roster.apply("{}")
    assert ["while the group is deleted" in it for it in roster.debts] == [True]
    server.state.add_group("ops")
    assert server.state.grants("PAY") == {}
    roster.apply()
    assert "group:ops" not in server.state.grants("global")


def test_a_level_that_could_not_be_lowered_is_named(server, roster):
    roster.apply("projects: {PAY: {users: {bo: admin}}}")
    server.faults.append(Fault(no_effect=True, method="PUT"))
    roster.apply("projects: {PAY: {users: {bo: read}}}", fails=True)
    assert roster.errors[0].startswith('Cannot lower user "bo" from admin to read on project PAY')


def test_a_state_without_ids_follows_two_redirects(server, roster):
    roster.apply("projects: {PAY: {repos: {ledger: {users: {bo: admin}}}}}")
    roster.state = replace(roster.state, manifest=dump_manifest(replace(roster.state.managed, ids={})))
    server.state.rename_project("PAY", "MONEY")
    server.state.rename_repository("MONEY", "ledger", "books")
    roster.apply("{}")
    assert server.state.grants("MONEY/books") == {}


def test_changed_only_does_not_leave_a_state_without_ids(roster):
    roster.apply("projects: {PAY: {groups: {ops: read}}}")
    roster.state = replace(roster.state, manifest=dump_manifest(replace(roster.state.managed, ids={})))
    roster.apply(changed_only=True)
    assert list(map(str, roster.state.managed.ids)) == ["PAY"]


def test_a_deleted_users_grant_is_tried_once_and_then_waits_for_the_name(server, roster):
    roster.apply("projects: {PAY: {users: {bo: admin}}}")
    server.state.delete_user("bo")
    assert not roster.apply("projects: {PAY: {}}").plan.has_drift
    assert "if the name comes back" in roster.debts[0]
    job = roster.plan(day=today() + timedelta(days=30))
    assert (job.is_needed, job.warnings[0][:27]) == (False, 'Owed: user "bo" is deleted,')
    server.state.add_user("bo")
    roster.apply()
    assert server.state.grants("PAY") == {}


def test_a_wildcard_without_repositories_tells_a_mistake_from_a_stale_line(server, roster):
    server.state.add_project("DOC")
    text = 'projects: {DOC: {repos: {"*": {users: {bo: read}, groups: {ops: read}}}}}'
    assert 'Did you mean "ops"?' in roster.refusals(text.replace("ops", "opss"))[0]
    roster.apply(text)
    server.state.delete_group("ops")
    server.state.delete_user("bo")
    for _ in range(2):
        assert {it.stale.name for it in roster.apply().stale} == {"bo", "ops"}


def test_a_user_whom_a_wildcard_exempts_is_created_at_the_second_attempt(server, roster):
    text = 'projects: {WEB: {repos: {"*": {branches: {main: {read-only: {users: [fay]}}}}}}}\n'
    server.faults.append(Fault(400, method="POST", times=1))
    roster.apply(text + "users: {fay: {email: f@example.com}}", fails=True)
    roster.apply()
    assert server.state.branch_rules("WEB/site") == {MAIN: {"user:fay"}}


def test_a_repository_is_not_created_again_without_its_project(server, roster):
    roster.apply("projects: {NEW: {create: true, repos: {app: {create: true}}}}")
    server.state.delete_project("NEW")
    assert "--accept NEW " in roster.apply(accept="NEW/app").warnings[0]
