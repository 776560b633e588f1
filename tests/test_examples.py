"""Every example, on the real engine and the sample company."""

import runpy
import shutil
from pathlib import Path

import pytest
import yaml

from pulumi_bitbucket_dc.sandbox import Sandbox

ROOT = Path(__file__).parents[1]
PROJECTS = sorted(path.parent.name for path in ROOT.glob("examples/*/Pulumi.yaml"))


@pytest.fixture
def server(monkeypatch):
    with Sandbox() as sandbox:
        for name, value in sandbox.env.items():
            monkeypatch.setenv(name, value)
        yield sandbox


@pytest.mark.parametrize("name", PROJECTS)
def test_project(server, stack, name):
    def program():
        runpy.run_path(str(ROOT / "examples" / name / "__main__.py"))

    stack.up(program)
    assert bool(server.writes) == (name != "adopt")
    assert stack.is_settled(program, refresh=True)
    assert "template" in yaml.safe_load((ROOT / "examples" / name / "Pulumi.yaml").read_text())


def test_the_root_project_is_the_onboarding_example():
    main = yaml.safe_load((ROOT / "Pulumi.yaml").read_text())["main"]
    assert (ROOT / main / "__main__.py").samefile(ROOT / "examples/onboarding/__main__.py")


def test_the_pipeline(server, bbaccess):
    shutil.copy(ROOT / "examples/ci/roster.yaml", bbaccess.folder)
    steps = yaml.safe_load((ROOT / "examples/ci/access.yml").read_text())["jobs"]["access"]["steps"]
    preview, apply, check = (step["run"].removeprefix("bbaccess ") for step in steps if "if" in step)
    assert "+ fay" in bbaccess(preview).stdout
    bbaccess(apply)
    bbaccess(check)
    server.state.remove_member("search-leads", "cy")
    bbaccess(check, expect=3)


def test_the_demo(server, bbaccess):
    assert "That was the tour" in bbaccess("demo").stdout
    assert not server.requests
