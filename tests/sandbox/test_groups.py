import pytest


def add(api, group, *users):
    return api.post("/admin/groups/add-users", json={"group": group, "users": users})


def remove(api, group, user):
    return api.post("/admin/users/remove-group", json={"context": user, "itemName": group})


def test_a_group_keeps_its_spelling_and_is_unique_without_case(admin):
    assert admin.post("/admin/groups?name=QA/Mobile").json() == {"name": "QA/Mobile", "deletable": True}
    assert admin.refusal("POST", "/admin/groups?name=qa/mobile") == (409, "IntegrityException")
    assert admin.values("/groups?filter=mob") == ["QA/Mobile"]
    assert admin.delete("/admin/groups?name=qa/MOBILE").status_code == 200
    assert admin.refusal("DELETE", "/admin/groups?name=qa/mobile") == (404, "NoSuchGroupException")


def test_membership_reads_the_same_from_both_sides(admin):
    assert (add(admin, "OPS", "Ana", "di").content, remove(admin, "ops", "bo").content) == (b"", b"")
    assert admin.post("/admin/users/add-groups", json={"user": "ana", "groups": ["interns"]}).ok
    assert admin.names("/admin/groups/more-members?context=ops") == ["ana", "cy", "di"]
    assert admin.names("/admin/groups/more-non-members?context=ops") == ["admin", "bo", "ed", "gus"]
    assert admin.names("/admin/users/more-members?context=ana") == ["interns", "ops", "stash-users"]
    assert admin.names("/admin/users/more-non-members?context=ana") == ["ldap-staff"]


@pytest.mark.parametrize("kind", ["groups", "users"])
def test_the_members_of_something_missing_are_an_empty_page(admin, kind):
    assert admin.values(f"/admin/{kind}/more-members?context=nope") == []


@pytest.mark.parametrize("change", [add, remove])
@pytest.mark.parametrize(("group", "user", "missing"), [("nope", "ana", "Group"), ("ops", "hal", "User")])
def test_a_change_names_what_is_missing(admin, change, group, user, missing):
    response = change(admin, group, user)
    assert response.status_code == 404
    assert response.json()["errors"][0]["exceptionName"].endswith(f".user.NoSuch{missing}Exception")


def test_a_licensed_group_takes_no_more_members_than_there_are_seats(admin, state):
    state.add_user("u1")
    state.add_user("u2")
    state.seats = 8
    assert add(admin, "stash-users", "u1", "u2").status_code == 403
    assert add(admin, "ops", "u1", "u2").status_code == 200
    assert add(admin, "stash-users", "u1").status_code == 200


def test_a_group_of_higher_rank_is_out_of_reach(deputy, state):
    state.add_group("root", ["ana"])
    state.grant("global", "SYS_ADMIN", group="root")
    assert add(deputy, "root", "bo").status_code == 403
    assert remove(deputy, "root", "ana").status_code == 403
    assert deputy.delete("/admin/groups?name=root").status_code == 403


def test_the_only_group_that_gives_ones_rights_cannot_be_left_or_deleted(deputy, state):
    assert remove(deputy, "ops", "bo").status_code == 409
    assert deputy.delete("/admin/groups?name=ops").status_code == 409
    state.grant("global", "ADMIN", user="bo")
    assert remove(deputy, "ops", "bo").status_code == 200
