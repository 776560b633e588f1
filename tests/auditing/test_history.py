import json
from datetime import timedelta

import pytest
import typer
from typer.testing import CliRunner

from pulumi_bitbucket_dc.api.errors import NotPermittedError
from pulumi_bitbucket_dc.cli.audit import history
from pulumi_bitbucket_dc.sandbox import Fault, Quirks, Sandbox
from tests.sandbox.conftest import REFERENCE


@pytest.fixture(params=[False, True], ids=["newer", "older"])
def box(request):
    with Sandbox(quirks=Quirks(older_audit_events=request.param)) as sandbox:
        yield sandbox


@pytest.fixture
def run(box):
    app = typer.Typer()
    app.command()(history)
    return lambda *words, env=None: CliRunner().invoke(app, words, env=env or box.env, catch_exceptions=False)


@pytest.fixture
def listed(run):
    def rows(*words, env=None):
        return [tuple(row.values())[2:] for row in json.loads(run("--json", *words, env=env).stdout)][::-1]

    return rows


@pytest.fixture
def _changes(client):
    client.grant("PAY/ledger", "read", users=["ed"])
    client.grant("PAY/ledger", "write", users=["ed"])
    client.grant("WEB", "read", groups=["ops"])
    client.add_members("ops", ["ed"])
    client.revoke("PAY/ledger", users=["ed"])


@pytest.mark.usefixtures("_changes")
def test_each_change_is_one_row(run, listed):
    assert listed() == [
        ("granted", "PAY/ledger", "user", "ed", None, "read"),
        ("modified", "PAY/ledger", "user", "ed", "read", "write"),
        ("granted", "WEB", "group", "ops", None, "read"),
        ("added", "group:ops", "user", "ed", None, "member"),
        ("revoked", "PAY/ledger", "user", "ed", "write", None),
    ]
    row = json.loads(run("--json").stdout)[0]
    assert list(row) == ["time", "by", "action", "scope", "kind", "name", "before", "after"]
    assert row["by"] == "admin"


@pytest.mark.usefixtures("_changes")
def test_filters(box, listed):
    everything = listed()
    for event in box.state.audit_log.events[:2]:
        event.time -= timedelta(days=9)
    day = f"{box.state.audit_log.events[-1].time - timedelta(days=2):%Y-%m-%d}"

    for words, expected in {
        "--user ED": [0, 1, 3, 4],
        "--group ops": [2, 3],
        "--project pay": [0, 1, 4],
        "--repo PAY/gateway": [],
        "--user ed --group ops": [3],
        f"--since {day}": [1, 2, 3, 4],
    }.items():
        assert listed(*words.split()) == [everything[it] for it in expected], words


@pytest.mark.usefixtures("_changes")
def test_renames_and_deletions_hide_nothing(box, client, listed):
    client.rename_user("ed", "eddie")
    box.state.rename_repository("PAY", "ledger", "books")
    assert len(listed("--user", "eddie")) == len(listed("--user", "ed")) == 5
    assert len(listed("--user", "eddie", "--project", "PAY")) == 3
    assert len(listed("--repo", "PAY/books")) == len(listed("--repo", "PAY/ledger")) == 3

    box.state.delete_repository("PAY", "books")
    assert len(listed("--repo", "PAY/ledger")) == 3


def test_a_former_name_brings_in_no_namesake(box, client, listed):
    client.grant("WEB", "admin", users=["ed"])
    box.state.rename_user("ed", "ed.senior")
    client.rename_user("di", "ed")
    client.rename_user("ed", "dina")

    assert [row[0] for row in listed("--user", "dina")] == ["renamed", "renamed"]
    assert listed("--user", "ed.senior") == [("granted", "WEB", "user", "ed", None, "admin")]


