"""`bbaccess` as it runs in a company: behind a proxy, on an official Pulumi, with state in the Cloud."""

import json
import os
import signal
import threading
import time
from http.server import BaseHTTPRequestHandler
from pathlib import Path

import psutil
import pytest

from pulumi_bitbucket_dc.dynamic.process import keep_engine_off_proxy
from tests.support.tls import listening, proxy_to, tls_front


def test_up_through_a_proxy_to_a_server_that_demands_a_certificate(server, bbaccess, monkeypatch, tmp_path):
    with (
        tls_front(server.url, tmp_path / "ca.pem", client=tmp_path / "me.pem") as url,
        proxy_to(url) as (proxy, seen),
    ):
        # The paths are relative, and the provider runs in another folder.
        for name, value in {
            "BITBUCKET_URL": url,
            "BITBUCKET_PASSWORD": "admin\n",
            "BITBUCKET_CLIENT_CERT": "me.pem",
            "BITBUCKET_CLIENT_KEY": "me.key",
            "BITBUCKET_HEADERS": '{"X-Gateway-Key": "hidden-key"}',
            "REQUESTS_CA_BUNDLE": "ca.pem",
            "https_proxy": proxy,
            "no_proxy": ".corp.example",
        }.items():
            monkeypatch.setenv(name, value)
        bbaccess.up("projects: {PAY: {users: {bo: read}}}")
    assert len(server.state.grants("PAY")) == 1
    assert {request.split()[1] for request in seen} == {url.removeprefix("https://")}
    assert not files_with("hidden-key", tmp_path)


def test_only_grpcs_own_list_of_exceptions_grows(monkeypatch):
    monkeypatch.setattr(
        os, "environ", {"http_proxy": "http://127.0.0.1:1", "no_proxy": "a.example, 127.0.0.1"}
    )
    before = dict(os.environ)
    keep_engine_off_proxy()
    assert os.environ == {**before, "no_grpc_proxy": "127.0.0.1,localhost,a.example"}


def test_the_provider_stops_with_a_killed_engine_under_the_official_script(
    server, bbaccess, official, monkeypatch
):
    monkeypatch.setenv("PATH", f"{official}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("BITBUCKET_CONCURRENCY", "1")
    writing = threading.Event()

    def stall(request):
        if request.method != "GET":
            writing.set()
            time.sleep(0.2)

    server.on_request = stall
    bbaccess.write({"groups": {f"group{number}": [] for number in range(30)}})
    process = bbaccess.start("up roster.yaml --yes")
    assert writing.wait(120)
    family = psutil.Process(process.pid).children(recursive=True)
    (provider,) = (it for it in family if "pulumi.dynamic" in it.cmdline())
    assert str(official / "pulumi-resource-pulumi-python") in provider.parent().cmdline()
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    survivors = psutil.wait_procs([provider], timeout=20)[1]
    for survivor in survivors:
        survivor.kill()
    assert not survivors
    assert len(server.writes) < 15


@pytest.fixture
def cloud(monkeypatch):
    """As much of Pulumi Cloud as knows the user, and no stack. Gives the paths and tokens that it saw."""
    seen = []

    class Cloud(BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append((self.path, self.headers["Authorization"]))
            known = self.path == "/api/user"
            self.send_response(200 if known else 404)
            self.end_headers()
            self.wfile.write(json.dumps({"githubLogin": "ana"} if known else {"code": 404}).encode())

    with listening(Cloud) as port:
        monkeypatch.setenv("PULUMI_BACKEND_URL", f"http://127.0.0.1:{port}")
        monkeypatch.setenv("PULUMI_ACCESS_TOKEN", f"pul-hidden-{port}")
        yield seen


@pytest.mark.parametrize(("stack", "owner"), [("acme/access", "acme"), ("access", "ana")])
def test_a_cloud_token_is_left_nowhere(bbaccess, cloud, tmp_path, stack, owner):
    token = os.environ["PULUMI_ACCESS_TOKEN"]
    (tmp_path / ".bbaccess/home").mkdir(parents=True)
    (tmp_path / ".bbaccess/home/credentials.json").write_text(json.dumps({"accessTokens": {"left": token}}))
    bbaccess.write("groups: {new: []}")
    warnings = bbaccess(f"preview roster.yaml --stack {stack}").stderr
    assert (f"/api/stacks/{owner}/bbaccess/access", f"token {token}") in cloud
    assert ("--stack ORGANISATION/access" in warnings) == (stack == "access")
    assert not files_with(token, tmp_path)


def files_with(text, folder: Path):
    return [path for path in folder.rglob("*") if path.is_file() and text.encode() in path.read_bytes()]
