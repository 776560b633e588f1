"""Finding and installing the engine, with stand-ins for `pulumi` and `go`."""

import hashlib
import io
import os
import tarfile
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler

import pytest
from pulumi.automation import PulumiCommand

from pulumi_bitbucket_dc import AccessError
from pulumi_bitbucket_dc.stack import download
from pulumi_bitbucket_dc.stack.engine import VERSION, engine_environment, find_engine
from tests.support.tls import listening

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
    monkeypatch.setattr(download, "CHECKSUMS", {})
    monkeypatch.setattr(PulumiCommand, "install", closed)
    with pytest.raises(AccessError, match=r"download failed .no route.*no `go` on PATH.*Put pulumi"):
        find_engine()
    tool("go", GO)
    assert find_engine().is_file()


def test_a_download_is_used_only_if_it_matches_its_checksum(tool, tmp_path, monkeypatch):
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w:gz") as tar:
        tar.add(tmp_path, "pulumi", recursive=False)
        tar.add(tool("official", "echo official"), "pulumi/pulumi")

    class Releases(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(archive.getvalue())

    monkeypatch.delenv("BBACCESS_ENGINE")
    name = download.archive_name(VERSION)
    with listening(Releases) as port:
        monkeypatch.setattr(download, "RELEASES", f"http://127.0.0.1:{port}")
        monkeypatch.setitem(download.CHECKSUMS, name, hashlib.sha256(b"another").hexdigest())
        with pytest.raises(AccessError, match="does not match its checksum"):
            find_engine()
        assert not [path for path in (tmp_path / "cache").iterdir() if path.is_dir()]
        monkeypatch.setitem(download.CHECKSUMS, name, hashlib.sha256(archive.getvalue()).hexdigest())
        assert "echo official" in find_engine().read_text()
    assert os.access(find_engine(), os.X_OK)


def test_the_checksums_are_those_of_the_pinned_version():
    assert {name.split("-")[1] for name in download.CHECKSUMS} == {f"v{VERSION}"}


def test_an_engine_is_asked_its_version_once_and_a_shim_every_time(tool, tmp_path):
    own = tool("pulumi", 'echo asked >> "$0.log"; echo v3.280.1; exit')
    assert find_engine() == find_engine() == own
    os.truncate(own, 100_000_000)
    assert find_engine() == find_engine() == own
    assert len((tmp_path / "pulumi.log").read_text().split()) == 3
