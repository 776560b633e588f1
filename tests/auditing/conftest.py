import os
from datetime import UTC, datetime, timedelta

import pytest
import typer
from typer.testing import CliRunner

from pulumi_bitbucket_dc.api.client import Client
from pulumi_bitbucket_dc.cli.audit import audit
from pulumi_bitbucket_dc.sandbox import Quirks, Sandbox


@pytest.fixture(autouse=True)
def _no_ambient_server(monkeypatch):
    for variable in [name for name in os.environ if name.startswith("BITBUCKET_")]:
        monkeypatch.delenv(variable)


@pytest.fixture(params=[Quirks(), Quirks.contrary()], ids=["likely", "contrary"])
def box(request):
    """The sample company, to which an audit may send nothing but GETs."""
    with Sandbox(quirks=request.param) as sandbox:
        yield sandbox
        assert sandbox.writes == []


@pytest.fixture
def save(run, tmp_path):
    """Keep a JSON audit, and give its path."""

    def write(*arguments, env=None):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.json"
        path.write_text(run(*arguments, "--format", "json", env=env).stdout, encoding="utf-8")
        return path

    return write


@pytest.fixture
def client(box):
    with Client(box.url, username="admin", password="admin") as connected:
        yield connected


@pytest.fixture
def run(box):
    """Run the command as the administrator."""
    app = typer.Typer()
    app.command()(audit)

    def invoke(*arguments, env=None):
        return CliRunner().invoke(app, list(map(str, arguments)), env=env or box.env, catch_exceptions=False)

    return invoke


@pytest.fixture
def days_ago():
    return lambda days: datetime.now(UTC) - timedelta(days=days, hours=1)


@pytest.fixture
def add_teams():
    """Add projects, each with a licensed group of its own that holds a grant on every repository."""

    def add(state, numbers, *, repositories=2, users=2):
        for number in numbers:
            key, group = f"T{number}", f"team-{number}"
            state.add_project(key)
            state.add_group(group, [state.add_user(f"u{number}-{it}").name for it in range(users)])
            state.grant("global", "LICENSED_USER", group=group)
            state.grant(key, "PROJECT_READ", group="stash-users")
            for slug in (f"r{it}" for it in range(repositories)):
                state.add_repository(key, slug)
                state.grant(f"{key}/{slug}", "REPO_WRITE", group=group)

    return add
