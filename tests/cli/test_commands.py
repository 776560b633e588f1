import json
import os
import pty
import stat
import subprocess
import sys

import requests
from hypothesis import Phase, given, settings

from pulumi_bitbucket_dc.sandbox import Sandbox
from tests.support.command import Command
from tests.support.company import both_ways, methods
from tests.support.estates import lay_out, listed_in, rosters, servers
from tests.support.tls import tls_front

ROSTER = """
    users: {fay: {display_name: "[bold]Fay", email: fay@example.com}}
    groups: {new: [fay], ops: [bo]}
    global: {groups: {new: licensed}}
    projects: {PAY: {groups: {new: write, ops: read}}}
"""


@both_ways
def test_life_of_a_roster(server, bbaccess):
    fresh = server.state.dump()
    bbaccess.write(ROSTER)
    preview = bbaccess("preview roster.yaml --check", expect=3)
    assert "+ fay  [bold]Fay <fay@example.com>" in preview.stdout
    assert "No state found" in preview.stderr
    assert "Pass --yes" in bbaccess("up roster.yaml", expect=1).stderr
    assert not server.writes

    bbaccess.up()
    assert server.state.effective("fay", "PAY/ledger") == "REPO_WRITE"
    assert bbaccess("preview roster.yaml --check").stdout == "No changes.\n"

    server.requests.clear()
    bbaccess.up(ROSTER.replace(", ops: read", ""))
    assert methods(server) == ["DELETE"]
    assert server.state.grants("PAY") == {"group:new": "PROJECT_WRITE"}

    renamed = ROSTER.replace("[fay]", "[fay2]").replace("{fay: {", "{fay2: {previously: fay, ")
    bbaccess.up(renamed)
    assert bbaccess("user password FAY2").stdout == server.state.user("fay2").password + "\n"

    bbaccess("destroy roster.yaml --yes")
    assert server.state.dump() == fresh


@settings(max_examples=3, phases=[Phase.generate])
@given(servers, rosters)
def test_up_changes_exactly_what_preview_listed(tmp_path_factory, monkeypatch, start, roster):
    with Sandbox(empty=True) as server:
        for name, value in (server.env | {"BBACCESS_ALLOW_REMOVALS": "999"}).items():
            monkeypatch.setenv(name, value)
        lay_out(server.state, start)
        bbaccess = Command(tmp_path_factory.mktemp("truth"))
        bbaccess.write(roster | {"users": {"new": {"email": "new@example.com"}}})
        before, plan = server.state.dump(), json.loads(bbaccess("preview roster.yaml --json").stdout)
        bbaccess.up()
        after = server.state.dump()
        assert listed_in(plan) == {it for it in before | after if before.get(it) != after.get(it)}


def test_state_is_private_holds_no_secret_and_is_read_without_the_engine(server, tmp_path, monkeypatch):
    bbaccess = Command(tmp_path / "a folder #1 100%?")
    server.state.user("admin").password = "the-admin-passw0rd"
    monkeypatch.setenv("BITBUCKET_PASSWORD", "the-admin-passw0rd")
    monkeypatch.setenv("PULUMI_HOME", str(tmp_path / "own-home"))
    with tls_front(server.url, tmp_path / "ca.pem") as url:
        monkeypatch.setenv("BITBUCKET_URL", url)
        monkeypatch.setenv("BITBUCKET_CA_BUNDLE", "../ca.pem")
        done = bbaccess.up(ROSTER)
        assert "warning" not in bbaccess("preview roster.yaml --check").stderr

        monkeypatch.setenv("PATH", "")
        monkeypatch.setenv("BBACCESS_CACHE", str(tmp_path / "empty"))
        monkeypatch.setenv("BBACCESS_ENGINE", "build")
        assert bbaccess.up().stdout == "No changes.\n"
        server.state.remove_member("ops", "bo")
        assert "Cannot get the Pulumi engine" in bbaccess.up(expect=1).stderr
    home = bbaccess.folder / ".bbaccess"
    written = b"".join(path.read_bytes() for path in home.rglob("*") if path.is_file())
    for secret in ("the-admin-passw0rd", server.state.user("fay").password):
        assert secret.encode() not in written + (done.stdout + done.stderr).encode()
    assert stat.S_IMODE(home.stat().st_mode) == 0o700
    assert (home / ".gitignore").read_text() == "*\n"
    assert not (tmp_path / "own-home").exists()


def test_export_then_up_then_release_writes_nothing(server, bbaccess):
    server.state.grant("PAY", "PROJECT_READ", group="devs")
    bbaccess.up(bbaccess("export --exclusive").stdout)
    assert "Refusing to lock out" in bbaccess("destroy roster.yaml --yes", expect=1).stderr
    bbaccess("release roster.yaml --yes")
    assert not server.writes
    assert "There is no state" in bbaccess("destroy roster.yaml --yes", expect=1).stderr


