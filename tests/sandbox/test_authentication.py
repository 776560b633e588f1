import pytest

GRANT = "/projects/{}/permissions/users?name=bo&permission=PROJECT_READ"


def test_answers_name_the_caller_percent_encoded(state, connect):
    user = state.add_user("Zoë Lee@corp", password="pw", groups=["stash-users"])
    headers = connect("zoë lee@CORP", "pw").get("/projects").headers
    assert headers["X-AUSERNAME"] == "Zo%C3%AB%20Lee%40corp"
    assert headers["X-AUSERID"] == str(user.id)


def test_too_little_permission_is_401_and_still_names_the_caller(connect):
    response = connect("ed").post("/admin/groups?name=x")
    assert (response.status_code, response.headers["X-AUSERNAME"]) == (401, "ed")
    assert response.headers["WWW-Authenticate"].startswith("OAuth realm=")


def test_only_application_properties_answers_strangers(connect):
    stranger = connect()
    assert stranger.get("/application-properties").status_code == 200
    assert stranger.refusal("GET", "/repos") == (401, "AuthenticationRequiredException")


def test_an_unlicensed_user_cannot_use_a_grant(state, connect):
    state.remove_member("stash-users", "ana")
    assert connect("ana").refusal("GET", "/projects/WEB") == (401, "NoAccessAuthenticationException")


def test_five_wrong_passwords_lock_an_account_until_it_is_cleared(state, connect, admin):
    refusals = {connect("ana", "wrong").refusal("GET", "/projects") for _ in range(5)}
    assert refusals == {(401, "IncorrectPasswordAuthenticationException")}
    assert connect("ana").refusal("GET", "/projects") == (401, "CaptchaRequiredAuthenticationException")
    assert state.failed_sign_ins == 6
    assert admin.delete("/admin/users/captcha?name=ana").status_code == 204
    assert connect("ana").get("/projects").status_code == 200


def test_the_right_password_resets_the_count(state, connect):
    for password in ["wrong"] * 4 + ["ana"] + ["wrong"] * 4:
        connect("ana", password).get("/projects")
    assert not state.user("ana").captcha


def test_a_user_without_a_password_cannot_sign_in(state, connect):
    state.add_user("invited", groups=["stash-users"])
    assert connect().get("/projects", auth=("invited", "")).status_code == 401


def test_basic_authentication_can_be_off(state, connect, admin):
    state.basic_auth = False
    response = admin.get("/projects")
    assert (response.status_code, list(response.json())) == (403, ["message"])
    assert connect(token=state.add_token("admin")).get("/projects").status_code == 200


@pytest.mark.parametrize(
    ("method", "path", "user_token", "project_token", "oauth_token"),
    [
        ("GET", "/users", 200, 200, 200),
        ("GET", "/admin/groups/more-members?context=ops", 200, 401, 200),
        ("GET", "/admin/permissions/users", 401, 401, 200),
        ("POST", "/admin/groups?name=new", 401, 401, 200),
        ("PUT", GRANT.format("PAY"), 204, 204, 204),
        ("GET", "/projects/PAY/repos/ledger/permissions/users", 200, 200, 200),
        ("PUT", GRANT.format("WEB"), 204, 401, 204),
    ],
)
def test_reach_of_tokens(state, connect, method, path, user_token, project_token, oauth_token):
    tokens = [state.add_token("admin", **kind) for kind in ({}, {"project": "PAY"}, {"oauth": True})]
    statuses = [connect(token=token).request(method, path).status_code for token in tokens]
    assert statuses == [user_token, project_token, oauth_token]


def test_only_a_user_token_works_as_a_password(state, connect):
    with_token = connect("admin", state.add_token("admin"))
    assert with_token.get("/projects").status_code == 200
    assert with_token.post("/admin/groups?name=new").status_code == 401
    assert connect("admin", state.add_token("admin", project="PAY")).get("/projects").status_code == 401


def test_a_token_stops_working_when_its_user_is_deleted(state, connect):
    token = state.add_token("ana")
    state.delete_user("ana")
    assert connect(token=token).get("/projects").status_code == 401


def test_with_public_access_a_bad_token_is_anonymous(state, connect):
    expired = connect(token="expired")
    assert expired.get("/repos").status_code == 401
    state.public_access = True
    assert expired.names("/repos") == ["handbook"]
    assert expired.names("/repos?permission=REPO_READ") == []
    assert "X-AUSERNAME" not in expired.get("/repos").headers
    assert expired.refusal("GET", "/users") == (401, "AuthenticationRequiredException")


def test_a_bare_post_fails_the_xsrf_check(admin, state):
    del admin.headers["X-Atlassian-Token"]
    response = admin.post("/admin/groups?name=new")
    assert (response.status_code, response.text, state.has_group("new")) == (403, "XSRF check failed", False)
    assert admin.post("/admin/groups?name=new", headers={"Content-Type": "application/json"}).ok
    assert admin.delete("/admin/groups?name=new").ok
