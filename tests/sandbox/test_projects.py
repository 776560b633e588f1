import pytest

from pulumi_bitbucket_dc.sandbox import Quirks


def test_the_creator_of_a_project_administers_it(state, connect):
    bo, body = connect("bo"), {"key": "new", "name": "New"}
    assert bo.post("/projects", json=body).status_code == 401
    state.grant("global", "PROJECT_CREATE", user="bo")
    response = bo.post("/projects", json=body)
    assert (response.status_code, response.json()["key"]) == (201, "NEW")
    assert state.grants("NEW") == {"user:bo": "PROJECT_ADMIN"}


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        ("/projects", {"key": "pay", "name": "Other"}, 409),
        ("/projects", {"key": "OTHER", "name": "payments"}, 409),
        ("/projects", {"key": "9", "name": "Nine"}, 400),
        ("/projects/PAY/repos", {"name": "Ledger"}, 409),
        ("/projects/PAY/repos", {"name": "!"}, 400),
        ("/projects/NOPE/repos", {"name": "new"}, 404),
    ],
)
def test_refused_creations(admin, path, body, status):
    assert admin.post(path, json=body).status_code == status


def test_a_project_must_be_emptied_before_it_is_deleted(admin):
    assert admin.refusal("DELETE", "/projects/SRCH") == (409, "IntegrityException")
    assert [admin.delete("/projects/SRCH/repos/indexer").status_code for _ in range(2)] == [202, 204]
    assert [admin.delete("/projects/SRCH").status_code for _ in range(2)] == [204, 404]


def test_a_recreated_repository_starts_without_grants(state):
    state.delete_repository("WEB", "site")
    state.add_repository("WEB", "site")
    assert state.grants("WEB/site") == {}


def test_an_old_slug_redirects_every_method(admin, state):
    assert admin.put("/projects/WEB/repos/site", json={"name": "Home Page"}).json()["slug"] == "home-page"
    for method in ("GET", "PUT", "DELETE"):
        response = admin.request(method, "/projects/web/repos/site/permissions/groups?name=interns")
        location = f"{admin.root}/projects/WEB/repos/home-page/permissions/groups?name=interns"
        assert (response.status_code, response.headers["Location"]) == (307, location)
    assert state.grants("WEB/home-page") == {"group:interns": "REPO_WRITE"}


def test_a_redirect_follows_moves_and_ends_with_the_repository(admin, state):
    state.rename_repository("WEB", "site", "home")
    assert admin.put("/projects/WEB/repos/home", json={"project": {"key": "DOC"}}).status_code == 201
    assert admin.get("/projects/WEB/repos/site").headers["Location"].endswith("/projects/DOC/repos/home")
    state.delete_repository("DOC", "home")
    assert admin.refusal("GET", "/projects/WEB/repos/site") == (404, "NoSuchRepositoryException")


def test_an_old_key_redirects_until_it_is_taken(admin, state):
    assert admin.put("/projects/PAY", json={"description": "Money"}).status_code == 200
    assert admin.put("/projects/PAY", json={"key": "FIN"}).status_code == 201
    assert admin.get("/projects/PAY/repos").headers["Location"] == f"{admin.root}/projects/FIN/repos"
    state.add_project("PAY")
    assert admin.values("/projects/PAY/repos") == []


def test_an_archived_repository_cannot_be_renamed(admin):
    path = "/projects/WEB/repos/old-site"
    assert admin.put(path, json={"name": "older"}).status_code == 409
    assert admin.put(path, json={"archived": False}).json()["archived"] is False


@pytest.mark.parametrize(
    ("query", "slugs"),
    [
        ("projectkey=web", ["site"]),
        ("projectkey=web&archived=all", ["old-site", "site"]),
        ("archived=ARCHIVED", ["old-site"]),
        ("projectkey=~ANA", ["notes"]),
        ("projectkey=NOPE", []),
        ("projectname=payments", ["gateway", "ledger"]),
        ("name=%20LEDGER", ["ledger"]),
        ("visibility=public", ["handbook"]),
        ("state=INITIALISING", []),
    ],
)
def test_repository_search(admin, query, slugs):
    assert admin.names(f"/repos?{query}") == slugs


def test_users_see_only_what_they_can_read(connect):
    di = connect("di")
    assert di.names("/repos") == ["handbook", "gateway"]
    assert di.names("/repos?permission=REPO_WRITE") == ["gateway"]
    assert di.names("/projects", "key") == ["DOC", "PAY"]
    assert di.names("/projects?permission=PROJECT_READ") == []
    assert di.names("/projects/PAY/repos") == ["gateway"]
    assert di.get("/projects/PAY/repos/ledger").status_code == 401
    assert di.get("/projects/WEB").status_code == 401


def test_every_user_has_an_unlisted_personal_project(admin, connect):
    project = connect("bo").post("/projects/~bo/repos", json={"name": "mine"}).json()["project"]
    assert (project["key"], project["type"], project["owner"]["name"]) == ("~BO", "PERSONAL", "bo")
    assert "~BO" not in admin.names("/projects", "key")


def test_a_token_creates_repositories_but_no_project(state, connect):
    api = connect(token=state.add_token("admin"))
    assert api.post("/projects", json={"key": "NEW", "name": "New"}).status_code == 401
    assert api.post("/projects/PAY/repos", json={"name": "My Fork"}).json()["slug"] == "my-fork"


def test_details_given_at_creation(admin, state, contrary):
    admin.post("/projects/PAY/repos", json={"name": "new", "public": True, "defaultBranch": "main"})
    made = state.repository("PAY", "new")
    assert (made.public, made.default_branch) == ((False, "master") if contrary else (True, "main"))
    assert admin.get("/projects/PAY/repos/new/default-branch").status_code == (404 if contrary else 200)


@pytest.mark.parametrize("path", ["/projects/PAY", "/projects/PAY/repos/ledger"])
def test_details_left_out_of_an_update(admin, contrary, path):
    admin.put(path, json={"description": "Text", "public": True})
    updated = admin.put(path, json={}).json()
    assert (updated.get("description"), updated["public"]) == ((None, False) if contrary else ("Text", True))


def test_an_archived_repository_changes_only_by_being_restored(admin):
    path = "/projects/WEB/repos/old-site"
    assert admin.put(path, json={"description": "Text"}).status_code == 409
    assert admin.put(f"{path}/default-branch", json={"id": "refs/heads/main"}).status_code == 409
    assert admin.put(path, json={"archived": False, "defaultBranch": "main"}).status_code == 201
    assert admin.get(f"{path}/default-branch").json()["id"] == "refs/heads/main"


def test_a_deletion_takes_time(box, admin):
    box.quirks = Quirks(deletion_delay=3600)
    admin.delete("/projects/SRCH/repos/indexer")
    assert admin.post("/projects/SRCH/repos", json={"name": "indexer"}).status_code == 409
    assert admin.delete("/projects/SRCH").status_code == 409


def test_a_policy_raises_the_level_needed_to_delete(state, admin, connect):
    state.policies["delete"] = "ADMIN"
    assert [api.delete("/projects/WEB/repos/site").status_code for api in (connect("ana"), admin)] == [
        401,
        202,
    ]
