import csv
import io
import json
import re

import pytest

from pulumi_bitbucket_dc.cli import reading_progress


def sheet(result):
    return list(csv.DictReader(io.StringIO(result.stdout_bytes.decode("utf-8-sig"))))


def test_json(run):
    document = json.loads(run("--repo", "PAY/gateway", "--user", "di", "--format", "json").stdout)

    assert document["access"] == [
        {
            "user": "di",
            "scope": "PAY/gateway",
            "level": "write",
            "via": ["direct grant: write on PAY/gateway"],
            "usable": True,
            "status": "licensed",
        }
    ]
    assert (document["findings"], document["complete"], document["expanded"]) == ([], True, True)


def test_json_of_the_whole_server_has_grants_and_members(run):
    document = json.loads(run("--format", "json").stdout)

    assert document["expanded"] is False
    assert {"scope": "PAY", "kind": "group", "name": "ops", "level": "read"} in document["grants"]
    assert {"group": "ops", "users": ["bo", "cy"]} in document["members"]
    assert all(finding["cure"] for finding in document["findings"])


@pytest.mark.parametrize("format", ["table", "json", "csv", "html"])
def test_a_new_member_costs_one_entry_however_many_repositories_the_group_reaches(
    box, run, add_teams, format
):
    add_teams(box.state, [0], repositories=15)
    before = len(run("--format", format).stdout)

    box.state.add_user("zoe", groups=["stash-users"])

    grown = run("--format", format).stdout
    assert 1 <= grown.count('"name":"zoe"' if format == "html" else "zoe") <= 4
    assert len(grown) - before < 400


def test_expand(run):
    rows = json.loads(run("--expand", "--format", "json").stdout)["access"]

    assert ("bo", "PAY/ledger") in {(row["user"], row["scope"]) for row in rows}


def test_table(box, run):
    box.state.add_user("zoe", groups=["interns"])

    assert run("--repo", "WEB/site").stdout.splitlines()[2:7] == [
        "USER   SCOPE     LEVEL  VIA",
        "admin  WEB/site  admin  direct grant: global sys-admin",
        "ana    WEB/site  admin  direct grant: admin on project WEB",
        "ed     WEB/site  write  group interns: write on WEB/site",
        "zoe    WEB/site  write  group interns: write on WEB/site [cannot use it: no licence]",
    ]


def test_names_cannot_steer_a_terminal(box, run):
    box.state.add_user("\x1b[2J[red]x\u202e\n", groups=["ops"])

    output = run().stdout

    assert r"\x1b[2J[red]x\u202e\n" in output
    assert not {"\x1b", "\u202e"} & set(output)


def test_names_stay_text_in_a_spreadsheet(box, run):
    written = {
        "=1+1": "'=1+1",
        "+x": "'+x",
        "-x": "'-x",
        "@x": "'@x",
        " =x": "' =x",
        "\t=x": r"\t=x",
        "a;=1+1": "a;'=1+1",
        "007": "'007",
        "1e3": "'1e3",
        'José "J", jr': 'José "J", jr',
    }
    box.state.add_group("=odd", [box.state.add_user(name).name for name in written])

    assert {row["user"] for row in sheet(run("--format", "csv")) if row["group"] == "'=odd"} == {
        *written.values()
    }


def test_findings_alone(run):
    assert "DOC/handbook" in {row["scope"] for row in sheet(run("--findings", "--format", "csv"))}
    assert "HELD BY" not in run("--findings").stdout


@pytest.mark.parametrize("format", ["table", "json", "csv", "html"])
def test_every_format_says_not_seen_and_never_no_access(box, run, format):
    env = {"BITBUCKET_URL": box.url, "BITBUCKET_TOKEN": box.state.add_token("ana", project="WEB")}

    result = run("--repo", "PAY/ledger", "--format", format, env=env)

    assert result.exit_code == 0
    assert "The grants of repository PAY/ledger were not seen." in result.stdout
    assert "\nNo access" not in result.stdout
    assert "not seen" in result.stderr


def test_no_access_is_said_when_all_was_seen(run):
    assert "\nNo access.\n" in run("--user", "ed", "--project", "PAY").stdout


def test_progress_goes_to_standard_error_once_an_audit_is_long(run, monkeypatch):
    monkeypatch.setattr(reading_progress, "_QUIET_SECONDS", 0)

    result = run("--format", "json")

    assert re.fullmatch(r"(Read \d+ of \d+ lists\n)+", result.stderr)
    assert json.loads(result.stdout)["complete"]


def test_wrong_usage(box, run):
    for arguments in (
        "--repo ledger",
        "--format xml",
        "--dormant-days 0",
        "--findings --format html",
        "--findings --since x",
    ):
        assert run(*arguments.split()).exit_code == 2
    assert box.requests == []
