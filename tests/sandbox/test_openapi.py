"""Every operation of Atlassian's OpenAPI document, called once and checked against it."""

import re

import pytest

from .specification import Specification, page_of, schema_named

ROOT = "/api/latest"
PROJECT = "/projects/{projectKey}"
REPOSITORY = PROJECT + "/repos/{repositorySlug}"
PATH_VALUES = {
    "projectKey": "WEB",
    "repositorySlug": "site",
    "permission": "PROJECT_READ",
    "userSlug": "ana",
}


def grant_calls(root, level):
    for kind, name in (("users", "bo"), ("groups", "ops")):
        yield "PUT", f"{root}/{kind}?name={name}&permission={level}", None
        yield "GET", f"{root}/{kind}", None
        yield "GET", f"{root}/{kind}/none", None
        yield "DELETE", f"{root}/{kind}?name={name}", None


# In order: later calls use what earlier ones made.
CALLS = [
    ("GET", "/application-properties", None),
    ("GET", "/admin/license", None),
    ("POST", "/admin/license", {"license": "AAAB"}),
    ("GET", "/admin/user-directories", None),
    ("POST", "/admin/users?name=fay&displayName=Fay&emailAddress=fay@example.com&password=x", None),
    ("PUT", "/admin/users", {"name": "fay", "displayName": "Fay Wu", "email": "wu@example.com"}),
    ("PUT", "/admin/users/credentials", {"name": "fay", "password": "y", "passwordConfirm": "y"}),
    ("DELETE", "/admin/users/captcha?name=fay", None),
    ("POST", "/admin/groups?name=new", None),
    ("POST", "/admin/groups/add-users", {"group": "new", "users": ["fay"]}),
    ("POST", "/admin/users/add-groups", {"user": "fay", "groups": ["ops"]}),
    *(("GET", path, None) for path in ("/admin/users", "/admin/groups", "/users", "/groups")),
    ("GET", "/users/{userSlug}", None),
    ("GET", "/admin/groups/more-members?context=new", None),
    ("GET", "/admin/groups/more-non-members?context=new", None),
    ("GET", "/admin/users/more-members?context=fay", None),
    ("GET", "/admin/users/more-non-members?context=fay", None),
    ("POST", "/admin/users/remove-group", {"context": "fay", "itemName": "new"}),
    ("DELETE", "/admin/groups?name=new", None),
    ("POST", "/admin/users/rename", {"name": "fay", "newName": "wu"}),
    ("DELETE", "/admin/users?name=wu", None),
    ("GET", "/admin/users/erasure?name=wu", None),
    ("POST", "/admin/users/erasure?name=wu", None),
    *grant_calls("/admin/permissions", "PROJECT_CREATE"),
    *grant_calls(f"{PROJECT}/permissions", "PROJECT_WRITE"),
    *grant_calls(f"{REPOSITORY}/permissions", "REPO_WRITE"),
    ("POST", PROJECT + "/permissions/{permission}/all?allow=true", None),
    ("GET", PROJECT + "/permissions/{permission}/all", None),
    ("GET", f"{PROJECT}/permissions/search", None),
    ("GET", f"{REPOSITORY}/permissions/search", None),
    ("DELETE", f"{PROJECT}/permissions?user=ana", None),
    ("DELETE", f"{REPOSITORY}/permissions?group=interns", None),
    ("POST", "/projects", {"key": "NEW", "name": "New", "description": "Text"}),
    *(("GET", path, None) for path in ("/projects", "/repos", PROJECT, f"{PROJECT}/repos", REPOSITORY)),
    ("PUT", PROJECT, {"name": "Web"}),
    ("PUT", REPOSITORY, {"description": "Text"}),
    ("DELETE", REPOSITORY, None),
    ("POST", f"{PROJECT}/repos", {"name": "site", "scmId": "git"}),
    ("DELETE", PROJECT, None),
]
REFUSED = {("POST", "/admin/license"): 409, ("DELETE", PROJECT): 409}


# The document's known errors.
CORRECT_SCHEMAS = {
    # It repeats the text and schema of another operation.
    ("GET", "/admin/users/more-members"): page_of("RestDetailedGroup"),
    # It shows groups, where real servers give users.
    ("GET", "/admin/permissions/users"): page_of("RestPermittedUser"),
    # These two are described as lists but typed as one object.
    ("GET", "/admin/user-directories"): {"type": "array", "items": schema_named("RestUserDirectory")},
    ("GET", "/users"): page_of("RestApplicationUser"),
    # It has no body there, and this one in a recording.
    ("DELETE", REPOSITORY): schema_named("RestErrorMessage"),
    # These two have no schema. A recorded sample covers the first.
    ("GET", f"{PROJECT}/permissions/search"): {"required": ["values"]},
    ("GET", f"{REPOSITORY}/permissions/search"): {"required": ["values"]},
}
CORRECT_STATUSES = {("GET", f"{PROJECT}/permissions/groups/none"): {200: "202"}}


@pytest.fixture(scope="module")
def problems(openapi):
    return Specification(openapi, ROOT, CORRECT_SCHEMAS, CORRECT_STATUSES).problems


def send(api):
    for method, target, body in CALLS:
        yield method, target.partition("?")[0], api.request(method, target.format(**PATH_VALUES), json=body)


def test_the_calls_cover_every_operation(openapi):
    operations = {(method.upper(), path) for path, item in openapi["paths"].items() for method in item}
    assert {(method, ROOT + target.partition("?")[0]) for method, target, _ in CALLS} == operations


def test_answers_conform(admin, problems):
    for method, path, response in send(admin):
        assert (None if response.ok else response.status_code) == REFUSED.get((method, path)), response.text
        assert problems(method, path, response) == []


def test_refusals_conform_and_an_ordinary_user_changes_nothing(state, connect, problems):
    readable = re.compile(
        r"/(admin/)?(users|groups)(/more-.*|/\{userSlug\})?|/projects|/repos|/application-.*"
    )
    before = state.dump()
    for method, path, response in send(connect("di")):
        allowed = method == "GET" and readable.fullmatch(path)
        assert response.status_code == (200 if allowed else 401), f"{method} {path}"
        assert problems(method, path, response) == []
    assert state.dump() == before
