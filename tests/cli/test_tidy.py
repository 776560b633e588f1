"""`bbaccess tidy`."""

from textwrap import dedent

import pytest

from pulumi_bitbucket_dc.sandbox import Fault
from tests.support.company import add_users, both_ways, public_key
from tests.support.remembered import share_state


@pytest.fixture
def tidy(command, server, roster, monkeypatch):
    """Gives the roster's text afterwards. All that was said is in `said`."""
    share_state(roster, monkeypatch)

    def run(flags="", expect=0):
        server.requests.clear()
        done = command(f"tidy r.yaml {flags}", expect=expect)
        assert not server.writes
        run.said = done.stdout + done.stderr
        return roster.path.read_text()

    return run


def settled(roster):
    job = roster.plan()
    return not (job.plan.has_drift or job.stale or job.refusals)


@both_ways
def test_stale_people_go_or_follow_though_the_plan_is_refused(tidy, server, roster):
    text = """\
groups:
  pay: [ana, bo, cy]  # all
projects:
  PAY:
    keep: [ana, bo]
    groups: {ops: read}
    branches: {main: {no-deletes: {users: [ana, bo]}}}
"""
    roster.apply(text)
    server.state.delete_user("ana")
    server.state.rename_user("bo", "bob")
    server.state.delete_user("cy")
    server.state.add_user("cy", revive=False)
    server.state.delete_group("ops")
    roster.path.write_text(text := text + "  WEB: {users: {nobody: read}}\n")
    assert tidy("--check", expect=3) == text
    expected = text.replace("ana, bo, cy", "bob").replace("ana, bo", "bob").replace("ops: read", "")
    assert tidy() == expected
    assert 'r.yaml:2: drop user "ana" in group "pay" (deleted)' in tidy.said
    assert tidy("--check") == expected


def test_an_inactive_user_loses_the_access_and_keeps_the_account(tidy, server, roster):
    roster.apply("users: {fay: {email: fay@example.com}}\nprojects: {PAY: {users: {fay: read}}}")
    server.state.disable_user("fay")
    assert tidy() == "users: {fay: {email: fay@example.com}}\nprojects: {PAY: {users: {}}}"
    assert "would delete the account" in tidy.said
    assert "the next `up` has 0 to add, 0 to change, 1 to remove" in tidy.said


def test_the_line_of_a_joiner_who_is_not_enabled_yet_stays(tidy, server, roster):
    server.state.disable_user("bo")
    roster.apply(text := "projects: {PAY: {users: {bo: read}}}")
    assert tidy() == text


def test_users_who_swapped_names_are_left_to_a_person(tidy, server, roster):
    roster.apply(text := "projects: {PAY: {users: {bo: read, cy: admin}}}")
    for old, new in ("bo", "x"), ("cy", "bo"), ("x", "cy"):
        server.state.rename_user(old, new)
    assert tidy() == text
    assert "--accept" in tidy.said


def test_ended_lines_go_and_the_next_run_revokes(tidy, server, roster):
    roster.apply("groups: {pay: [bo, {name: cy, until: 2099-01-01}]}")
    server.state.grant("PAY", "PROJECT_READ", user="ana")
    roster.path.write_text(
        "groups: {pay: [{name: bo, until: 2020-01-01}, {name: cy, until: 2099-01-01}]}\n"
        "projects: {PAY: {users: {ana: {level: read, until: 2020-01-01}}}}"
    )
    assert tidy() == "groups: {pay: [{name: cy, until: 2099-01-01}]}\nprojects: {PAY: {users: {}}}"
    assert 'user "ana" to project PAY has ended, and no `up` will remove it' in tidy.said
    roster.apply()
    assert server.state.members("pay") == {"cy"}


