"""Finding and installing the engine, with stand-ins for `pulumi` and `go`."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from pulumi.automation import PulumiCommand

from pulumi_bitbucket_dc import AccessError
from pulumi_bitbucket_dc.stack.engine import engine_environment, find_engine

GO = 'echo "$1" >> "$0.log"; [ "$1" != build ] || { /bin/mkdir -p "${3%/*}"; echo built > "$3"; }'


@pytest.fixture
def tool(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("BBACCESS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("BBACCESS_ENGINE", "build")

    def install(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
        return tmp_path / name

    return install


def test_a_recent_pulumi_on_path_is_used_and_given_the_plugin_it_lacks(tool):
    own = tool("pulumi", "echo v3.280.1")
    assert find_engine() == own
    last = engine_environment(own)["PATH"].split(os.pathsep)[-1]
    assert os.access(f"{last}/pulumi-resource-pulumi-python", os.X_OK)


def test_an_old_pulumi_is_passed_over_and_one_build_serves_all(tool, tmp_path):
    tool("pulumi", "echo v3.100.0")
    tool("go", GO)
    with ThreadPoolExecutor(4) as pool:
        (found,) = {call.result() for call in [pool.submit(find_engine) for _ in range(4)]}
    assert found.read_text() == "built\n"
    assert (tmp_path / "go.log").read_text().split() == ["mod", "get", "build"]


def test_a_failed_build_leaves_nothing_behind(tool, tmp_path):
    tool("go", GO + '; [ "$1" != build ] || { echo no room >&2; exit 1; }')
    with pytest.raises(AccessError, match=r"compiling with Go failed .no room"):
        find_engine()
    assert not [path for path in (tmp_path / "cache").iterdir() if path.is_dir()]


def test_the_download_comes_first_and_each_failure_is_told(tool, monkeypatch):
    def closed(**_):
        raise OSError("no route")

    monkeypatch.delenv("BBACCESS_ENGINE")
    monkeypatch.setattr(PulumiCommand, "install", closed)
    with pytest.raises(AccessError, match=r"download failed .no route.*no `go` on PATH.*Put pulumi"):
        find_engine()
    tool("go", GO)
    assert find_engine().is_file()
