"""`preview` in its formats, and on a pull request."""

import json
import re

import pytest
from markdown_it import MarkdownIt

from pulumi_bitbucket_dc.sandbox import Fault, Quirks
from tests.support.company import add_users, methods

WRITES = "projects: {PAY: {groups: {devs: write}}}"
READS = "projects: {PAY: {groups: {devs: read}}}"
COMMENT = "preview roster.yaml --comment WEB/site/1"


@pytest.fixture
def comments(server):
    server.state.add_pull_request("WEB", "site")
    return lambda: server.state.comments("WEB", "site", 1)


def test_each_format_names_the_server_the_caller_and_the_stack(server, command):
    line = "preview roster.yaml --stack prod --impact"
    text = command(line, WRITES).stdout
    assert text.startswith(f'Plan for {server.url}, as "admin", with stack "prod"\n')
    assert "  + ana  gains write on PAY, PAY/gateway, PAY/ledger\n" in text

    assert command(f"{line} --format markdown").stdout.split("\n\n") == [
        "## Access plan for stack `prod`",
        f"On `{server.url}`, as `admin`.",
        "The stack has no state, so what has left the roster is not seen, and will not be removed.",
        "### Impact: 1 person gains access",
        "```diff\n+ ana  gains write on PAY, PAY/gateway, PAY/ledger\n```",
        "### Plan: 1 to add, 0 to change, 0 to remove",
        "```diff\n  Project PAY\n+ group devs  write\n```\n",
    ]

    plan = json.loads(command(f"{line} --format json").stdout)
    assert (plan["server"], plan["caller"], plan["stack"]) == (server.url, "admin", "prod")
    assert plan["impact"][0] == {"user": "ana", "scope": "PAY", "before": None, "after": "write"}
    assert plan == json.loads(command(f"{line} --json").stdout)
    assert "impact" not in json.loads(command("preview roster.yaml --json").stdout)
    assert not server.writes


def test_markdown_says_when_it_is_not_todays_whole_plan(command):
    text = command("preview roster.yaml --format markdown --on 2999-01-01 --removals-only", WRITES).stdout
    assert "as it will be on 2999-01-01" in text
    assert "only the removals" in text


def test_no_changes_stays_the_whole_output(command):
    assert command("preview roster.yaml --impact --check", "{}").stdout == "No changes.\n"
    assert json.loads(command("preview roster.yaml --impact --json").stdout)["impact"] == []


def test_a_refused_plan_is_still_printed(command):
    plan = json.loads(
        command("preview roster.yaml --json", "projects: {PAY: {users: {zed: read}}}", 1).stdout
    )
    assert "zed" in plan["errors"][0]
    assert "**Refused.**" in command("preview roster.yaml --format markdown", expect=1).stdout
    assert "**No plan" in command("preview roster.yaml --format markdown", "nonsense: 1", 1).stdout


@pytest.mark.parametrize(
    "flags",
    [
        "--json --format text",
        "--comment WEB/site",
        "--comment WEB/site/0",
        "--comment WEB/../1",
        "--out roster.yaml",
        "--on soon",
    ],
)
def test_wrong_usage(server, command, tmp_path, flags):
    command(f"preview roster.yaml {flags}", WRITES, expect=2)
    assert not server.requests
    assert (tmp_path / "roster.yaml").read_text() == WRITES


def test_names_stay_text_in_markdown(server, command):
    names = [
        "@admin",
        '@"a b"',
        "[x](y)",
        ":smile:",
        "a|b",
        "``` x",
        "`",
        "*b*_i_",
        "<b>",
        "PAY-1",
        "www.x.io",
    ]
    for name in [*names, "x\n```\n# @admin"]:
        server.state.add_user(name, groups=["ops"])
    roster = {
        "projects": {
            "PAY": {"groups": {"ops": "read"}, "users": dict.fromkeys(names, "write")},
            "WEB": {"users": {f"{name}?`": "read" for name in names}},
        }
    }
    page = command("preview roster.yaml --impact --format markdown", json.dumps(roster), expect=1).stdout

    blocks = MarkdownIt("commonmark").enable("table").parse(page)
    inline = [token for block in blocks for token in block.children or ()]
    assert {it.type for it in inline} <= {"text", "code_inline", "strong_open", "strong_close"}
    assert re.fullmatch(r"[\w ,.;:()]*", prose := "".join(it.content for it in inline if it.type == "text"))
    assert not any(name in prose for name in names)
    impact, plan = (it.content for it in blocks if it.type == "fence")
    spans = "".join(it.content for it in inline if it.type == "code_inline")
    assert all(name in impact and name in plan and f"{name}?`" in spans for name in names)