def test_credentials_and_public_access(box, client, listed):
    box.state.add_token("bo", name="ide", permissions=["REPO_WRITE"])
    key = box.state.add_access_key("WEB", "ssh-ed25519 AAAA", "PROJECT_READ", label="ci")
    client.delete_user_token("bo", box.state.user_tokens("bo")[0].id)
    client.remove_access_key("WEB", key.id)
    client.update_project("PAY", public=True)

    assert set(listed()) >= {
        ("deleted", "user:bo", "token", "ide", "write", None),
        ("revoked", "WEB", "access-key", "ci", "read", None),
        ("modified", "PAY", "public", None, "false", "true"),
    }


def test_silence_is_no_proof(box, client, run):
    box.state.audit_log.enabled = False
    client.grant("WEB", "read", users=["ed"])

    result = run()

    assert "does not prove" in result.stdout
    assert "can be turned off" in result.stderr
    assert "cut short" in run("--json").stderr


@pytest.mark.usefixtures("_changes")
def test_a_project_administrator_gets_that_project(box, run, listed):
    ana = box.env | {"BITBUCKET_USERNAME": "ana", "BITBUCKET_PASSWORD": "ana"}

    assert len(listed("--project", "WEB", env=ana)) == 1
    with pytest.raises(NotPermittedError, match="--project"):
        run(env=ana)


def test_names_cannot_steer_a_terminal(client, run):
    client.create_group("a\u202eb")

    assert r"a\u202eb" in run().stdout


def serve(box, events):
    page = {"entities": events, "pagingInfo": {"lastPage": True}}
    box.faults = [Fault(200, path="/auditing/events", body=page, headers={"X-AUSERNAME": "admin"})]


def test_one_odd_event_hides_no_other(box, run):
    deleted = {
        "timestamp": "2026-01-02T03:04:05Z",
        "type": {"actionI18nKey": "bitbucket.service.user.audit.action.userdeleted"},
        "affectedObjects": [{"name": "ed", "type": "USER"}],
        "extraAttributes": None,
    }
    serve(box, [{"type": "an app's own"}, deleted])

    result = run("--json")

    assert [row["name"] for row in json.loads(result.stdout)] == ["ed"]
    assert "left out: 1." in result.stderr


def as_rest_event(body):
    """Some recordings are lines of the log's file, and some are rows of its table."""
    if "auditType" in body:
        return body | {"type": body["auditType"], "timestamp": body["timestamp"]["epochSecond"]}
    if "ACTION_T_KEY" not in body:
        return body
    return {
        "timestamp": int(body["ENTITY_TIMESTAMP"]),
        "type": {"actionI18nKey": body["ACTION_T_KEY"]},
        "affectedObjects": body["RESOURCES"],
        "extraAttributes": body["ATTRIBUTES"],
        "changedValues": body["CHANGE_VALUES"],
    }


def test_recorded_events(box, listed):
    if not (path := REFERENCE / "recorded-more.json").exists():
        pytest.skip("the recordings are not beside this repository")
    bodies = [it["body"] for it in json.loads(path.read_text()) if isinstance(it["body"], dict)]
    events = [as_rest_event(it) for body in bodies for it in body.get("entities", [body])]
    serve(box, [it for it in events if "affectedObjects" in it])

    assert listed() == [
        ("granted", "global", "user", "admin", None, "sys-admin"),
        ("added", "group:asdf", "user", "test", None, "member"),
        ("removed", "group:asdf", "user", "test", "member", None),
        ("deleted", None, "user", "test.user", None, None),
        ("granted", "TEST/test2", "service", "09e096ea84245cc5", None, "write"),
        ("granted", "TEST/test2", "service", "access-token-user/2/1", None, "admin"),
        ("modified", "LOC/local-repo", "public", None, "false", "true"),
        ("granted", "LOC/local-repo", "group", "local-group", None, "admin"),
        ("revoked", "LOC/local-repo", "user", "s7", "admin", None),
        ("modified", "global", "group", "local-group", None, None),
        ("modified", "NIC", "default", None, "read", "write"),
        ("modified", "LOC", "user", "user3", "admin", "read"),
        ("modified", "LOC", "group", "local-group", "create-repo", "read"),
    ]