@both_ways
def test_places_follow_their_moves(tidy, server, roster):
    state = server.state
    state.add_repository("PAY", "old")
    state.add_project("DOC")
    state.add_repository("DOC", "manual")
    text = """\
        projects:
          PAY:  # money
            users: {ana: read}
            repos:
              ledger: {name: ledger, users: {bo: write}}
              gateway: {users: {cy: write}}
              old: {users: {cy: write}}
          DOC:
            repos:
              manual: {users: {bo: read}}  # for all
    """
    roster.apply(dedent(text))
    state.rename_repository("PAY", "ledger", "books")
    state.delete_repository("PAY", "old")
    state.rename_project("PAY", "FIN")
    state.move_repository("DOC", "manual", "FIN")
    state.delete_project("DOC")
    state.rename_user("cy", "cyd")
    expected = """\
        projects:
          FIN:  # money
            users: {ana: read}
            repos:
              books: {name: books, users: {bo: write}}
              gateway: {users: {cyd: write}}
              manual: {users: {bo: read}}  # for all
    """
    assert tidy() == dedent(expected)
    assert 'r.yaml:6: rename user "cy" to "cyd"' in tidy.said
    assert settled(roster)


@both_ways
def test_drift_of_every_kind_is_taken(tidy, server, roster, client):
    state = server.state
    text = f"""\
        keys: {{ci: {public_key(1)}}}
        users: {{fay: {{email: fay@example.com}}}}
        groups:
          pay: {{members: [ana, fay], exclusive: true}}
          old: [ana]
        projects:
          PAY:
            exclusive: true
            description: Money
            default: read
            users: {{ana: {{level: read, until: 2099-01-01}}, bo: read}}
            groups: {{old: read}}
            keys: {{ci: read}}
            branches: {{main: [no-deletes, read-only]}}
            repos:
              "*": {{groups: {{pay: read}}}}
    """
    roster.apply(dedent(text))
    state.remove_member("pay", "ana")
    state.add_member("pay", "cy")
    state.delete_group("old")
    state.grant("PAY", "PROJECT_WRITE", user="ana")
    state.revoke("PAY", user="bo")
    state.grant("PAY", "PROJECT_ADMIN", group="ops")
    state.grant("PAY/ledger", "REPO_ADMIN", user="fay")
    state.set_default("PAY", None)
    state.add_access_key("PAY", public_key(2, "ci"), "PROJECT_WRITE")
    state.remove_branch_rule("PAY", "read-only", "refs/heads/main")
    client.set_branch_rule("PAY", "main", "no-deletes", users=["bo"])
    client.set_branch_rule("PAY", "release/*", "no-deletes", groups=["ops"])
    client.update_project("PAY", description="true: yes")
    client.update_user("fay", "fay", "faye@example.com")
    state.rename_user("fay", "faye")
    assert tidy() == dedent(text)
    assert "{level: write, until: 2099-01-01}" in tidy("--take-drift")
    assert "warning" not in tidy.said
    assert settled(roster), roster.path.read_text()


def test_an_edit_that_is_not_applied_yet_stands(tidy, server, roster):
    roster.apply("projects: {PAY: {exclusive: true, keep: [cy], users: {ana: read, bo: read}}, WEB: {}}")
    server.state.grant("PAY", "PROJECT_WRITE", user="ana")
    for scope in ("PAY", "WEB"):
        server.state.grant(scope, "PROJECT_READ", user="cy")
    text = "projects: {PAY: {exclusive: true, users: {ana: admin, admin: read}}, WEB: {exclusive: true}}"
    roster.path.write_text(text)
    assert tidy("--take-drift") == text


@pytest.mark.parametrize("method", ["DELETE", "PUT"], ids=["owed", "never tried"])
def test_a_removal_that_a_run_did_not_make_is_not_drift(tidy, server, roster, method):
    server.state.grant("PAY", "PROJECT_ADMIN", user="cy")
    server.faults.append(Fault(400, method=method))
    roster.apply(text := "projects: {PAY: {exclusive: true, users: {bo: read}}}", fails=True)
    assert tidy("--take-drift") == text


def test_new_details_that_a_run_failed_to_write_stand(tidy, server, roster):
    roster.apply("users: {fay: {email: old@example.com}}")
    server.faults.append(Fault(400, method="PUT"))
    roster.apply(text := "users: {fay: {email: new@example.com}}", fails=True)
    assert tidy("--take-drift") == text