@pytest.mark.parametrize("quirks", [Quirks(page_cap=5)])
def test_one_comment_for_each_stack_is_updated_in_place(server, command, comments):
    command(COMMENT, WRITES)
    (first,) = comments()
    assert "ana  gains write" in first.text
    assert methods(server) == ["POST"]

    quoted = server.state.add_comment("WEB", "site", 1, "bo", first.text)
    for number in range(12):
        server.state.add_comment("WEB", "site", 1, "admin", f"Build {number} passed")
    command(f"{COMMENT} --stack other")
    command(COMMENT, READS)
    command(f"{COMMENT} --check", expect=3)
    assert methods(server) == ["POST", "POST", "PUT"]
    assert ["gains read" in it.text for it in (first, quoted, comments()[-1])] == [True, False, False]


@pytest.mark.parametrize(
    ("roster", "flags", "told"),
    [
        ("projects: [", "", "valid YAML"),
        ("projects: {PAY: {users: {zed: read}}}", "", "**Refused.**"),
        (WRITES, "--require-state", "There is no state"),
        ("global: {exclusive: true}", "", "Refusing to lock out"),
    ],
)
def test_a_clean_comment_does_not_outlive_its_commit(command, comments, roster, flags, told):
    command(COMMENT, READS)
    command(f"{COMMENT} {flags}", roster, expect=1)
    (comment,) = comments()
    assert told in comment.text
    assert "gains read" not in comment.text


def test_a_failed_survey_is_told_too(server, command, comments):
    command(COMMENT, READS)
    server.faults.append(Fault(500, path="/projects/PAY/permissions"))
    command(COMMENT, expect=1)
    assert "**No plan could be made.**" in comments()[0].text


@pytest.mark.parametrize("meanwhile", ["edited", "deleted"])
def test_a_comment_that_changes_meanwhile(server, command, comments, meanwhile):
    command(COMMENT, WRITES)
    (comment,) = comments()

    def interfere(request):
        if request.method == "PUT":
            server.on_request = None
            comment.version += 1
            if meanwhile == "deleted":
                server.state.repository("WEB", "site").pull_requests[1].comments.clear()

    server.on_request = interfere
    command(COMMENT, READS)
    assert ["gains read" in it.text for it in comments()] == [True]
    assert [it.status for it in server.writes[1:]] == ([409, 200] if meanwhile == "edited" else [404, 201])


def test_a_lost_answer_leaves_one_comment(server, command, comments):
    server.faults.append(Fault(drop=True, after=True, times=1, method="POST"))
    command(COMMENT, WRITES)
    assert (methods(server), len(comments())) == (["POST", "POST", "DELETE"], 1)


def test_a_missing_pull_request_fails_after_the_plan_is_shown(command):
    done = command(COMMENT, WRITES, expect=1)
    assert "+ group devs" in done.stdout
    assert "Cannot comment on pull request WEB/site/1" in done.stderr


def test_a_long_comment_keeps_its_totals_and_its_errors(server, command, comments):
    users = [server.state.add_user(f"{it}-{'🙂' * 60}").name for it in add_users(server.state, 300)]
    roster = {"projects": {"WEB": {"users": {**dict.fromkeys(users, "read"), "cy": "admin", "zed": "read"}}}}
    done = command(COMMENT, json.dumps(roster, ensure_ascii=False), expect=1)
    text = comments()[0].text
    assert 25_000 < len(text.encode("utf-16-le")) // 2 < 32_768
    for part in ("302 to add", "301 people gain", "NEW ADMINISTRATOR", "zed", "of 301 lines", "of 303 lines"):
        assert part in text
    assert text.count("```") == 4
    assert done.stdout.count(users[-1]) == 2
