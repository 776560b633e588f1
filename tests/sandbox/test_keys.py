from datetime import UTC, datetime

import pytest

from .conftest import public_key

PROJECT = "/rest/keys/latest/projects/PAY/ssh"
REPOSITORY = "/rest/keys/1.0/projects/PAY/repos/ledger/ssh"
PERSONAL = "/rest/ssh/latest/keys"


def add(api, path, level, text=None, **fields):
    return api.post(path, json={"key": {"text": text or public_key(1), **fields}, "permission": level})


def test_key_material_is_global_and_goes_with_its_last_grant(admin, state):
    first = add(admin, PROJECT, "PROJECT_READ", public_key(1, "one") + "\n").json()["key"]
    assert add(admin, REPOSITORY, "REPO_READ", public_key(1, "two")).json()["key"] == first
    assert (first["label"], first["text"][-1]) == ("one", "\n")
    add(admin, REPOSITORY, "REPO_WRITE")
    assert state.access_keys("PAY/ledger") == {public_key(1, ""): "REPO_WRITE"}
    assert admin.names(REPOSITORY, "permission") == ["REPO_WRITE"]
    assert admin.names(f"{REPOSITORY}?effective=true", "permission") == ["PROJECT_READ", "REPO_WRITE"]
    admin.delete(f"{REPOSITORY}/{first['id']}")
    assert state.dump()["key", "PAY", public_key(1, "")] == "PROJECT_READ"
    state.remove_access_key("PAY", public_key(1))
    assert add(admin, PROJECT, "PROJECT_READ").json()["key"]["id"] != first["id"]


def test_a_key_is_a_service_user_whose_grant_can_be_revoked(admin, state):
    state.add_access_key("PAY/ledger", public_key(1), "REPO_READ")
    (user,) = admin.names("/projects/PAY/repos/ledger/permissions/users", "user")
    assert (user["type"], len(user["name"]), state.grants("PAY/ledger")) == ("SERVICE", 16, {})
    admin.delete(f"/projects/PAY/repos/ledger/permissions/users?name={user['name']}")
    assert admin.values(REPOSITORY) == []


def test_adding_again_with_another_label_or_expiry(admin, contrary):
    add(admin, PROJECT, "PROJECT_READ", label="a")
    add(admin, PROJECT, "PROJECT_READ", label="b")
    add(admin, PROJECT, "PROJECT_READ", label="c", expiryDays=9)
    keys = [(key["label"], key.get("expiryDays")) for key in admin.names(PROJECT, "key")]
    assert keys == ([("b", None), ("c", 9)] if contrary else [("a", None)])


def test_an_imposed_expiry(admin, state):
    state.key_expiry_days = 30
    assert add(admin, PROJECT, "PROJECT_READ", expiryDays=31).status_code == 400
    assert add(admin, PROJECT, "PROJECT_READ").json()["key"]["expiryDays"] == 30


@pytest.mark.parametrize(
    ("text", "level"),
    [(public_key(7), "PROJECT_READ"), (public_key(1)[:40], "PROJECT_READ"), (public_key(1), "PROJECT_ADMIN")],
    ids=["personal", "cut short", "admin"],
)
def test_refused_access_keys(admin, state, text, level):
    state.add_ssh_key("ana", public_key(7))
    assert add(admin, PROJECT, level, text).status_code == 400
    assert state.access_keys("PAY") == {}


def test_the_wrong_parameter_reaches_the_callers_own_keys(admin, state, contrary):
    right, wrong = ("userName", "user") if contrary else ("user", "userName")
    state.add_ssh_key("admin", public_key(1, "mine"))
    state.add_ssh_key("ana", public_key(2, "hers"), last_authenticated=datetime(2020, 1, 1, tzinfo=UTC))
    used = "2020-01-01T00:00:00.000Z" if contrary else 1577836800000
    assert admin.names(f"{PERSONAL}?{right}=ana", "lastAuthenticated") == [used]
    assert admin.names(f"{PERSONAL}?{wrong}=ana", "label") == ["mine"]
    admin.delete(f"{PERSONAL}?{wrong}=ana")
    assert (state.ssh_keys("admin"), len(state.ssh_keys("ana"))) == ([], 1)
    assert admin.post(PERSONAL, json={"text": public_key(2)}).status_code == 409
    state.remove_ssh_key("ana", public_key(2))
    assert admin.post(PERSONAL, json={"text": public_key(2)}).status_code == 201
