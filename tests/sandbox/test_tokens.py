from datetime import UTC, datetime

ROOT = "/rest/access-tokens/latest"
LEDGER = f"{ROOT}/projects/PAY/repos/ledger"
TOKEN = {"name": "ci", "permissions": ["REPO_READ"]}


def test_a_repositorys_tokens_share_a_user_that_stays_its_administrator(admin, state, connect):
    one, two = (admin.put(LEDGER, json=TOKEN).json() for _ in range(2))
    name = f"access-token-user/2/{state.repository('PAY', 'ledger').id}"
    assert one["user"]["name"] == two["user"]["name"] == name
    bot = connect(token=one["token"])
    paths = ("/projects/PAY/repos/ledger", "/projects/PAY/repos/ledger/permissions/users", "/projects/WEB")
    assert [bot.get(path).status_code for path in paths] == [200, 401, 401]
    assert ["lastAuthenticated" in token for token in admin.values(LEDGER)] == [True, False]
    assert one["token"] not in admin.get(LEDGER).text

    assert [admin.delete(f"{LEDGER}/{one['id']}").status_code for _ in range(2)] == [204, 404]
    state.remove_token(two["token"])
    assert bot.get(paths[0]).status_code == 401
    assert (state.scope_tokens("PAY/ledger"), state.grants("PAY/ledger")) == (
        [],
        {f"user:{name}": "REPO_ADMIN"},
    )


def test_an_administrator_revokes_but_cannot_create_anothers_token(admin, state):
    token = state.token(state.add_token("ana"))
    assert admin.put(f"{ROOT}/users/ana", json=TOKEN).status_code == 401
    assert admin.delete(f"{ROOT}/users/ana/{token.id}").status_code == 204
    assert state.user_tokens("ana") == []


def test_an_expired_token(admin, state, connect, contrary):
    secret = state.add_token("ana", expires=datetime(2020, 1, 1, tzinfo=UTC))
    assert (
        connect(token=secret).get("/groups").status_code
        == connect("ana", secret).get("/groups").status_code
        == 401
    )
    assert admin.names(f"{ROOT}/users/ana", "expiryDate") == ([] if contrary else [1577836800000])


def test_a_deleted_users_tokens(admin, contrary):
    assert admin.get(f"{ROOT}/users/hal").status_code == (200 if contrary else 404)


def test_reading_credentials_with_a_token(state, connect, contrary):
    api = connect(token=state.add_token("admin"))
    paths = (LEDGER, f"{ROOT}/users/admin", "/rest/ssh/latest/keys", "/rest/auditing/1.0/events")
    assert {api.get(path).status_code for path in paths} == {401 if contrary else 200}
