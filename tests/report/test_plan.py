"""How each kind of change reads."""

import json
from datetime import date

import pytest

from pulumi_bitbucket_dc.report.plan import Target, plan_json, plan_text
from pulumi_bitbucket_dc.report.plan_markdown import plan_markdown
from pulumi_bitbucket_dc.sandbox import Quirks

TARGET = Target("https://bitbucket.example.com", "admin", "main")
KEYS = f"keys: {{ci: ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI{'A' * 43}}}"
FIRST = f"""{KEYS}
projects:
  SRCH:
    create: true
    name: Search
    description: Finds things
    default: read
    users: {{bo: {{level: write, until: 2999-01-31}}, admin: write}}
    keys: {{ci: write}}
    branches:
      main: {{no-deletes: {{}}, pull-request-only: {{groups: [ops]}}}}
    repos:
      indexer: {{create: true, default_branch: main, forkable: false}}
"""
FINGERPRINT = "SHA256:kmYcvdi2GkPeWxB6XLjrZB8JHsy2Hm8luHMFp9GMvqk"


def lines(job):
    return [" ".join(line.split()) for line in plan_text(job.plan).splitlines()]


def test_creations(server, roster):
    assert lines(roster.plan(FIRST)) == [
        "Projects and repositories",
        '+ project SRCH "Search"',
        '+ repository SRCH/indexer "indexer"',
        "Project SRCH",
        '+ description "Finds things"',
        "+ default read (every signed-in user)",
        "~ user admin admin -> write (Bitbucket grants admin to whoever creates a project)",
        "+ user bo write (until 2999-01-31)",
        f"+ key ci write ({FINGERPRINT})",
        "+ branch main no-deletes no exemptions",
        "+ branch main pull-request-only except group ops",
        "Repository SRCH/indexer",
        "+ forkable false",
        '+ default_branch "main"',
        "",
        "10 to add, 1 to change, 0 to remove",
    ]


def test_what_opens_and_what_ends(server, roster):
    roster.apply(FIRST)
    later = FIRST.replace("no-deletes: {}, ", "").replace("[ops]", "[ops], keys: [ci]")
    later = later.replace("name: Search", "name: Find\n    public: true")
    job = roster.plan(
        later.replace("create: true, default_branch: main", "archived: true"), day=date(2999, 2, 1)
    )
    assert lines(job) == [
        "Projects and repositories",
        ". repository SRCH/indexer (left on the server)",
        "Project SRCH",
        '~ name "Search" -> "Find"',
        "~ public false -> true (OPENS ACCESS)",
        "~ branch main pull-request-only except group ops -> except group ops, key ci (OPENS ACCESS)",
        "- user bo write (ended on 2999-01-31)",
        "- branch main no-deletes no exemptions (OPENS ACCESS)",
        "Repository SRCH/indexer",
        "~ archived false -> true",
        "",
        "0 to add, 4 to change, 2 to remove, 1 to release; 3 of them open access",
    ]
    rows = json.loads(plan_json(job, TARGET))["changes"]
    assert [(it["type"], it["before"], it["after"], it["opens"]) for it in rows[1:6]] == [
        ("detail", "Search", "Find", False),
        ("detail", "false", "true", True),
        ("branch-rule", "except group ops", "except group ops, key ci", True),
        ("grant", "write", None, False),
        ("branch-rule", "no exemptions", None, True),
    ]
    assert (
        "### Changes that open access (3)\n\n- `Project SRCH: ~ public "
        in plan_markdown(job, TARGET, None).text()
    )


@pytest.mark.parametrize("quirks", [Quirks(inactive_revocable=False)])
def test_an_owed_removal_and_a_stale_line(server, roster):
    roster.apply("projects: {PAY: {users: {bo: admin, cy: read}}}")
    server.state.disable_user("bo")
    server.state.delete_user("cy")
    roster.apply("projects: {PAY: {users: {cy: read}}}")
    job = roster.plan()
    assert lines(job)[1] == "- user bo admin (the user is inactive; owed since an earlier run)"
    (stale,) = json.loads(plan_json(job, TARGET))["stale"]
    assert (stale["name"], stale["cause"], stale["line"]) == ("cy", "deleted", 1)
    assert (
        f"### Stale lines (1)\n\n- ``{roster.path}:1: Stale line" in plan_markdown(job, TARGET, None).text()
    )