def test_a_namesake_is_not_written_in(tidy, server, roster):
    roster.apply("projects: {PAY: {exclusive: true, users: {bo: admin}}}")
    server.state.delete_user("bo")
    server.state.add_user("bo", revive=False)
    server.state.grant("PAY", "PROJECT_READ", user="bo")
    assert tidy("--take-drift") == "projects: {PAY: {exclusive: true, users: {}}}"


def test_another_server_is_refused(tidy, roster, server, monkeypatch):
    roster.apply(text := "projects: {PAY: {users: {bo: read}}}")
    monkeypatch.setenv("BITBUCKET_URL", f"{server.url}/other")
    assert tidy(expect=1) == text
    assert "--server-moved" in tidy.said


def test_a_stale_exemption_hides_no_drift_of_its_rule(tidy, server, roster, client):
    server.state.add_group("old")
    text = "groups: {%s}\nprojects: {PAY: {branches: {main: {read-only: %s}, dev: {read-only: %s}}}}"
    roster.apply(text % ("old: []", "{users: [ana, bo]}", "{users: [ana], groups: [old]}"))
    client.set_branch_rule("PAY", "main", "read-only", users=["ana", "cy"])
    server.state.disable_user("ana")
    server.state.delete_group("old")
    assert tidy("--take-drift") == text % ("", "{users: [cy]}", "{users: [], groups: []}")


def test_a_later_repository_is_taken_though_its_project_has_another_key(tidy, server, roster):
    roster.apply('projects: {WEB: {repos: {"*": {exclusive: true}}}}')
    server.state.add_repository("WEB", "later")
    server.state.grant("WEB/later", "REPO_READ", user="bo")
    server.state.rename_project("WEB", "WWW")
    assert "later: {exclusive: true, users: {bo: read}}" in tidy("--take-drift")
    assert settled(roster)


def test_exemptions_of_those_whom_the_roster_does_not_name_yet_are_taken(tidy, server, roster, client):
    roster.apply(text := "teams: {pay: {project: PAY, protect: [main]}}\n")
    client.set_branch_rule("PAY", "main", "no-deletes", users=["bo"], groups=["ops"])
    added = "projects:\n  PAY:\n    branches:\n      main:\n        no-deletes:\n"
    assert tidy("--take-drift") == f"{text}{added}          users: [bo]\n          groups: [ops]\n"
    assert settled(roster)


def test_an_ended_line_goes_though_another_gives_the_same_access(tidy, roster):
    ended = "{name: bo, until: 2020-01-01}, "
    roster.apply(text := f"groups:\n  a: &a [{ended}cy]\n  b: &b [bo]\n  all: [*a, *b]\n")
    assert tidy() == text.replace(ended, "")
    assert not roster.warnings()


def test_a_name_that_was_written_with_a_stray_space_is_tidied(tidy, server, roster):
    roster.apply('groups: {pay: [" bo ", "cy "]}')
    server.state.delete_user("bo")
    server.state.rename_user("cy", "cyd")
    assert tidy() == 'groups: {pay: ["cyd"]}'


def test_it_warns_that_many_dropped_lines_lose_their_exemption_from_the_guard(tidy, server, roster):
    members = ", ".join(f"{{name: {name}, until: 2099-01-01}}" for name in add_users(server.state, 11))
    roster.apply(text := f"groups: {{pay: [{members}]}}")
    roster.path.write_text(text.replace("2099", "2020"))
    tidy("--check", expect=3)
    assert "11 ended entries are ordinary removals" in tidy.said


def test_one_run_is_enough_for_a_user_who_was_renamed_and_disabled(tidy, server, roster):
    roster.apply("groups: {pay: [bo, cy]}")
    server.state.rename_user("bo", "bo-left")
    server.state.disable_user("bo-left")
    assert tidy() == "groups: {pay: [cy]}"


def test_a_key_loses_its_exemption_with_its_access(tidy, roster):
    text = f"keys: {{ci: {public_key(1)}}}\n"
    text += "projects: {PAY: {keys: {%s}, branches: {main: {read-only: {keys: [%s]}}}}}"
    roster.apply(text % ("ci: read", "ci"))
    roster.apply(text % ("ci: {level: read, until: 2020-01-01}", "ci"))
    assert tidy() == text % ("", "")
    assert not roster.warnings()
