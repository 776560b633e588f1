"""What users stored with a release opens in every later one, and the package installs.

The files under fixtures/ are never edited. A new format version gets a new folder.
"""

import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pulumi.automation import Deployment

from pulumi_bitbucket_dc.sandbox import Quirks
from tests.support.command import Command

ROOT = Path(__file__).parents[1]
RELEASES = sorted((ROOT / "tests/fixtures").glob("v*"))
released = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


@pytest.fixture
def quirks():
    """The stored ids begin at 1."""
    return Quirks(first_user_id=1)


@released
def test_a_rosters_state_opens_with_an_empty_plan(server, tmp_path, monkeypatch, release):
    monkeypatch.setenv("PULUMI_CONFIG_PASSPHRASE", "test")
    builder, old = Command(tmp_path / "builder"), Command(tmp_path / "old")
    for each in (builder, old):
        shutil.copy(release / "roster.yaml", each.folder)
    builder.up()
    stacks = old.folder / ".bbaccess/.pulumi/stacks/bbaccess"
    stacks.mkdir(parents=True)
    (stacks.parents[1] / "meta.yaml").write_text("version: 1\n")
    shutil.copy(release / "roster-state.json", stacks / "main.json")

    server.requests.clear()
    assert old("preview roster.yaml --check --server-moved").stdout == "No changes.\n"
    old.up(flags="--server-moved")
    assert not server.writes
    assert old("user password ci-bot").stdout.strip()
    old("destroy roster.yaml --yes")
    assert not server.state.user("ci-bot")
    assert server.state.user("ana.silva")


@released
def test_a_programs_state_opens_with_an_empty_plan(server, stack, release):
    def program():
        runpy.run_path(str(release / "program.py"))

    fresh = server.state.dump()
    stack.up(program)
    stack.pulumi.import_stack(Deployment(**json.loads((release / "resources.json").read_text())))
    assert stack.is_settled(program)
    assert stack.is_settled(program, refresh=True)
    stack.destroy()
    assert server.state.dump() == fresh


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
    shutil.copy(RELEASES[-1] / "roster.yaml", tmp_path)
    run("venv/bin/bbaccess", "up", "roster.yaml", "--yes")
    assert "ci-bot" in run("venv/bin/bbaccess", "audit", "--format", "html")
