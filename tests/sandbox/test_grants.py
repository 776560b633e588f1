import pytest

GLOBAL = "/admin/permissions"
PROJECT = "/projects/SRCH/permissions"
REPOSITORY = "/projects/srch/repos/INDEXER/permissions"

every_scope = pytest.mark.parametrize(
    ("root", "scope", "low", "high"),
    [
        (GLOBAL, "global", "LICENSED_USER", "ADMIN"),
        (PROJECT, "SRCH", "PROJECT_READ", "REPO_CREATE"),
        (REPOSITORY, "SRCH/indexer", "REPO_READ", "REPO_ADMIN"),
    ],
)


@every_scope
@pytest.mark.parametrize(("kind", "first", "second"), [("user", "bo", "cy"), ("group", "interns", "ops")])
def test_grant_demote_and_revoke(admin, state, root, scope, low, high, kind, first, second):
    path, before = f"{root}/{kind}s", state.grants(scope)
    assert admin.put(path, params={"name": [first, second], "permission": high}).status_code == 204
    assert admin.put(path, params={"name": first.upper(), "permission": low}).status_code == 204
    assert admin.names(f"{path}?filter={first}", "permission") == [low]
    assert second not in admin.names(f"{path}/none")
    assert admin.delete(path, params={"name": second}).status_code == 204
    assert second in admin.names(f"{path}/none")
    assert state.grants(scope) == before | {f"{kind}:{first}": low}


@every_scope
def test_refusals(admin, connect, root, scope, low, high):
    def put(api, kind, **query):
        return api.refusal("PUT", f"{root}/{kind}", params=query)

    assert put(admin, "users", name="nope", permission=low) == (404, "NoSuchUserException")
    assert put(admin, "groups", name="nope", permission=low) == (404, "NoSuchGroupException")
    assert put(admin, "users", name="bo", permission="PROJECT_VIEW") == (400, None)
    assert put(admin, "users", permission=low) == (400, None)
    assert put(connect("bo"), "users", name="bo", permission=high) == (401, "AuthorisationException")
    assert admin.refusal("DELETE", f"{root}/users?name=nope") == (404, "NoSuchUserException")


@pytest.mark.parametrize(("root", "status"), [(GLOBAL, 404), (PROJECT, 204), (REPOSITORY, 204)])
def test_revoking_from_a_missing_group(admin, root, status):
    assert admin.delete(f"{root}/groups?name=nope").status_code == status


def test_lists_hold_explicit_grants_only(admin):
    assert admin.values("/projects/PAY/repos/ledger/permissions/groups") == []


@pytest.mark.parametrize(
    ("root", "scope", "held", "lower", "put_status"),
    [
        (GLOBAL, "global", "ADMIN", "LICENSED_USER", 409),
        (PROJECT, "SRCH", "PROJECT_ADMIN", "PROJECT_WRITE", 403),
        (REPOSITORY, "SRCH/indexer", "REPO_ADMIN", "REPO_WRITE", 403),
    ],
)
@pytest.mark.parametrize(("kind", "name"), [("user", "bo"), ("group", "ops")])
def test_callers_cannot_lower_themselves(state, connect, root, scope, held, lower, put_status, kind, name):
    state.grant(scope, held, **{kind: name})
    bo, path = connect("bo"), f"{root}/{kind}s?name={name}"
    assert bo.put(f"{path}&permission={lower}").status_code == put_status
    assert bo.delete(path).status_code == 409
    assert state.effective("bo", scope) == held


def test_a_wider_grant_lets_callers_drop_their_own(state, connect):
    state.grant("WEB/site", "REPO_ADMIN", user="ana")
    assert connect("ana").delete("/projects/WEB/repos/site/permissions/users?name=ana").status_code == 204


def test_global_rank_rules(deputy):
    assert deputy.put(f"{GLOBAL}/users?name=ana&permission=SYS_ADMIN").status_code == 401
    assert deputy.put(f"{GLOBAL}/users?name=admin&permission=ADMIN").status_code == 409
    assert deputy.delete(f"{GLOBAL}/users?name=admin").status_code == 409
    assert deputy.put(f"{GLOBAL}/users?name=ana&permission=ADMIN").status_code == 204


def test_only_global_grants_need_a_seat(admin, state):
    state.add_user("fay", groups=["ops"])
    state.seats = 7
    assert admin.put(f"{GLOBAL}/users?name=fay&permission=LICENSED_USER").status_code == 403
    assert admin.put(f"{GLOBAL}/groups?name=ops&permission=LICENSED_USER").status_code == 403
    assert admin.put(f"{GLOBAL}/users?name=ana&permission=ADMIN").status_code == 204
    assert admin.put(f"{PROJECT}/users?name=fay&permission=PROJECT_READ").status_code == 204


def test_bulk_revoke(admin, state):
    state.grant("PAY", "PROJECT_WRITE", user="ana")
    path = "/projects/PAY/permissions"
    assert admin.delete(path).status_code == 400
    assert admin.delete(f"{path}?user=ana&group=nope").status_code == 404
    assert len(state.grants("PAY")) == 2
    assert admin.delete(f"{path}?user=ana&group=ops").status_code == 204
    assert state.grants("PAY") == {}


def test_default_permissions_are_independent(admin, state):
    for level in ("PROJECT_READ", "PROJECT_WRITE"):
        assert admin.post(f"{PROJECT}/{level}/all?allow=true").status_code == 204
    assert state.default("SRCH") == "PROJECT_WRITE"
    admin.post(f"{PROJECT}/PROJECT_WRITE/all?allow=false")
    assert admin.get(f"{PROJECT}/PROJECT_READ/all").json() == {"permitted": True}
    assert admin.get(f"{PROJECT}/PROJECT_WRITE/all").json() == {"permitted": False}
    assert admin.post(f"{PROJECT}/REPO_CREATE/all?allow=true").status_code == 400


@pytest.mark.parametrize(
    ("query", "levels"),
    [
        ("", ["SYS_ADMIN", "PROJECT_ADMIN", "REPO_WRITE"]),
        ("type=GROUP", ["REPO_WRITE"]),
        ("filterText=ANA", ["PROJECT_ADMIN"]),
        ("permission=SYS_ADMIN&permission=REPO_WRITE", ["SYS_ADMIN", "REPO_WRITE"]),
    ],
)
def test_search_mixes_in_inherited_grants(admin, query, levels):
    assert admin.names(f"/projects/WEB/repos/site/permissions/search?{query}", "permission") == levels


def test_personal_projects_take_repository_grants_only(connect):
    ana = connect("ana")
    assert ana.put("/projects/~ana/permissions/users?name=bo&permission=PROJECT_READ").status_code == 400
    assert ana.put("/projects/~ana/repos/notes/permissions/users?name=bo&permission=REPO_READ").ok


def test_an_archived_repository_takes_grants(admin):
    assert admin.put("/projects/WEB/repos/old-site/permissions/users?name=bo&permission=REPO_READ").ok


def test_a_missing_project_is_named_on_get_but_not_on_delete(admin):
    path = "/projects/NOPE/permissions/users?name=bo"
    assert admin.refusal("GET", path) == (404, "NoSuchProjectException")
    assert admin.refusal("DELETE", path) == (404, None)
