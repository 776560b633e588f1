import json
from pathlib import Path

import pytest

from pulumi_bitbucket_dc.auditing.run import audit
from pulumi_bitbucket_dc.auditing.saved.loading import SavedAuditError
from pulumi_bitbucket_dc.sandbox import Fault

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "audits"


@pytest.fixture
def _more(box):
    state = box.state
    state.set_default("SRCH", "PROJECT_READ")
    state.add_user("zoe", groups=["ops"])
    state.add_member("interns", "di")
    state.add_token("di", name="ide")
    state.disable_user("di")
    state.add_token("bo", name="script")
    state.add_access_key("PAY", "ssh-ed25519 AAAA", "PROJECT_WRITE", label="ci")
    state.add_branch_rule("WEB", "no-deletes", "refs/heads/main", groups=["ops"])


def facts(answer):
    credentials = [(it.kind, it.label, it.owner, it.scope, it.level) for it in answer.credentials]
    return answer.access, answer.grants, credentials, answer.exemptions, answer.findings, answer.complete


@pytest.mark.usefixtures("_more")
def test_a_saved_audit_answers_as_the_server_did(box, client, save):
    whole, project = save(), save("--project", "PAY")
    listed = ["di", "hal"] if box.quirks.inactive_users_listed else []

    for path, question in [
        (whole, {"expand": True}),
        (whole, {"people_only": True}),
        *((whole, {"user": name}) for name in ["BO", "ana", *listed]),
        *((whole, {"project": key}) for key in ("pay", "WEB", "DOC", "SRCH", "~ana")),
        (whole, {"repo": "WEB/site", "user": "bo"}),
        (whole, {"group": "ops"}),
        (project, {"project": "PAY"}),
        (project, {"repo": "PAY/ledger"}),
    ]:
        assert facts(audit(from_file=path, **question)) == facts(audit(client, **question)), question


@pytest.mark.usefixtures("_more")
@pytest.mark.parametrize("filters", [[], ["--user", "bo"], ["--group", "ops"], ["--repo", "PAY/gateway"]])
def test_saving_again_offline_loses_nothing(box, run, save, filters):
    box.faults = [Fault(500, path="/gateway/permissions/groups")]
    path = save(*filters)
    box.requests.clear()

    again = run("--from", path, "--format", "json", env={"BITBUCKET_URL": None})

    assert json.loads(again.stdout) == json.loads(path.read_text())
    assert box.requests == []


@pytest.mark.parametrize(
    ("saved", "question", "message"),
    [
        (["--project", "PAY"], {"repo": "WEB/site"}, "is an audit of project PAY, and cannot answer"),
        (["--repo", "PAY/ledger"], {"project": "PAY"}, "cannot answer for project PAY"),
        (["--user", "bo"], {"user": "cy"}, "cannot answer"),
        ([], {"user": "anna"}, 'has no user "anna". Did you mean "ana"'),
        ([], {"group": "nobody"}, 'has no group "nobody"'),
        ([], {"repo": "PAY/new"}, "has no repository PAY/new"),
        (["--user", "bo"], {"repo": "PAY/new"}, "has no repository PAY/new"),
        ([], {"dormant_days": 30}, "counts 90 days"),
    ],
)
def test_what_it_cannot_answer_is_an_error(save, saved, question, message):
    with pytest.raises(SavedAuditError, match=message):
        audit(from_file=save(*saved), **question)


def test_what_it_answers_in_part_is_said(run, save):
    result = run("--from", save("--project", "PAY"), "--user", "bo")

    assert 'Audit of user "bo" on project PAY' in result.stdout
    assert 'The tokens of user "bo" were not seen.' in result.stdout
    assert "says nothing of the rest" in result.stderr
    assert "may not exist" in run("--from", save("--project", "PAY"), "--user", "anna").stderr


@pytest.mark.parametrize("content", [None, b"", b"[]", b"\xff\x00\xfe", b'{"format": 3}', b'{"server": 1}'])
def test_a_file_that_is_no_audit_is_named(tmp_path, content):
    if content is not None:
        (tmp_path / "x.json").write_bytes(content)

    with pytest.raises(SavedAuditError, match=r"x\.json"):
        audit(from_file=tmp_path / "x.json")


def test_an_audit_in_format_1(tmp_path):
    path = tmp_path / "redirected-on-windows.json"
    path.write_text((FORMAT_1 / "format-1-whole.json").read_text(), encoding="utf-16")

    answer = audit(from_file=path, repo="PAY/ledger")

    assert {row.user: row.level for row in answer.access} == {"admin": "admin", "bo": "read", "cy": "read"}
    assert "does not cover keys" in answer.notes[0]
    (row,) = audit(from_file=path, user="hal").access
    assert (row.scope, row.level, row.status) == ("PAY/gateway", "admin", "deleted")


def test_format_1s_gaps_stay_gaps():
    path = FORMAT_1 / "format-1-partial.json"

    answer = audit(from_file=path, repo="WEB/site")

    assert {row.user: row.level for row in answer.access} == {"admin": "admin", "ana": "admin", "ed": "write"}
    assert [it.message for it in answer.findings] == [
        it["message"] for it in json.loads(path.read_text())["findings"]
    ]


def test_what_format_1_did_not_ask_is_not_gained(box, client):
    box.state.add_scope_token("PAY/ledger", "REPO_READ", name="badge")
    box.state.set_default("SRCH", "PROJECT_ADMIN")
    box.state.revoke("PAY/gateway", user="di")

    changes = audit(client, since=FORMAT_1 / "format-1-whole.json").changes

    assert [(it.user, it.scope, it.before, it.after) for it in changes.rows] == [
        ("di", "PAY/gateway", "write", None)
    ]
    assert "project SRCH" in changes.not_compared[0]
