"""Recorded answers about repositories, branch rules, keys, tokens and the audit log, beside the sandbox's."""

from datetime import UTC, datetime

import pytest

from .conftest import public_key
from .test_recordings import exception_of, shape

EVENTS = "/rest/auditing/1.0/events"
# Fields that a recording may lack: newer than it, optional, or removed by whoever published it.
MAY_BE_EXTRA = {"archived", "context", "exceptionName", "description", "displayName", "emailAddress", "scope"}
MAY_BE_EXTRA |= {
    "algorithmType",
    "bitLength",
    "createdDate",
    "fingerprint",
    "expiryDate",
    "lastAuthenticated",
}
MAY_BE_EXTRA |= {"users", "groups", "accessKeys", "isLastPage", "limit", "size", "start"}
RULE = {
    "type": "no-deletes",
    "matcher": {"id": "refs/heads/master", "type": {"id": "BRANCH"}},
    "users": ["ana"],
}


@pytest.fixture
def replay(state, admin):
    """Builds what a recording refers to, and sends it with a body where the source kept none."""
    now = datetime.now(UTC)
    for name in ("jdoe", "api-user"):
        state.add_user(name)
        state.add_token(name, last_authenticated=now)

    def build(key, slug):
        state.add_project(key, description="Text")
        state.add_repository(key, slug, description="Text")
        for scope, level in ((key, "PROJECT_READ"), (f"{key}/{slug}", "REPO_READ")):
            exempt = {
                "users": ["ana"],
                "groups": ["ops"],
                "keys": [state.add_access_key(scope, public_key(1), level)],
            }
            state.add_branch_rule(scope, "read-only", "refs/heads/main", **exempt)
            state.add_scope_token(scope, level, expires=now)

    def replay(recording):
        method, path, body = (recording["request"][field] for field in ("method", "path", "body"))
        for key, slug in (("FOO", "bar"), ("PRJ", "repo"), ("MY-PROJECT", "repo")):
            if f"/projects/{key}/" in path:
                if state.project(key):
                    state.delete_project(key)
                build(key, slug)
        if "{id}" in path:
            token = state.token(state.add_token("admin"))
            path = path.format(id=token.id if recording["status"] == 204 else "0")
        if path.endswith("/restrictions/13"):
            path += "000"
        text = "invalid" if recording["status"] == 400 else public_key(2)
        bodies = {
            "projects": {"key": "NEW", "name": "New", "description": "Text"},
            "repos": {"name": "new"},
            "restrictions": RULE,
            "ssh": {"key": {"text": text}, "permission": "REPO_READ"},
        }
        if path.endswith("/ssh/2"):
            path += "000"
        return admin.request(method, path, json=bodies.get(path.rpartition("/")[2], {}) | (body or {}))

    return replay


def is_about_the_log(recording):
    return recording["request"]["path"] in (EVENTS, None)


def test_replays_have_the_recorded_status_exception_and_shape(more_recordings, replay):
    replayed = [recording for recording in more_recordings if not is_about_the_log(recording)]
    assert len(replayed) == 23
    for recording in replayed:
        response, body = replay(recording), recording["body"]
        assert response.status_code == recording["status"] or (response.ok and not recording["status"]), (
            recording
        )
        if body is not None:
            if "exceptionName" in body.get("errors", [{}])[0]:
                assert exception_of(response.json()) == exception_of(body)
            recorded, ours = shape(body), shape(response.json())
            assert recorded - ours == set(), recording["request"]
            assert {leaf for leaf in ours - recorded if not MAY_BE_EXTRA & set(leaf[0])} == set(), recording[
                "request"
            ]


@pytest.fixture
def events(admin):
    """One of each recorded change."""
    for root, levels in (
        ("/admin/permissions", ("PROJECT_CREATE", "ADMIN")),
        ("/projects/SRCH/permissions", ("PROJECT_READ", "PROJECT_WRITE")),
        ("/projects/SRCH/repos/indexer/permissions", ("REPO_READ", "REPO_WRITE")),
    ):
        for target in (f"{root}/users?name=di", f"{root}/groups?name=interns"):
            for level in levels:
                admin.put(f"{target}&permission={level}")
            admin.delete(target)
    for level in ("PROJECT_READ", "PROJECT_WRITE"):
        admin.post(f"/projects/SRCH/permissions/{level}/all?allow=true")
    admin.post("/admin/groups/add-users", json={"group": "ops", "users": ["di"]})
    admin.post("/admin/users/remove-group", json={"context": "di", "itemName": "ops"})
    admin.delete("/admin/users?name=di")
    admin.post("/projects", json={"key": "AT", "name": "At"})
    admin.put("/projects/PAY/repos/ledger", json={"public": True})
    admin.put("/projects/PAY/repos/ledger", json={"project": {"key": "AT"}})
    return admin.get(EVENTS).json()["entities"]


def outline(event):
    """What a reader relies on, from a REST item, a line of the log file or a row of the table."""
    kind = event.get("type") or event.get("auditType") or {"actionI18nKey": event["ACTION_T_KEY"]}
    attributes = [item["nameI18nKey"] for item in event.get("extraAttributes", event.get("ATTRIBUTES"))]
    return (
        kind["actionI18nKey"],
        [(item["type"], "id" in item) for item in event.get("affectedObjects", event.get("RESOURCES"))],
        {name for name in attributes if ".legacy." not in name},
        [(item["i18nKey"], item["key"]) for item in event.get("changedValues", event.get("CHANGE_VALUES"))],
    )


def test_each_recorded_event_has_its_like(more_recordings, events):
    bodies = [recording["body"] for recording in more_recordings if is_about_the_log(recording)]
    recorded = [event for body in bodies for event in body.get("entities", [body])]
    assert len(recorded) == 16
    ours = [outline(event) for event in events]
    assert [outline(event) for event in recorded if outline(event) not in ours] == []
    rest_items = [event for event in recorded if "type" in event]
    assert {leaf for leaf in shape(rest_items) if leaf[0][-1] != "uri"} == shape(events)


def test_pages_of_the_log_have_the_recorded_shape(more_recordings, admin, events):
    recorded = [r["body"]["pagingInfo"] for r in more_recordings if "pagingInfo" in (r["body"] or {})]
    ours = [admin.get(EVENTS, params={"limit": limit}).json()["pagingInfo"] for limit in (2, 1000)]
    assert [shape(paging) for paging in ours] == [shape(paging) for paging in recorded]
