"""The root project and every example, under plain `pulumi`, on the sample company."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from pulumi_bitbucket_dc.sandbox import Sandbox
from tests.support.official import Project

ROOT = Path(__file__).parents[1]
PROJECTS = sorted(path.parent.name for path in ROOT.glob("examples/*/Pulumi.yaml"))


@pytest.fixture
def server(monkeypatch):
    with Sandbox() as sandbox:
        for name, value in sandbox.env.items():
            monkeypatch.setenv(name, value)
        yield sandbox


@pytest.fixture(scope="module", params=["clone", pytest.param("wheel", marks=pytest.mark.slow)])
def virtualenv(request, tmp_path_factory):
    """The one that runs the tests, or a fresh one that has only what an example requires."""
    if request.param == "clone":
        yield Path(sys.prefix)
        return
    folder = tmp_path_factory.mktemp("wheel")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONPATH", raising=False)
        subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
        pip = folder / "venv/bin/pip"
        subprocess.run([pip, "wheel", "-q", "--no-deps", "-w", folder, ROOT], check=True)
        (wheel,) = folder.glob("*.whl")
        requirements = ["-c", ROOT / "constraints.txt", "-r", ROOT / "examples/onboarding/requirements.txt"]
        subprocess.run(
            [pip, "install", "-q", *requirements],
            env={**os.environ, "BBACCESS_SOURCE": str(wheel)},
            check=True,
        )
        yield folder / "venv"


def test_pulumi_is_told_that_there_is_no_plugin_to_download(virtualenv, tmp_path):
    code = "import pulumi_bitbucket_dc as it; print(it.__path__[0])"
    package = subprocess.check_output(
        [virtualenv / "bin/python", "-c", code], cwd=tmp_path, text=True
    ).strip()
    assert json.loads(Path(package, "pulumi-plugin.json").read_text()) == {"resource": False}


@pytest.mark.parametrize("name", ["root", *PROJECTS])
def test_project(server, official, virtualenv, tmp_path, name):
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("venv"))
    for file in ("Pulumi.yaml", "__main__.py"):
        shutil.copy(ROOT / file, tmp_path)
    folder = tmp_path if name == "root" else tmp_path / "examples" / name
    settings = yaml.safe_load((folder / "Pulumi.yaml").read_text())
    assert ("template" in settings) == (name != "root")
    (folder / settings["runtime"]["options"]["virtualenv"]).symlink_to(virtualenv)
    pulumi, fresh = Project(official, folder), server.state.dump()

    if name == "root":
        # As docs/getting-started.md has it. Nothing listens at this proxy, and the sandbox is plain HTTP.
        pulumi.environment |= {"https_proxy": "http://127.0.0.1:1", "no_grpc_proxy": "127.0.0.1"}

    pulumi("stack init test")
    assert "to create" in pulumi("preview")
    assert not server.writes
    pulumi("up --yes --skip-preview")
    assert bool(server.writes) == (name != "adopt")
    pulumi("preview --refresh --expect-no-changes")
    applied = server.state.dump()
    pulumi("destroy --yes --skip-preview")
    assert server.state.dump() != applied
    assert server.state.dump().items() <= fresh.items()


def test_the_readme_shows_the_resources_example():
    shown = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    assert shown in (ROOT / "examples/resources/__main__.py").read_text()


def test_the_demo(server, bbaccess):
    assert "That was the tour" in bbaccess("demo").stdout
    assert not server.requests
