"""What users stored with a release opens in every later one, and the package installs.

The files under fixtures/ are never edited. A new format version gets a new folder.
"""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pulumi
import pytest
from pulumi.automation import Deployment

import pulumi_bitbucket_dc as bitbucket
from pulumi_bitbucket_dc.sandbox import Quirks, Sandbox
from tests.support.company import methods

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests/fixtures"
V2_SERVER = runpy.run_path(str(FIXTURES / "v2/server.py"))
STEPS = {"RosterIntent:roster", "RosterChanges:roster", "RosterRecord:roster"}


@pytest.fixture
def quirks():
    """The stored ids begin at 1."""
    return Quirks(first_user_id=1)


def stored(path, server):
    """The file as it would be, had the release met the server at today's port."""
    return re.sub(r"http://127\.0\.0\.1:\d+", server.url, (FIXTURES / path).read_text(encoding="utf-8"))


@pytest.fixture
def restore(server, bbaccess, monkeypatch):
    """Puts a release's roster and state in the command's folder, and gives the state's path."""
    monkeypatch.setenv("PULUMI_CONFIG_PASSPHRASE", "test")

    def restore(release):
        bbaccess.write(stored(f"{release}/roster.yaml", server))
        path = bbaccess.folder / ".bbaccess/.pulumi/stacks/bbaccess/main.json"
        path.parent.mkdir(parents=True)
        (path.parents[2] / "meta.yaml").write_text("version: 1\n")
        path.write_text(stored(f"{release}/roster-state.json", server), encoding="utf-8")
        server.requests.clear()
        return path

    return restore


def import_roster(stack, server, release, **fields):
    """The command's stack, as a program's own. `fields` are set on each resource of the roster."""
    text = stored(f"{release}/roster-state.json", server)
    text = text.replace("main::bbaccess", "test::test").replace("bbaccess-main", "test-test")
    deployment = json.loads(text)["checkpoint"]["latest"]
    for resource in deployment["resources"]:
        resource.update(fields if "bitbucket-dc" in resource["type"] else {})
    stack.pulumi.import_stack(Deployment(3, deployment))
    server.requests.clear()


def formats(resources):
    """Of the roster's manifests."""
    manifests = (it["outputs"]["manifest"] for it in resources if "manifest" in it.get("outputs", {}))
    return [json.loads(it)["version"] for it in manifests]


@pytest.fixture
def v1_server(server, roster):
    """Makes the server what the roster of format 1 left, and gives what a destroy must leave of that."""
    roster.apply((FIXTURES / "v1/roster.yaml").read_text(encoding="utf-8"))
    users = [("user", it) for it in ("admin", "ana.silva", "bo", "cy")]
    return {*users, *(("group", it) for it in ("stash-users", "devs", "ops"))}


def accounts(server):
    return {fact for fact in server.state.dump() if fact[0] in ("user", "group")}


def test_the_command_upgrades_format_1_without_a_write(server, bbaccess, v1_server, restore):
    path = restore("v1")
    assert bbaccess("preview roster.yaml --check").stdout == "No changes.\n"
    password = bbaccess("user password ci-bot").stdout
    bbaccess.up()
    assert not server.writes
    resources = json.loads(path.read_text())["checkpoint"]["latest"]["resources"]
    assert (sum("dynamic/" in it["type"] for it in resources), formats(resources)) == (3, [2, 2])
    assert bbaccess("user password ci-bot").stdout == password != "\n"


def test_the_first_run_on_format_1_can_be_an_edit(server, bbaccess, v1_server, restore):
    restore("v1")
    bbaccess.up((FIXTURES / "v1/roster.yaml").read_text().replace("[ana.silva, bo]", "[ana.silva]", 1))
    assert (len(server.writes), server.state.members("pay-devs")) == (1, {"ana.silva"})


def test_the_first_run_on_format_1_can_be_a_destroy(server, bbaccess, v1_server, restore):
    restore("v1")
    bbaccess("destroy roster.yaml --yes")
    assert (accounts(server), server.state.grants("PAY")) == (v1_server, {})


def test_a_killed_run_of_format_1_owns_what_it_made_and_no_more(server, bbaccess, restore):
    """It had made gil and the group, and was killed before raising fay's grant and bo's hand-made one."""
    for name in ("fay", "gil"):
        server.state.add_user(name, name, f"{name}@example.com")
    server.state.add_group("new", ["gil"])
    for name in ("fay", "bo"):
        server.state.grant("PAY", "PROJECT_READ", user=name)
    restore("v1-killed")
    bbaccess.up("users: {fay: {}}")
    assert (server.state.user("gil"), server.state.has_group("new")) == (None, False)
    assert server.state.grants("PAY") == {"user:bo": "PROJECT_READ"}
    assert bbaccess("user password fay").stdout == "Bb7-E-MAzTTeQD_GqWcnmEk-pKPxsOn_fwd2\n"


