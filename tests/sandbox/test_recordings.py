"""Requests that other projects recorded against real servers, replayed against the sandbox."""

import pytest

# Fields that a recording may lack: newer than it, or removed by whoever published it.
MAY_BE_EXTRA = {"archived", "createdTimestamp", "context", "links"}

# Fragments of the notes of recordings that are not replayed, with the reasons.
NOT_REPLAYED = {
    "saw no user": "10.x names another exception for this, as a later recording shows",
    "Another endpoint": "merging is not simulated",
}


@pytest.fixture
def replay(box, state, connect):
    """Builds what the recordings refer to, and sends one of them as the right caller."""
    for name in ("engineer1", "ceo", "jdoe", "user", "user123", "user126", "user129"):
        state.add_user(name, password=name, groups=["stash-users"], last_login=state.user("ana").last_login)
    state.add_user("unlicensed", password="unlicensed")
    state.user("cy").captcha = True
    state.add_group("engineers")
    state.add_group("developers", ["user123", "user126", "user129"])
    for scope in ("PRIVATE/private-repo", "SUPERSECRET/super-secret-repo", "PROJ/test", "PRJ/repo", "A/r"):
        key, slug = scope.split("/")
        state.add_project(key)
        state.add_repository(key, slug)
        state.grant(scope, "REPO_READ", user="jdoe")
        state.grant(scope, "REPO_READ", group="engineers")
    for key in ("EP", "LT466600", "LT299000", "BB"):
        state.add_project(key)
    state.add_repository("LT299000", "kept")
    state.add_repository("PRJ", "test-repo")
    state.rename_repository("PRJ", "test-repo", "renamed")
    for key in ("PRJ", "BB"):
        state.grant(key, "PROJECT_READ", group="engineers")
    # The recorded pages of /repos come from a user who sees three: these, and the public one.
    state.grant("PRJ/repo", "REPO_READ", user="engineer1")
    state.grant("A/r", "REPO_READ", user="engineer1")

    callers = {
        "AuthorisationException": connect("jdoe"),
        "IncorrectPasswordAuthenticationException": connect("bo", "wrong"),
        "NoAccessAuthenticationException": connect("unlicensed"),
        "AuthenticationRequiredException": connect(),
        "CaptchaRequiredAuthenticationException": connect("cy"),
    }

    def replay(recording):
        request = recording["request"]
        exception = (exception_of(recording["body"]) or "").rpartition(".")[2]
        api = callers.get(exception) or connect(recording["headers"].get("X-AUSERNAME", "admin"))
        path = request["path"] or "/rest/api/latest/projects"
        # Some sources kept neither the query nor the body.
        query = request["query"] or {"name": "jdoe"}
        return api.request(
            request["method"] or "GET", box.url + path, params=query, json=request["body"] or {}
        )

    return replay


def exception_of(body):
    return body["errors"][0]["exceptionName"] if isinstance(body, dict) and "errors" in body else None


def shape(value, path=()):
    """Every path through a JSON value, with the type found at its end."""
    if isinstance(value, dict):
        return {leaf for key, item in value.items() for leaf in shape(item, (*path, key))}
    if isinstance(value, list):
        return {leaf for item in value for leaf in shape(item, (*path, "[]"))}
    return {(path, type(value).__name__)}


def differences(recording, response):
    if recording["status"] not in (None, response.status_code):
        yield f"status {response.status_code}"
    yield from (f"no header {name}" for name in recording["headers"] if name not in response.headers)
    if recording["headers"].get("Content-Type") not in (None, response.headers["Content-Type"]):
        yield f"content type {response.headers['Content-Type']}"
    if recording["body"] is None:
        return
    if exception_of(recording["body"]) != exception_of(response.json()):
        yield f"exception {exception_of(response.json())}"
    recorded, ours = shape(recording["body"]), shape(response.json())
    yield from (f"missing {leaf}" for leaf in recorded - ours)
    yield from (f"extra {leaf}" for leaf in ours - recorded if not MAY_BE_EXTRA & set(leaf[0]))


def test_replays_have_the_recorded_status_headers_exception_and_shape(recordings, replay):
    replayed = [r for r in recordings if not any(fragment in r["note"] for fragment in NOT_REPLAYED)]
    assert len(replayed) == len(recordings) - len(NOT_REPLAYED)
    found = [(r["request"], difference) for r in replayed for difference in differences(r, replay(r))]
    assert found == []
