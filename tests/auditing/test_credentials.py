import csv
import io
import json

import pytest

from pulumi_bitbucket_dc.auditing.run import audit
from pulumi_bitbucket_dc.sandbox import Fault
from tests.sandbox.conftest import REFERENCE


@pytest.fixture
def secrets(box, days_ago):
    state = box.state
    state.add_access_key("PAY", "ssh-ed25519 AAAA", "PROJECT_READ", label="mirror")
    state.add_access_key("PAY/ledger", "ssh-ed25519 BBBB", "REPO_WRITE", label="deploy", expiry_days=30)
    state.add_access_key("WEB/site", "ssh-ed25519 CCCC", "REPO_READ", label="=cmd\x1b")
    state.add_ssh_key("bo", "ssh-ed25519 DDDD", label="laptop")
    state.add_ssh_key("admin", "ssh-ed25519 EEEE", label="console")
    state.add_branch_rule("PAY", "no-deletes", "refs/heads/main", groups=["ops"], users=["di"])
    state.add_branch_rule("PAY/ledger", "read-only", "v*", "PATTERN", keys=["ssh-ed25519 BBBB"])
    return [
        state.add_scope_token("PAY/ledger", "REPO_READ", name="badge"),
        state.add_token("bo", name="ide", permissions=["REPO_WRITE"], last_authenticated=days_ago(1)),
    ]


def kinds(client, kind, **question):
    return [it.message for it in audit(client, **question).findings if it.kind == kind]


def test_json_rows(run, secrets, days_ago):
    document = json.loads(run("--format", "json").stdout)

    rows = {row["label"]: row for row in document["credentials"]}
    assert {tuple(row) for row in rows.values()} == {
        ("kind", "label", "owner", "scope", "level", "last_used", "expires")
    }
    assert [tuple(rows[label].values())[:5] for label in ("deploy", "badge", "ide", "laptop")] == [
        ("access-key", "deploy", None, "PAY/ledger", "write"),
        ("token", "badge", None, "PAY/ledger", "read"),
        ("token", "ide", "bo", None, "write"),
        ("ssh-key", "laptop", "bo", None, None),
    ]
    assert rows["ide"]["last_used"] < document["taken"] < rows["deploy"]["expires"]
    assert [tuple(row.values()) for row in document["exemptions"]] == [
        ("PAY", "main", "no-deletes", "group", "ops"),
        ("PAY", "main", "no-deletes", "user", "di"),
        ("PAY/ledger", "v*", "read-only", "key", "deploy"),
    ]
    assert {row["user"] for row in document["users"]} == {"admin", "ana", "bo", "cy", "di", "ed", "gus"}


@pytest.mark.parametrize(
    ("question", "labels", "exempt", "paths"),
    [
        ({"repo": "PAY/gateway"}, {"mirror"}, {"ops", "di"}, 6),
        ({"project": "PAY"}, {"mirror", "deploy", "badge"}, {"ops", "di", "deploy"}, 9),
        ({"user": "BO", "repo": "PAY/gateway"}, {"ide", "laptop"}, {"ops"}, 4),
        ({"group": "ops", "project": "PAY"}, set(), {"ops"}, 3),
        ({"people_only": True}, set(), set(), 0),
    ],
)
def test_a_question_reads_only_its_own(box, client, secrets, question, labels, exempt, paths):
    answer = audit(client, **question)

    assert {it.label for it in answer.credentials} == labels
    assert {it.name.text for it in answer.exemptions} == exempt
    apis = ("/keys", "/ssh", "/access-tokens", "/branch-permissions")
    assert len({it.path for it in box.requests if it.path.startswith(apis)}) == paths


@pytest.mark.parametrize("format", ["table", "json", "csv", "html"])
def test_every_format_has_them_and_no_secret(run, secrets, format):
    output = run("--format", format).stdout

    assert all(word in output for word in ("deploy", "badge", "laptop", "no-deletes"))
    assert not any(word in output for word in [*secrets, "\x1b", "access-token-user"])


def test_a_sheet_keeps_its_columns_and_a_label_is_no_formula(run, secrets):
    text = run("--repo", "WEB/site", "--format", "csv").stdout_bytes.decode("utf-8-sig")

    rows = list(csv.DictReader(io.StringIO(text)))

    assert list(rows[0]) == ["record", "user", "group", "scope", "level", "via", "note"]
    assert [row["via"] for row in rows if row["record"] == "access-key"] == [r"'=cmd\x1b"]


