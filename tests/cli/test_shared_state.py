"""The example pipelines: fresh checkouts that share one stack on a real PostgreSQL."""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
import yaml

from tests.support.command import Command

INITDB = next(Path("/usr/lib/postgresql").glob("*/bin/initdb"), None) or shutil.which("initdb")
PASSWORD = "database-passw0rd"
CI = Path(__file__).parents[2] / "examples/ci"
ROSTER = (CI / "roster.yaml").read_text()
PROPOSED = ROSTER.replace("viewer: [ed]", "viewer: [bo]")
_, *_PARTS = re.split(r"stage\('(.*)'\)", (CI / "Jenkinsfile").read_text())
STAGES = dict(zip(_PARTS[::2], _PARTS[1::2], strict=True))
STEPS = {name: re.findall(r"(?:sh|script:) '(.*?)'", body) for name, body in STAGES.items()}


@pytest.fixture
def postgres():
    if not INITDB:
        pytest.skip("PostgreSQL is not installed")
    # It refuses to run as root.
    user = "postgres" if os.geteuid() == 0 else None
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        Path(folder, "password").write_text(PASSWORD)

        def run(program, *arguments):
            command = [Path(INITDB).with_name(program), "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "--no-sync", "-U", "pulumi", "-A", "scram-sha-256", "--pwfile", "password")
        run("pg_ctl", "start", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}")
        try:
            yield f"postgres://pulumi:{PASSWORD}@127.0.0.1:{port}/postgres?sslmode=disable"
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


@pytest.fixture
def credentials(server, postgres, tmp_path, monkeypatch):
    """What docs/pull-requests.md has an administrator set up, by the Jenkinsfile's names for it."""
    state = server.state
    state.add_project("SRCH")
    state.add_project("OPS")
    state.add_repository("OPS", "access")
    state.add_pull_request("OPS", "access")
    for name in ("di", "ed", "access-preview", "access-apply"):
        state.add_user(name, password=f"{name}-secret")
    for name in ("access-preview", "access-apply"):
        state.grant("global", "ADMIN", user=name)

    monkeypatch.setenv("PULUMI_BACKEND_URL", postgres)
    monkeypatch.setenv("PULUMI_CONFIG_PASSPHRASE", "shared")
    Command(tmp_path / "by-hand").up(ROSTER, "--stack access")
    for name in (
        "PULUMI_BACKEND_URL",
        "PULUMI_CONFIG_PASSPHRASE",
        "BITBUCKET_USERNAME",
        "BITBUCKET_PASSWORD",
    ):
        monkeypatch.delenv(name)
    reader = re.search(r"```sql\n(.*?)```", (CI.parents[1] / "docs/pull-requests.md").read_text(), re.DOTALL)[
        1
    ]
    psql = Path(INITDB).with_name("psql")
    subprocess.run([psql, postgres, "-qc", reader.replace("...", PASSWORD)], check=True)
    return {
        "access-preview-password": "access-preview-secret",
        "access-apply-password": "access-apply-secret",
        "access-state": postgres,
        "access-state-reader": postgres.replace("//pulumi:", "//reader:"),
        "access-passphrase": "shared",
    }


class Checkout:
    """A fresh one, where a shell runs a pipeline's commands."""

    def __init__(self, parent, roster, environment):
        self.folder = Path(tempfile.mkdtemp(dir=parent))
        (self.folder / "roster.yaml").write_text(roster)
        self.plan = self.folder / "plan.json"
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self.environment = {**os.environ, "PATH": path, **environment}

    def run(self, *commands, expect=0):
        done = subprocess.run(
            ["sh", "-ec", "\n".join(commands)],
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == expect, done.stdout + done.stderr
        return done.stdout + done.stderr


@pytest.fixture
def build(credentials, tmp_path):
    """Begins a build of the Jenkinsfile, with the environment of one of its stages."""

    def begin(stage, roster):
        settings = re.findall(r"(\w+) = (credentials\()?'(.*?)'", STAGES[stage])
        environment = {name: credentials[it] if is_secret else it for name, is_secret, it in settings}
        checkout = Checkout(tmp_path, roster, {"REPOSITORY": "OPS/access", "CHANGE_ID": "1", **environment})
        checkout.run(*STEPS["Clean"])
        return checkout

    return begin


def test_a_change_goes_through_the_jenkinsfile(server, credentials, build, tmp_path):
    loan = PROPOSED + "projects: {WEB: {users: {ana: {level: read, until: 2999-01-01}}}}\n"
    (review := build("Review", loan)).run(*STEPS["Review"])
    (comment,) = server.state.comments("OPS", "access", 1)
    assert re.search(r"\+ bo +gains read on SRCH\n- ed +loses the licence", comment.text)

    merge, (find_number, apply) = build("Main", loan), STEPS["Apply the reviewed plan"]
    commit = "git -c user.name=a -c user.email=a@example.com commit -q --allow-empty"
    assert merge.run("git init -qb main", f"{commit} -m 'Pull request #1: Add 2 people'", find_number) == "1"
    shutil.copy(review.plan, merge.plan)
    merge.run(apply)
    assert server.state.members("search-viewers") == {"bo"}
    assert server.state.grants("WEB") == {"user:ana": "PROJECT_READ"}

    server.state.remove_member("search-leads", "cy")
    night = build("Main", loan.replace("2999", "2020"))
    assert "+ cy" in night.run(*STEPS["Nightly"], expect=3)
    assert not server.state.grants("WEB")
    assert not server.state.members("search-leads")

    assert night.run("bbaccess user password fay --stack access").strip() == server.state.user("fay").password
    night.environment["PULUMI_BACKEND_URL"] = credentials["access-state"].replace("/postgres?", "/missing?")
    assert PASSWORD not in night.run(STEPS["Nightly"][-1], expect=1)
    assert not [it for it in tmp_path.rglob("*") if it.is_file() and PASSWORD.encode() in it.read_bytes()]


@pytest.mark.slow
def test_a_plan_that_was_not_reviewed_waits_for_approval(server, build):
    (review := build("Review", ROSTER)).run(*STEPS["Review"])
    shutil.copy(review.plan, (merge := build("Main", PROPOSED)).plan)
    assert "Only in today's plan" in merge.run(STEPS["Apply the reviewed plan"][-1], expect=1)

    up = "bbaccess up roster.yaml --stack access --yes"
    assert "passphrase does not open" in merge.run(f"PULUMI_CONFIG_PASSPHRASE=wrong {up}", expect=1)
    # Even with the passphrase, a role that cannot store a run does not begin one.
    build("Review", PROPOSED).run(f"PULUMI_CONFIG_PASSPHRASE=shared {up}", expect=1)
    assert server.state.members("search-viewers") == {"ed"}

    merge.run(*STEPS["Approve another plan"])
    assert server.state.members("search-viewers") == {"bo"}


@pytest.mark.slow
def test_the_github_workflow(server, credentials, tmp_path):
    jobs = yaml.safe_load((CI / "access.yml").read_text())["jobs"]
    summary = tmp_path / "summary.md"

    def run(name, artifact=None, expect=0):
        is_preview = jobs[name]["environment"] == "access-preview"
        account = "access-preview" if is_preview else "access-apply"
        environment = {
            "BITBUCKET_USERNAME": account,
            "BITBUCKET_PASSWORD": credentials[f"{account}-password"],
            "PULUMI_BACKEND_URL": credentials["access-state-reader" if is_preview else "access-state"],
            "PULUMI_CONFIG_PASSPHRASE": "" if is_preview else credentials["access-passphrase"],
        }
        assert environment.keys() <= jobs[name]["env"].keys()
        checkout = Checkout(tmp_path, PROPOSED, {**environment, "GITHUB_STEP_SUMMARY": str(summary)})
        commands = (
            f"cp {artifact} ." if "download-artifact" in step.get("uses", "") else step.get("run", "")
            for step in jobs[name]["steps"]
            if step.get("name") != "Install"
        )
        checkout.run(*commands, expect=expect)
        return checkout.plan

    plan = run("review")
    assert "gains read on SRCH" in summary.read_text()
    run("apply", plan)
    assert server.state.members("search-viewers") == {"bo"}
    run("nightly")
    server.state.remove_member("search-leads", "cy")
    run("nightly", expect=3)
