"""People who leave and return, addresses that move, and what old servers hold."""

import pytest

from pulumi_bitbucket_dc.sandbox import Fault, Quirks


def test_the_first_administrator_has_id_2(admin):
    response = admin.get("/users/admin")
    assert (response.json()["id"], response.headers["X-AUSERID"]) == (2, "2")


def test_a_disabled_user_keeps_everything_but_the_sign_in_and_the_seat(state, admin, connect):
    def seats():
        return admin.get("/admin/license").json()["status"]["currentNumberOfUsers"]

    before, taken, token = state.dump(), seats(), state.add_token("bo")
    state.disable_user("bo")
    assert (state.dump(), seats()) == (before, taken - 1)
    assert connect("bo").get("/groups").status_code == connect(token=token).get("/groups").status_code == 401
    assert admin.get("/admin/users/erasure?name=bo").status_code == 409
    state.enable_user("bo")
    assert (connect("bo").get("/groups").status_code, seats()) == (200, taken)


def test_lists_of_disabled_users(state, admin, contrary):
    state.grant("SRCH", "PROJECT_READ", user="ed")
    state.disable_user("ed")
    shown = [
        *admin.values("/admin/users?filter=ed@"),
        *admin.values("/admin/groups/more-members?context=interns"),
        *admin.names("/projects/SRCH/permissions/users", "user"),
    ]
    assert [user["active"] for user in shown] == ([] if contrary else [False] * 3)


def test_revoking_from_a_disabled_user(state, admin, contrary):
    state.grant("SRCH", "PROJECT_READ", user="ed")
    state.disable_user("ed")
    revoked = admin.delete("/projects/SRCH/permissions/users?name=ed")
    removed = admin.post("/admin/users/remove-group", json={"context": "ed", "itemName": "interns"})
    assert ["NoSuchUserException" in response.text for response in (revoked, removed)] == [contrary] * 2
    assert bool(state.grants("SRCH")) == bool(state.members("interns")) == contrary


def test_a_namesake_has_another_id_and_no_grants(state):
    old = state.user("ana").id
    state.delete_user("ana")
    assert state.add_user("ana", revive=False).id != old
    assert state.grants("WEB") == {}


def test_a_move_keeps_the_id_and_a_reused_address_gets_another(state, admin):
    project, repository = state.project("PAY").id, state.repository("PAY", "gateway").id
    state.move_repository("PAY", "gateway", "WEB", "gate")
    state.rename_project("PAY", "MONEY")
    assert admin.get("/projects/PAY").headers["Location"].endswith("/projects/MONEY")
    assert admin.get("/projects/MONEY/repos/gateway").headers["Location"].endswith("/WEB/repos/gate")
    assert (state.project("MONEY").id, state.repository("WEB", "gate").id) == (project, repository)
    assert state.grants("WEB/gate") == {"user:di": "REPO_WRITE"}
    assert state.add_project("PAY").id != project
    assert state.add_repository("PAY", "gateway").id == admin.get("/projects/PAY/repos/gateway").json()["id"]
    assert state.repository("PAY", "gateway").id != repository
    with pytest.raises(ValueError, match="already"):
        state.rename_project("PAY", "web")


def test_everyone_can_administer_by_default(state, admin):
    assert admin.post("/projects/PAY/permissions/PROJECT_ADMIN/all?allow=true").status_code == 204
    assert (state.default("PAY"), state.effective("ed", "PAY/ledger")) == ("PROJECT_ADMIN", "REPO_ADMIN")


def test_an_invited_user_and_the_default_group(state, admin, contrary):
    admin.post("/admin/users?name=n&displayName=N&emailAddress=n@x.org&notify=true&addToDefaultGroup=false")
    assert ("n" in state.members("stash-users")) == contrary


def test_the_encoding_of_the_callers_name(state, connect, contrary):
    state.add_user("é b+~", password="x", groups=["stash-users"])
    header = connect("é b+~", "x").get("/groups").headers["X-AUSERNAME"]
    assert header == ("%C3%A9+b%2B%7E" if contrary else "%C3%A9%20b%2B~")


def test_a_service_user_shows_only_in_grant_lists(state, admin, contrary):
    state.add_service_user("bot/1")
    state.grant("SRCH", "PROJECT_READ", user="bot/1")
    listed = admin.names("/projects/SRCH/permissions/users", "user")
    assert [user["type"] for user in listed] == ([] if contrary else ["SERVICE"])
    assert admin.values("/admin/users?filter=bot") == admin.values("/users?filter=bot") == []
    admin.delete("/projects/SRCH/permissions/users?name=bot/1")
    assert state.grants("SRCH") == {}


@pytest.mark.parametrize("name", [" lead", "trail ", "a\tb\n", "\x1b[0m", " "])
def test_awkward_names_are_held_exactly(state, admin, name):
    state.add_user(name)
    state.add_group(name, [name])
    state.add_project("CORE-SDK")
    root = "/projects/CORE-SDK/permissions"
    for kind in ("user", "group"):
        admin.put(f"{root}/{kind}s", params={"name": name, "permission": "PROJECT_READ"})
        assert [who["name"] for who in admin.names(f"{root}/{kind}s", kind)] == [name]
    (member,) = admin.get("/admin/groups/more-members", params={"context": name}).json()["values"]
    assert admin.get(f"/users/{member['slug']}").json()["name"] == name


def test_a_write_can_succeed_without_effect(box, state, admin):
    box.faults.append(Fault(no_effect=True, method="DELETE"))
    response = admin.delete("/projects/WEB/permissions/users?name=ana")
    assert (response.status_code, response.headers["X-AUSERNAME"]) == (204, "admin")
    assert state.grants("WEB") == {"user:ana": "PROJECT_ADMIN"}


def test_a_deletable_group_can_have_read_only_members(state, admin):
    state.add_group("mixed", ["ana"], read_only=True, deletable=True)
    assert admin.values("/admin/groups?filter=mixed") == [{"name": "mixed", "deletable": True}]
    leaving = {"context": "ana", "itemName": "mixed"}
    assert admin.post("/admin/users/remove-group", json=leaving).status_code == 403


@pytest.mark.parametrize("hides", [False, True])
def test_an_inherited_level_in_a_search(box, admin, hides):
    box.quirks = Quirks(search_hides_lower_grants=hides)
    box.state.grant("WEB/site", "REPO_READ", user="ana")
    found = admin.names("/projects/WEB/repos/site/permissions/search?filterText=ana", "permission")
    assert found == (["PROJECT_ADMIN"] if hides else ["PROJECT_ADMIN", "REPO_READ"])
