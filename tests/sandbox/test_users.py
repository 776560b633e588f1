import pytest

NEW = {"name": "Fay", "displayName": "Fay Wu", "emailAddress": "fay@example.com", "password": "s3cret"}


def create(api, **changes):
    return api.post("/admin/users", params=NEW | changes)


def test_a_new_user_joins_the_default_group_and_can_sign_in(admin, state, connect):
    response = create(admin)
    assert (response.status_code, response.content) == (204, b"")
    assert (state.user("fay").name, state.user("fay").slug) == ("Fay", "fay")
    assert connect("fay", "s3cret").get("/projects").status_code == 200


def test_the_default_group_is_optional_and_may_be_missing(admin, state):
    create(admin, addToDefaultGroup="false")
    assert not state.is_licensed("fay")
    state.delete_group("stash-users")
    assert create(admin, name="gil").status_code == 204


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"name": "ANA"}, 409),
        ({"name": " "}, 400),
        ({"name": "x" * 256}, 400),
        ({"displayName": None}, 400),
        ({"emailAddress": None}, 400),
        ({"password": None, "notify": "false"}, 400),
    ],
)
def test_refused_creations_change_nothing(admin, state, changes, status):
    before = state.dump()
    assert create(admin, **changes).status_code == status
    assert state.dump() == before


def test_notify_needs_a_mail_server(admin, state):
    assert create(admin, password=None, notify="true").status_code == 204
    state.mail_server = False
    assert create(admin, name="gil", password=None, notify="true").status_code == 400
    assert state.invitations == ["Fay"]


def test_only_a_licensed_new_user_needs_a_seat(admin, state):
    state.seats = admin.get("/admin/license").json()["status"]["currentNumberOfUsers"]
    assert create(admin).status_code == 403
    assert create(admin, addToDefaultGroup="false").status_code == 204


def test_an_update_is_seen_by_filters(admin):
    assert admin.names("/admin/users?filter=corp.test") == []
    updated = admin.put("/admin/users", json={"name": "ANA", "email": "a@corp.test"}).json()
    assert (updated["emailAddress"], updated["displayName"]) == ("a@corp.test", "Ana Silva")
    assert admin.names("/admin/users?filter=corp.test") == ["ana"]


def test_a_rename_keeps_the_id_and_access(admin, state):
    identifier = state.user("ana").id
    renamed = admin.post("/admin/users/rename", json={"name": "ana", "newName": "ana@corp"}).json()
    assert (renamed["id"], renamed["slug"]) == (identifier, "ana_corp")
    assert state.grants("WEB") == {"user:ana@corp": "PROJECT_ADMIN"}
    assert "ana@corp" in state.members("stash-users")
    assert admin.names("/projects/~ana_corp/repos") == ["notes"]
    assert admin.refusal("GET", "/users/ana@corp") == (404, "NoSuchUserException")


@pytest.mark.parametrize(("new_name", "status"), [("ANA", 200), ("Bo", 409), ("hal", 200)])
def test_renaming_onto_a_name_in_use(admin, state, new_name, status):
    assert admin.post("/admin/users/rename", json={"name": "ana", "newName": new_name}).status_code == status
    assert state.grants("PAY/gateway") == {"user:di": "REPO_WRITE"}


def test_slugs_are_unique(admin, state):
    slugs = [state.add_user(name).slug for name in ("a_b", "a@b", "ann lee")]
    assert [admin.get(f"/users/{slug}").json()["name"] for slug in slugs] == ["a_b", "a@b", "ann lee"]


def test_a_password_change_needs_its_confirmation(admin, state):
    body = {"name": "ana", "password": "new", "passwordConfirm": "other"}
    assert admin.put("/admin/users/credentials", json=body).status_code == 400
    assert admin.put("/admin/users/credentials", json=body | {"passwordConfirm": "new"}).status_code == 204
    assert state.user("ana").password == "new"


def test_a_deleted_user_lingers_in_grant_lists_only(admin, state):
    assert admin.delete("/admin/users?name=ana").json()["name"] == "ana"
    assert [grant["user"]["active"] for grant in admin.values("/projects/WEB/permissions/users")] == [False]
    assert "ana" not in admin.names("/admin/users") + admin.names("/users")
    assert state.grants("WEB") == {}
    assert admin.refusal("DELETE", "/admin/users?name=ana") == (404, "NoSuchUserException")


def test_erasure_follows_deletion_and_is_final(admin, state):
    assert admin.get("/admin/users/erasure?name=ana").status_code == 409
    assert admin.get("/admin/users/erasure?name=hal").status_code == 204
    assert not state.is_erased("hal")
    assert "hal" not in admin.post("/admin/users/erasure?name=hal").json()["newIdentifier"]
    assert state.is_erased("HAL")
    assert admin.post("/admin/users/erasure?name=hal").status_code == 404
    state.add_user("hal")
    assert "user:hal" not in state.grants("PAY/gateway")


def test_nobody_deletes_themselves_or_touches_a_higher_rank(deputy):
    password = {"name": "admin", "password": "x", "passwordConfirm": "x"}
    assert deputy.delete("/admin/users?name=bo").status_code == 409
    assert deputy.delete("/admin/users?name=admin").status_code == 403
    assert deputy.delete("/admin/users/captcha?name=admin").status_code == 403
    assert deputy.put("/admin/users/credentials", json=password).status_code == 401
    assert deputy.delete("/admin/users?name=cy").status_code == 200


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [
        ("DELETE", "/admin/users?name=gus", None),
        ("PUT", "/admin/users", {"name": "gus", "displayName": "G"}),
        ("POST", "/admin/users/rename", {"name": "gus", "newName": "g"}),
        ("PUT", "/admin/users/credentials", {"name": "gus", "password": "x", "passwordConfirm": "x"}),
        ("DELETE", "/admin/groups?name=ldap-staff", None),
        ("POST", "/admin/groups/add-users", {"group": "ldap-staff", "users": ["ana"]}),
        ("POST", "/admin/groups/add-users", {"group": "ops", "users": ["gus"]}),
        ("POST", "/admin/users/remove-group", {"context": "gus", "itemName": "ldap-staff"}),
    ],
)
def test_a_read_only_directory_refuses_writes(admin, state, method, path, body):
    before = state.dump()
    assert admin.request(method, path, json=body).status_code == 403
    assert state.dump() == before


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("filter=OKAFOR", ["cy"]),
        ("group=OPS", ["bo", "cy"]),
        ("group=nope", []),
        ("permission=ADMIN", ["admin"]),
        ("permission.1=PROJECT_ADMIN&permission.1.projectKey=WEB", ["admin", "ana"]),
        (
            "permission=REPO_WRITE&permission.projectKey=WEB&permission.repositorySlug=site&group=interns",
            ["ed"],
        ),
        ("misspelt=x", ["admin", "ana", "bo", "cy", "di", "ed", "gus"]),
    ],
)
def test_user_search(admin, query, names):
    assert admin.names(f"/users?{query}") == names


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"json": ["ana"]}, 400),
        ({"json": {"name": 7}}, 400),
        ({"json": {"name": "ana", "displayName": ""}}, 400),
        ({"data": "{", "headers": {"Content-Type": "application/json"}}, 400),
        ({"data": '{"name": "ana"}'}, 415),
    ],
)
def test_malformed_bodies(admin, options, status):
    assert admin.refusal("PUT", "/admin/users", **options) == (status, None)
