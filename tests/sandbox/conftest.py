import json
from pathlib import Path

import pytest
import requests

from pulumi_bitbucket_dc.sandbox import Quirks, Sandbox

REFERENCE = Path(__file__).resolve().parents[3] / "shared" / "bitbucket"


class Api(requests.Session):
    """Plain requests with paths relative to the API's root. It follows no redirects."""

    def __init__(self, box):
        super().__init__()
        self.root = f"{box.url}/rest/api/latest"
        self.trust_env = False
        self.headers["X-Atlassian-Token"] = "no-check"

    def request(self, method, url, **options):
        options |= {"allow_redirects": False, "timeout": options.get("timeout", 10)}
        return super().request(method, self.root + url if url.startswith("/") else url, **options)

    def values(self, path):
        response = self.get(path)
        assert response.status_code == 200, response.text
        return response.json()["values"]

    def names(self, path, field="name"):
        return [value[field] for value in self.values(path)]

    def refusal(self, method, path, **options):
        """The status, and the exception's name without its package."""
        response = self.request(method, path, **options)
        exception = response.json()["errors"][0]["exceptionName"]
        return response.status_code, exception and exception.rpartition(".")[2]


@pytest.fixture
def box():
    with Sandbox() as box:
        yield box


@pytest.fixture
def state(box):
    return box.state


@pytest.fixture
def connect(box):
    """`connect("ana")` uses the sample password; `connect(token=...)` a bearer token; `connect()` nothing."""
    sessions = []

    def connect(user=None, password=None, *, token=None, to=box):
        session = Api(to)
        sessions.append(session)
        if user:
            session.auth = (user.encode(), password or user)
        if token:
            session.headers["Authorization"] = f"Bearer {token}"
        return session

    yield connect
    for session in sessions:
        session.close()


@pytest.fixture
def admin(connect):
    return connect("admin")


@pytest.fixture
def deputy(state, connect):
    """`bo`, who holds ADMIN through the group `ops` alone."""
    state.grant("global", "ADMIN", group="ops")
    return connect("bo")


@pytest.fixture(params=[False, True], ids=["likely", "contrary"])
def contrary(request, box):
    if request.param:
        box.quirks = Quirks.contrary()
    return request.param


def reference(name):
    path = REFERENCE / name
    if not path.exists():
        pytest.skip(
            f"{name} is third-party material, looked for in ../shared/bitbucket beside the repository"
        )
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def openapi():
    return reference("openapi.json")


@pytest.fixture(scope="session")
def recordings():
    return reference("recorded.json")