def test_stacks_are_separate_and_each_knows_its_server(server, bbaccess, monkeypatch):
    bbaccess.up("groups: {one: []}")
    bbaccess.up("groups: {two: []}", "--stack other")
    assert server.state.has_group("one")
    monkeypatch.setenv("BITBUCKET_URL", server.url.replace("127.0.0.1", "localhost"))
    assert "--server-moved" in bbaccess.up(flags="--stack other", expect=1).stderr
    bbaccess.up(flags="--stack other --server-moved")
    bbaccess("preview roster.yaml --check --stack other")


def test_failed_writes_are_one_line_each(server, bbaccess):
    server.state.seats = 4
    roster = "users: {a: {email: a@x.io}, b: {email: b@x.io}}\nglobal: {users: {a: licensed, b: admin}}"
    errors = [
        line for line in bbaccess.up(roster, expect=1).stderr.splitlines() if line and "warning" not in line
    ]
    assert [line.partition(": Bitbucket refused")[0] for line in errors] == [
        'error: Cannot grant licensed on the server to user "a"',
        'error: Cannot grant admin on the server to user "b"',
    ]


def test_up_asks_on_a_terminal(server, bbaccess):
    bbaccess.write("groups: {new: []}")
    for answer, code in ((b"n\n", 1), (b"y\n", 0)):
        keyboard, terminal = pty.openpty()
        os.write(keyboard, answer)
        command = [sys.executable, "-m", "pulumi_bitbucket_dc", "up", "roster.yaml"]
        done = subprocess.run(command, cwd=bbaccess.folder, stdin=terminal, capture_output=True)
        os.close(keyboard)
        os.close(terminal)
        assert (done.returncode, server.state.has_group("new")) == (code, code == 0)


def test_validate_is_offline_and_exit_codes_tell_failure_from_misuse(server, bbaccess, command):
    bbaccess.write("teams: {web: {project: web}}")
    assert (
        json.loads(command("validate roster.yaml --json").stdout)["projects"]["WEB"]["groups"]["web-leads"]
        == "admin"
    )
    bbaccess.write("\ngrups: {}")
    assert "roster.yaml:2: unknown key" in command("validate roster.yaml", expect=1).stderr
    assert "Cannot read missing.yaml" in command("validate missing.yaml", expect=1).stderr
    command("validate", expect=2)
    assert not server.requests


def test_unlock_and_erase(server, command):
    server.state.user("bo").captcha = True
    command("user unlock bo")
    assert not server.state.user("bo").captcha
    assert "Delete the user first" in command("user erase bo --yes", expect=1).stderr
    server.state.delete_user("bo")
    command("user erase bo", expect=1)
    assert not server.state.is_erased("bo")
    command("user erase bo --yes")
    assert server.state.is_erased("bo")


def test_the_sandbox_command(tmp_path):
    with Command(tmp_path).start("sandbox --port 0 --empty") as process:
        try:
            url = process.stdout.readline().strip().removeprefix("export BITBUCKET_URL=")
            users = requests.get(f"{url}/rest/api/latest/admin/users", auth=("admin", "admin")).json()
        finally:
            process.terminate()
    assert [user["name"] for user in users["values"]] == ["admin"]
    assert process.returncode == 0


def test_releasing_part_of_a_stack_and_then_one_that_cannot_be_read(server, bbaccess, command):
    bbaccess.up(ROSTER.replace("projects: {", "projects: {WEB: {users: {cy: read}}, "))
    server.requests.clear()
    assert 'Did you mean "fay"?' in command("release roster.yaml --user faye --yes", expect=1).stderr
    bbaccess("release roster.yaml --user fay --group ops --project web --yes")
    assert not server.requests
    bbaccess.up("groups: {new: []}")
    assert server.state.user("fay")
    assert (server.state.members("new"), server.state.members("ops")) == ({"fay"}, {"bo"})
    assert server.state.grants("PAY") == {"group:ops": "PROJECT_READ"}
    assert server.state.grants("WEB") == {"user:cy": "PROJECT_READ"}

    server.requests.clear()
    path = bbaccess.folder / ".bbaccess/.pulumi/stacks/bbaccess/main.json"
    path.write_text(path.read_text().replace(r"\"version\":2", r"\"version\":99"))
    assert "format 99, from a later release" in command("up roster.yaml --yes", expect=1).stderr
    bbaccess("release roster.yaml --yes")
    assert "adopted" in command("preview roster.yaml").stdout
    assert not server.writes