def test_a_program_upgrades_format_1_without_a_write_once_unprotected(server, stack, v1_server):
    def program():
        protected = pulumi.ResourceOptions(protect=True)
        made = bitbucket.Roster("roster", protected, path=FIXTURES / "v1/roster.yaml")
        pulumi.export("password", made.users["ci-bot"].password)

    import_roster(stack, server, "v1", protect=True)
    exported = stack.pulumi.export_stack().deployment["resources"]
    user = next(it for it in exported if it["urn"].endswith("/ci-bot"))
    assert "unprotect" in stack.refused("preview", program)
    stack.pulumi._run_pulumi_cmd_sync(["state", "unprotect", "--all", "--yes"])
    stack.up(program)
    assert not server.writes
    resources = stack.resources()
    assert (resources.keys(), formats(resources.values())) == (STEPS | {"User:roster/ci-bot"}, [2, 2])
    assert all(resources[it]["protect"] for it in STEPS)
    password = stack.pulumi.workspace.stack_outputs("test")["password"].value
    assert password == json.loads(user["outputs"]["password"]["plaintext"])


def test_a_program_can_refresh_and_destroy_format_1(server, stack, v1_server):
    import_roster(stack, server, "v1")
    stack.refresh()
    stack.destroy()
    assert (accounts(server), server.state.grants("PAY")) == (v1_server, {})


def test_resources_of_format_1_open_with_an_empty_plan(server, stack):
    def program():
        runpy.run_path(str(FIXTURES / "v1/program.py"))

    fresh = server.state.dump()
    stack.up(program)
    stack.pulumi.import_stack(Deployment(**json.loads((FIXTURES / "v1/resources.json").read_text())))
    assert stack.is_settled(program)
    assert stack.is_settled(program, refresh=True)
    stack.destroy()
    assert server.state.dump() == fresh


class TestFormat2:
    @pytest.fixture
    def server(self, monkeypatch):
        """Without the usual company: v2/server.py has its own."""
        with Sandbox(empty=True, quirks=Quirks(first_user_id=1, inactive_revocable=False)) as sandbox:
            for name, value in sandbox.env.items():
                monkeypatch.setenv(name, value)
            V2_SERVER["before"](sandbox.state)
            yield sandbox

    def test_a_roster_opens_whole_and_only_tries_what_it_owes(self, server, bbaccess, restore):
        V2_SERVER["after_roster"](server.state)
        restore("v2")
        assert 'Stale line, skipped: user "ed"' in bbaccess("preview roster.yaml --check").stderr
        server.state.enable_user("di")
        bbaccess.up()
        assert (methods(server), server.state.grants("WEB")) == (["DELETE"], {})
        assert bbaccess("user password ci-bot").stdout == "Bb7-XtocWsOTWZ3YK424TPxmhP8mcy0Jb2X5\n"

        bbaccess("destroy roster.yaml --yes")
        assert (server.state.user("ci-bot"), server.state.has_group("pay-devs")) == (None, False)
        assert (server.state.access_keys("PAY"), server.state.branch_rules("PAY")) == ({}, {})
        assert server.state.repository("SRCH", "indexer")

    def test_resources_of_every_class_open_without_a_write(self, server, stack):
        def program():
            runpy.run_path(str(FIXTURES / "v2/program.py"))

        fresh = server.state.dump()
        V2_SERVER["after_program"](server.state)
        stack.pulumi.import_stack(Deployment(**json.loads(stored("v2/resources.json", server))))
        assert stack.is_settled(program)
        assert stack.is_settled(program, refresh=True)
        assert not server.writes
        stack.destroy()
        assert (server.state.dump(), server.state.project("SRCH")) == (fresh, None)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_works_outside_the_checkout(server, tmp_path, source):
    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, env=environment)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    run(sys.executable, "-m", "venv", "venv")
    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run("venv/bin/pip", "wheel", "--no-deps", ROOT)
        (requirement,) = tmp_path.glob("*.whl")
    run("venv/bin/pip", "install", "-c", ROOT / "constraints.txt", requirement)

    assert "That was the tour" in run("venv/bin/bbaccess", "demo")
    shutil.copy(FIXTURES / "v1/roster.yaml", tmp_path)
    run("venv/bin/bbaccess", "up", "roster.yaml", "--yes")
    assert "ci-bot" in run("venv/bin/bbaccess", "audit", "--format", "html")
