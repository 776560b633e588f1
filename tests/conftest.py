import os

import pytest
from hypothesis import HealthCheck, settings

from pulumi_bitbucket_dc.api import transport
from pulumi_bitbucket_dc.api.client import Client
from pulumi_bitbucket_dc.api.pacing import Retries
from pulumi_bitbucket_dc.sandbox import Quirks, Sandbox
from pulumi_bitbucket_dc.stack.engine import find_engine
from tests.support.command import Command
from tests.support.company import populate
from tests.support.direct import DirectStack
from tests.support.engine import EngineStack
from tests.support.official import install
from tests.support.planner import Planner

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _isolated(monkeypatch):
    """No test may reach the developer's own server, state or proxy."""
    for name in list(os.environ):
        ours = name.startswith(("BITBUCKET_", "PULUMI_", "BBACCESS_"))
        if (ours or name.lower().endswith("_proxy")) and name not in ("BBACCESS_ENGINE", "BBACCESS_CACHE"):
            monkeypatch.delenv(name)
    # A later test's server can get the port of an earlier one's.
    monkeypatch.setattr(transport, "_SIGN_INS", {})


@pytest.fixture
def quirks():
    return Quirks()


@pytest.fixture
def server(quirks, monkeypatch):
    """The sandbox with a small company, and the environment pointing at it."""
    with Sandbox(empty=True, quirks=quirks) as sandbox:
        populate(sandbox.state)
        for name, value in sandbox.env.items():
            monkeypatch.setenv(name, value)
        yield sandbox


@pytest.fixture
def client(server):
    with Client(retries=Retries(first_wait=0.01)) as made:
        yield made


@pytest.fixture(scope="session")
def engine():
    return find_engine()


@pytest.fixture(scope="session")
def official(engine, tmp_path_factory):
    return install(engine, tmp_path_factory.mktemp("official"))


@pytest.fixture
def stack(server, engine, tmp_path):
    return EngineStack(engine, tmp_path)


@pytest.fixture
def direct(server):
    return DirectStack()


@pytest.fixture
def bbaccess(server, tmp_path):
    return Command(tmp_path)


@pytest.fixture
def roster(server, tmp_path):
    return Planner(tmp_path)
