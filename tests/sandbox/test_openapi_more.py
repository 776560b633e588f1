"""The operations on repositories, branch rules, keys, tokens and comments, checked against their document."""

import copy
from datetime import UTC, datetime

import pytest

from . import test_openapi
from .conftest import public_key
from .specification import Specification, page_of, schema_named

PROJECT, REPOSITORY = test_openapi.PROJECT, test_openapi.REPOSITORY
CORE = "/api/latest"
PULL_REQUEST = CORE + REPOSITORY + "/pull-requests/{pullRequestId}"
RULE = {"type": "no-deletes", "matcher": {"id": "v*", "type": {"id": "PATTERN"}}}
RULE |= {"users": ["ana"], "groups": ["ops"], "accessKeys": [1]}
TOKEN = {"name": "ci", "permissions": ["REPO_READ"], "expiryDays": 7}


def calls_on(scope, level):
    keys, rules = f"/keys/latest{scope}/ssh", f"/branch-permissions/latest{scope}/restrictions"
    yield "POST", keys, {"key": {"text": public_key(2), "expiryDays": 7}, "permission": level}
    yield "GET", keys, None
    yield "GET", keys + "/{keyId}", None
    yield "PUT", keys + "/{keyId}/permission/{permission}", None
    yield "GET", "/keys/latest/ssh/{keyId}/" + ("projects" if scope == PROJECT else "repos"), None
    yield "DELETE", keys + "/{keyId}", None
    yield "POST", rules, RULE
    yield "GET", rules, None
    yield "GET", rules + "/{id}", None
    yield "DELETE", rules + "/{id}", None


def token_calls(owner):
    root = f"/access-tokens/latest{owner}"
    yield "PUT", root, TOKEN
    yield "GET", root, None
    yield "GET", root + "/{tokenId}", None
    yield "POST", root + "/{tokenId}", {"name": "build"}
    yield "DELETE", root + "/{tokenId}", None


# In order: a path's id is that of the last thing made.
CALLS = [
    *calls_on(PROJECT, "PROJECT_READ"),
    *calls_on(REPOSITORY, "REPO_READ"),
    *(call for owner in (PROJECT, REPOSITORY, "/users/{userSlug}") for call in token_calls(owner)),
    ("POST", f"/keys/latest{PROJECT}/ssh", {"key": {"text": public_key(2)}, "permission": "PROJECT_READ"}),
    ("DELETE", "/keys/latest/ssh/{keyId}", {"projects": [{"key": "WEB"}]}),
    ("POST", "/ssh/latest/keys?user=ana", {"text": public_key(3)}),
    ("GET", "/ssh/latest/keys?user=ana", None),
    ("GET", "/ssh/latest/keys/{keyId}", None),
    ("DELETE", "/ssh/latest/keys/{keyId}", None),
    ("DELETE", "/ssh/latest/keys?user=ana", None),
    ("GET", f"{CORE}/admin/default-branch", None),
    ("PUT", f"{CORE}{REPOSITORY}/default-branch", {"id": "refs/heads/main"}),
    ("GET", f"{CORE}{REPOSITORY}/default-branch", None),
    ("GET", "/policies/latest/admin/repos/archive", None),
    ("GET", "/policies/latest/admin/repos/delete", None),
    ("POST", f"{PULL_REQUEST}/comments", {"text": "One"}),
    ("PUT", PULL_REQUEST + "/comments/{commentId}", {"text": "Two", "version": 0}),
    ("GET", PULL_REQUEST + "/comments/{commentId}", None),
    ("GET", f"{PULL_REQUEST}/activities", None),
]

# The document's known errors. Recordings show these fields, and dates in milliseconds.
NUMBER = {"type": "integer"}
TOKEN_FIELDS = {"createdDate": NUMBER, "expiryDate": NUMBER, "lastAuthenticated": NUMBER, "permissions": {}}
TOKEN_FIELDS |= {"user": schema_named("RestApplicationUser")}
KEY_FIELDS = {"createdDate": NUMBER, "lastAuthenticated": NUMBER}
CORRECT_FIELDS = {
    ("RestAccessToken",): TOKEN_FIELDS,
    ("RestRawAccessToken",): TOKEN_FIELDS,
    ("RestSshKey",): KEY_FIELDS,
    ("RestSshAccessKey", "properties", "key"): KEY_FIELDS,
    ("RestApplicationUser",): {"emailAddress": {"type": ["string", "null"]}},
    ("RestRefRestriction", "properties", "matcher"): {"active": {"type": "boolean"}},
    # Only the fields that all kinds of activity share are typed.
    ("RestPullRequestActivity",): {"comment": schema_named("RestComment"), "commentAction": {}},
}
# These two have no schema.
CORRECT_SCHEMAS = {
    ("GET", "/keys/latest/ssh/{keyId}/" + kind): page_of("RestSshAccessKey") for kind in ("projects", "repos")
}


@pytest.fixture(scope="module")
def problems(more_openapi):
    document = copy.deepcopy(more_openapi)
    for path, fields in CORRECT_FIELDS.items():
        schema = document["components"]["schemas"]
        for step in path:
            schema = schema[step]
        schema["properties"] |= fields
    return Specification(document, "", CORRECT_SCHEMAS, {}).problems


@pytest.fixture
def send(state):
    state.add_access_key("WEB", public_key(1), "PROJECT_READ", last_authenticated=datetime.now(UTC))
    values = {"projectKey": "WEB", "repositorySlug": "site", "userSlug": "admin", "permission": ""}
    values["pullRequestId"] = state.add_pull_request("WEB", "site")

    def send(api):
        made = 1
        for method, target, body in CALLS:
            values["permission"] = "REPO_WRITE" if "/repos/" in target else "PROJECT_WRITE"
            ids = dict.fromkeys(("id", "keyId", "tokenId", "commentId"), made)
            response = api.request(method, "/rest" + target.format(**values, **ids), json=body)
            if response.ok and response.content and method != "GET":
                made = response.json().get("key", response.json())["id"]
            yield method, target.partition("?")[0], response

    return send


def test_the_calls_cover_every_operation_that_the_first_document_lacks(openapi, more_openapi):
    def operations(document):
        return {(method.upper(), path) for path, item in document["paths"].items() for method in item}

    called = {(method, target.partition("?")[0]) for method, target, _ in CALLS}
    assert called == operations(more_openapi) - operations(openapi)


def test_answers_conform(admin, send, problems):
    for method, path, response in send(admin):
        assert response.ok == (path != f"{CORE}/admin/default-branch"), f"{method} {path}: {response.text}"
        assert problems(method, path, response) == []


def test_refusals_conform_and_an_ordinary_user_changes_nothing(state, connect, send, problems):
    before = state.dump()
    for method, path, response in send(connect("di")):
        open_to_all = path.startswith(("/policies", f"{CORE}/admin", "/keys/latest/ssh/{keyId}/"))
        assert open_to_all or response.status_code == 401, f"{method} {path}"
        assert problems(method, path, response) == []
    assert state.dump() == before
