import json

import pytest

from pulumi_bitbucket_dc.auditing.run import audit
from pulumi_bitbucket_dc.sandbox import Fault, Sandbox


@pytest.fixture
def box():
    """Changes follow from two audits, whatever the quirks under which those were read."""
    with Sandbox() as sandbox:
        yield sandbox


def rows(answer):
    return {(it.direction, it.name or it.user, it.scope, it.before, it.after) for it in answer.changes.rows}


def test_who_gained_and_who_lost(box, client, save):
    state = box.state
    state.add_access_key("PAY", "ssh-ed25519 AAAA", "PROJECT_READ", label="ci")
    secret = state.add_token("bo", name="ide")
    earlier = save()
    state.remove_member("interns", "ed")
    state.grant("PAY/ledger", "REPO_WRITE", user="bo")
    state.grant("PAY/ledger", "REPO_READ", user="cy")
    state.add_access_key("PAY", "ssh-ed25519 AAAA", "PROJECT_WRITE")
    state.remove_token(secret)
    state.add_branch_rule("WEB", "no-deletes", "refs/heads/main", users=["ana"])

    assert (
        rows(audit(client, since=earlier))
        == rows(audit(from_file=save(), since=earlier))
        == {
            ("lost", "ed", "WEB/site", "write", None),
            ("gained", "bo", "PAY/ledger", "read", "write"),
            ("gained", "ci", "PAY", "read", "write"),
            ("lost", "ide", None, "admin", None),
            ("gained", "user ana: exempt from no-deletes on main", "WEB", None, "exempt"),
        }
    )
    assert rows(audit(client, since=earlier, group="interns")) == {("lost", "ed", "WEB/site", "write", None)}


@pytest.mark.parametrize(
    "question", [{}, {"project": "PAY"}, {"user": "di"}, {"user": "new"}, {"group": "ops"}]
)
def test_changes_are_the_difference_of_two_expanded_audits(box, client, save, question):
    def levels():
        known = question.get("user") is None or state.user(question["user"])
        found = audit(client, expand=True, people_only=True, **question).access if known else []
        return {(it.user, it.scope): it.level for it in found}

    state = box.state
    earlier, had = save(), levels()
    state.delete_user("di")
    state.disable_user("cy")
    state.add_user("new", groups=["ops", "stash-users"])
    state.add_repository("PAY", "fresh")
    state.delete_repository("WEB", "site")
    state.set_default("SRCH", "PROJECT_WRITE")
    state.grant("global", "ADMIN", group="interns")
    has = levels()

    changes = audit(client, since=earlier, **question).changes.rows

    assert sorted((it.user, it.scope, it.before, it.after) for it in changes) == sorted(
        (*key, had.get(key), has.get(key)) for key in had | has if had.get(key) != has.get(key)
    )


@pytest.mark.parametrize(
    "path",
    [
        "/projects/PAY",
        "/gateway/permissions",
        "/admin/permissions",
        "/repos",
        "/users",
        "/groups",
        "/erasure",
        "/access-tokens",
    ],
)
def test_what_one_side_did_not_see_is_neither_lost_nor_gained(box, save, path):
    state = box.state
    state.set_default("SRCH", "PROJECT_READ")
    state.add_token("bo", name="ide")
    state.add_token("di", name="ide")
    state.disable_user("di")
    state.add_access_key("PAY/ledger", "ssh-ed25519 AAAA", "REPO_READ")
    state.add_branch_rule("PAY", "no-deletes", "refs/heads/main", groups=["ops"])
    whole = save()
    box.faults = [Fault(500, path=path)]
    partial = save()

    for question in ({}, {"user": "bo"}, {"group": "ops"}, {"repo": "PAY/gateway"}):
        for later, earlier in ((whole, partial), (partial, whole)):
            assert rows(audit(from_file=later, since=earlier, **question)) == set()
    assert audit(from_file=partial, since=whole).changes.not_compared


@pytest.mark.parametrize("filters", [["--people-only"], ["--repo", "PAY/ledger"], ["--user", "ed"]])
def test_what_one_side_was_not_asked_is_not_gained(box, client, save, filters):
    box.state.add_token("bo", name="ide")

    answer = audit(client, since=save(*filters))

    assert rows(answer) == set()
    assert answer.notes


@pytest.mark.parametrize(
    "question", [{}, {"project": "MONEY"}, {"repo": "MONEY/gate"}, {"user": "dina"}, {"group": "ops"}]
)
def test_a_new_name_is_no_change(box, client, save, question):
    state = box.state
    state.add_token("di", name="ide")
    state.add_access_key("PAY/gateway", "ssh-ed25519 AAAA", "REPO_READ")
    state.add_branch_rule("PAY", "no-deletes", "refs/heads/main", users=["di"], groups=["ops"])
    earlier = save()
    state.rename_user("di", "dina")
    state.rename_user("ana", "anna")
    state.rename_repository("PAY", "gateway", "gate")
    state.rename_project("PAY", "MONEY")
    state.grant("MONEY/gate", "REPO_ADMIN", user="dina")

    answer = audit(client, since=earlier, **question)

    raised = {("gained", "dina", "MONEY/gate", "write", "admin")}
    assert rows(answer) == (set() if "group" in question else raised)
    assert "The repository PAY/gateway is now MONEY/gate, and is compared under that name." in answer.notes


def test_a_move_and_a_namesake_are_not_passed_over(box, client, save):
    earlier = save()
    box.state.move_repository("PAY", "ledger", "SRCH")
    box.state.delete_user("ed")
    box.state.add_user("ed", groups=["interns", "stash-users"], revive=False)

    answer = audit(client, since=earlier)

    assert ("lost", "bo", "PAY/ledger", "read", None) in rows(answer)
    assert answer.notes == ['User "ed" is another account than before. The two are compared as one.']


def test_the_token_of_a_deleted_user_is_not_called_gone(box, client, save):
    box.state.add_token("ed", name="ide")
    earlier = save()
    box.state.delete_user("ed")

    assert {it.kind for it in audit(client, since=earlier).changes.rows} == {"user"}


def test_formats(box, run, save):
    earlier = save()
    box.state.add_user("<b>=x\x1b")
    box.state.grant("PAY/ledger", "REPO_READ", user="<b>=x\x1b")
    later = save()

    def output(format):
        return run("--from", later, "--since", earlier, "--format", format).stdout

    assert {
        "change": "gained",
        "kind": "user",
        "user": "<b>=x\x1b",
        "name": None,
        "scope": "PAY/ledger",
        "before": None,
        "after": "read",
        "via": ["direct grant: read on PAY/ledger"],
    } in json.loads(output("json"))["changes"]
    assert r"gained  <b>=x\x1b  PAY/ledger    -       read   direct grant" in output("table")
    assert r"gained,user,<b>=x\x1b,,PAY/ledger,,read," in output("csv")
    assert r"<td>&lt;b&gt;=x\x1b</td>" in output("html")
    assert "\nNo changes.\n" in run("--since", later).stdout
