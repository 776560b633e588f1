import base64
import json
from pathlib import Path

import pytest
import requests

from pulumi_bitbucket_dc.sandbox import Quirks, Sandbox

REFERENCE = Path(__file__).resolve().parents[3] / "shared" / "bitbucket"


def public_key(number, comment="ci"):
    blob = b"\0\0\0\x0bssh-ed25519\0\0\0\x20" + number.to_bytes(32)
    return f"ssh-ed25519 {base64.b64encode(blob).decode()} {comment}".strip()


class Api(requests.Session):
    """Plain requests with paths relative to the core API's root, unless they begin `/rest`."""

    def __init__(self, box):
        super().__init__()
        self.base = box.url
        self.root = f"{box.url}/rest/api/latest"
        self.trust_env = False
        self.headers["X-Atlassian-Token"] = "no-check"

    def request(self, method, url, **options):
        options |= {"allow_redirects": False, "timeout": options.get("timeout", 10)}
        root = self.base if url.startswith("/rest/") else self.root
        return super().request(method, root + url if url.startswith("/") else url, **options)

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


@pytest.fixture(scope="session")
def more_openapi():
    return reference("openapi-more.json")


@pytest.fixture(scope="session")
def more_recordings():
    return reference("recorded-more.json")