def test_credentials_of_those_who_cannot_sign_in(box, client, secrets):
    box.state.add_user("zoe")
    box.state.add_ssh_key("zoe", "ssh-ed25519 FFFF", label="old")
    box.state.disable_user("bo")

    assert kinds(client, "leftover-credential")[-1] == (
        'SSH key "old" of user "zoe" remains, though its owner has no licence.'
    )
    assert kinds(client, "leftover-credential", user="bo") == [
        'SSH key "laptop" of user "bo" remains, though its owner is inactive.',
        'Token "ide" of user "bo" remains, though its owner is inactive.',
    ]


def test_the_token_of_a_deleted_user_whose_slug_is_not_the_name(box, client):
    box.state.add_user("Zoe@example.com")
    box.state.add_token("Zoe@example.com", name="ide")
    box.state.delete_user("Zoe@example.com")

    found = audit(client, user="zoe@example.com").credentials

    assert [it.label for it in found] == ["ide"] * box.quirks.deleted_credentials_listed


def test_unused_and_unexpiring_credentials(box, client, secrets, days_ago):
    state = box.state
    state.add_token("cy", name="idle", permissions=["REPO_READ"], last_authenticated=days_ago(91))
    state.add_token("cy", name="expired", last_authenticated=days_ago(200), expires=days_ago(100))
    state.ssh_keys("bo")[0].created = days_ago(400)

    assert kinds(client, "unused-credential") == [
        'SSH key "laptop" of user "bo" has no use on record in its 400 days.',
        'Token "idle" of user "cy" has not been used for 91 days.',
    ]
    assert kinds(client, "unexpiring-credential") == [
        'Token "ide" of user "bo" has write, and never expires.'
    ]


def test_one_key_that_writes_to_many_projects(box, client):
    for scope, level in {"PAY": "PROJECT_WRITE", "PAY/ledger": "REPO_WRITE", "DOC": "PROJECT_READ"}.items():
        box.state.add_access_key(scope, "ssh-ed25519 AAAA", level, label="ci")
    box.state.add_access_key("WEB/site", "ssh-ed25519 AAAA", "REPO_WRITE")
    box.state.add_access_key("DOC", "ssh-ed25519 BBBB", "PROJECT_WRITE", label="ci")
    assert kinds(client, "shared-key") == []

    box.state.add_access_key("SRCH", "ssh-ed25519 AAAA", "PROJECT_WRITE")
    assert kinds(client, "shared-key") == ['Access key "ci" writes to 3 projects: PAY, SRCH, WEB.']


def test_recorded_lists(box, client):
    if not (path := REFERENCE / "recorded-more.json").exists():
        pytest.skip("the recordings are not beside this repository")
    recorded = [it for it in json.loads(path.read_text()) if "values" in (it["body"] or ())]

    def serve(api, source):
        values = [row for it in recorded if source in it["request"]["path"] for row in it["body"]["values"]]
        return Fault(
            200, path=api, body={"values": values, "isLastPage": True}, headers={"X-AUSERNAME": "admin"}
        )

    box.state.add_user("jdoe")
    box.faults = [
        serve("/access-tokens/users/jdoe", "/users/jdoe"),
        serve("/access-tokens/projects/PAY/repos/ledger", "/access-tokens/latest/projects/"),
        serve("/keys/projects/PAY/repos/ledger", "/rest/keys/"),
        serve("/branch-permissions/projects/PAY/repos/ledger", "/restrictions"),
    ]

    answer = audit(client)

    assert answer.complete
    assert [(it.label, it.level, it.expires and str(it.expires.date())) for it in answer.credentials] == [
        ("abc", "read", None),
        ("label01", "read", None),
        ("demo", "read", None),
        ("demo expire", "read", "2023-04-06"),
        ("access token name", "admin", None),
        ("token", "read", None),
    ]
    assert list(map(str, answer.exemptions)) == [
        "user jsmith: exempt from fast-forward-only on develop",
        "group bitbucket-admin: exempt from pull-request-only on develop",
        "group GROUPS1: exempt from fast-forward-only on model:development",
        "key test123: exempt from fast-forward-only on model:development",
        "key test213: exempt from fast-forward-only on model:development",
    ]
