import pytest

from pulumi_bitbucket_dc import AccessError
from pulumi_bitbucket_dc.sandbox import Fault
from tests.support.company import both_ways, make_admin_through_group, methods


def fay(**changes):
    return {"User:fay": {"name": "fay", "display_name": "Fay", "email": "fay@example.com", **changes}}


def test_a_new_user_takes_no_seat_unless_asked(server, direct):
    direct.up(fay())
    assert not server.state.is_licensed("fay")
    direct.up(fay() | {"User:gil": fay(name="gil", add_to_default_group=True)["User:fay"]})
    assert server.state.is_licensed("gil")


def test_a_generated_password_survives_updates_and_is_never_an_input(server, direct):
    direct.up(fay())
    password = server.state.user("fay").password
    direct.up(fay(display_name="Fay O."))
    direct.refresh()
    assert direct.state["User:fay"]["outputs"]["password"] == password == server.state.user("fay").password
    assert "password" not in direct.state["User:fay"]["inputs"]


def test_a_changed_password_clears_the_captcha(server, direct):
    direct.up(fay(password="one"))
    server.state.user("fay").captcha = True
    direct.up(fay(password="two"))
    assert (server.state.user("fay").password, server.state.user("fay").captcha) == ("two", False)


def test_notify_mails_an_invitation(server, direct):
    server.state.mail_server = False
    with pytest.raises(AccessError, match="notify needs a mail server"):
        direct.up(fay(notify=True))
    server.state.mail_server = True
    direct.up(fay(notify=True))
    assert "fay" in server.state.invitations
    assert "password" not in direct.state["User:fay"]["outputs"]


def test_erase_on_delete(server, direct):
    direct.up(fay(erase_on_delete=True))
    direct.destroy()
    assert server.state.is_erased("fay")


def test_a_changed_email_is_drift(server, direct):
    direct.up(fay())
    server.state.user("fay").email = "other@example.com"
    direct.refresh()
    direct.up(fay())
    assert server.state.user("fay").email == "fay@example.com"


@both_ways
def test_adoption_ignores_case_and_leaves_things_on_the_server(server, direct, monkeypatch):
    server.state.add_group("IaC_Read")
    server.state.add_user("Fay", "Fay", "fay@example.com", password="hers")
    with pytest.raises(AccessError, match="adopt=True"):
        direct.up({"Group:g": {"name": "iac_read"}})
    with pytest.raises(AccessError, match="adopt=True"):
        direct.up(fay())
    group = {"Group:g": {"name": "iac_read", "adopt": True}}
    direct.up(group | fay(adopt=True, password="declared"))
    assert not server.writes
    program = group | fay(adopt=True, password="declared", email="new@example.com")
    direct.up(program)
    assert (server.state.user("fay").email, server.state.user("fay").password) == ("new@example.com", "hers")
    direct.destroy()
    assert methods(server) == ["PUT"]

    direct.up(program)
    monkeypatch.setenv("BBACCESS_DELETE_ADOPTED", "true")
    direct.destroy()
    assert not server.state.user("fay")
    assert not server.state.has_group("iac_read")


def test_a_directory_user_can_be_granted_things_but_not_edited(server, direct):
    server.state.add_user("fay", "Fay", "fay@example.com", read_only=True)
    direct.up(
        fay(adopt=True) | {"ProjectPermission:p": {"project": "PAY", "user": "fay", "permission": "read"}}
    )
    assert server.state.grants("PAY") == {"user:fay": "PROJECT_READ"}
    for program in (
        fay(adopt=True, email="new@example.com"),
        {"GroupMembership:m": {"group": "ops", "user": "fay"}},
    ):
        with pytest.raises(AccessError, match="read-only directory"):
            direct.up(program)


@pytest.mark.parametrize("refreshed", [True, False])
def test_a_newcomer_with_a_managed_name_gets_nothing(server, direct, refreshed):
    direct.up(fay())
    server.state.rename_user("fay", "fay.old")
    server.state.add_user("fay", "Newcomer")
    server.requests.clear()
    if refreshed:
        direct.refresh()
    with pytest.raises(AccessError, match="another account"):
        direct.up(fay() | {"ProjectPermission:p": {"project": "PAY", "user": "fay", "permission": "admin"}})
    assert not server.writes
    direct.destroy()
    assert server.state.user("fay").display_name == "Newcomer"
    assert not server.state.user("fay.old")


@both_ways
def test_a_user_and_a_group_whose_creation_went_unanswered_are_ours(server, direct):
    fresh = server.state.dump()
    for path in ("/admin/users", "/admin/groups"):
        server.faults.append(Fault(method="POST", path=path, times=1, after=True, drop=True))
    direct.up(fay() | {"Group:g": {"name": "new"}})
    server.quirks = type(server.quirks)()
    direct.destroy()
    assert server.state.dump() == fresh


def test_the_account_in_use_and_its_group_are_protected(server, direct, monkeypatch):
    make_admin_through_group(server, monkeypatch)
    monkeypatch.setenv("BBACCESS_DELETE_ADOPTED", "true")
    boss, admins = {"name": "boss", "adopt": True}, {"name": "admins", "adopt": True}
    direct.up({"User:boss": boss, "Group:admins": admins})
    for program in [
        {"User:boss": boss},
        {"Group:admins": admins},
        {"User:boss": boss | {"name": "chief"}, "Group:admins": admins},
        {"User:boss": boss | {"password": "other"}, "Group:admins": admins},
    ]:
        with pytest.raises(AccessError, match="account in use"):
            direct.up(program)
    assert not server.writes


def test_a_group_that_the_program_still_grants_to_is_not_deleted(server, direct):
    grant = {"ProjectPermission:p": {"project": "PAY", "group": "new", "permission": "read"}}
    direct.up({"Group:g": {"name": "new"}} | grant)
    with pytest.raises(AccessError, match="still names it in project PAY"):
        direct.up(grant)
    assert server.state.grants("PAY") == {"group:new": "PROJECT_READ"}


def test_on_another_server_the_same_id_is_somebody_else(server, direct):
    direct.up(fay())
    direct.state["User:fay"]["outputs"]["server"] = "https://staging.example.com"
    server.state.rename_user("fay", "ceo")
    server.requests.clear()
    for operation in (direct.refresh, direct.destroy, lambda: direct.up(fay(email="new@example.com"))):
        with pytest.raises(AccessError, match="does not look like the server"):
            operation()
    assert not server.writes


@pytest.mark.parametrize("by_hand", [True, False])
def test_access_that_leaves_the_code_is_revoked_from_a_renamed_user(server, direct, by_hand):
    grant = {"ProjectPermission:p": {"project": "PAY", "user": "fay", "permission": "admin"}}
    direct.up(fay() | grant | {"GroupMembers:m": {"group": "ops", "users": ["fay", "bo"]}})
    if by_hand:
        server.state.rename_user("fay", "fay2")
        direct.refresh()
    direct.up(fay(name="fay" if by_hand else "fay2") | {"GroupMembers:m": {"group": "ops", "users": ["bo"]}})
    assert (server.state.grants("PAY"), server.state.members("ops")) == ({}, {"bo"})


def test_details_that_could_not_be_declared_are_repaired(server, direct):
    direct.up(fay())
    server.state.user("fay").email, server.state.user("fay").display_name = None, "F\u202by"
    direct.refresh()
    direct.refresh()
    direct.up(fay())
    assert server.state.dump()["user", "fay"] == ("Fay", "fay@example.com")


def test_what_is_bound_to_fail_fails_the_preview(server, direct):
    server.state.add_user("remote", read_only=True)
    direct.up(fay())
    for program, refusal in [
        (fay(name="bo"), "another account has that name"),
        ({"User:r": {"name": "remote", "adopt": True, "email": "x@example.com"}}, "read-only directory"),
        ({"User:n": {"name": "nobody", "adopt": True}}, "no user .nobody. to adopt"),
    ]:
        with pytest.raises(AccessError, match=refusal):
            direct.preview(program)


def test_reusing_a_deleted_users_name_is_warned_of(server, direct, capsys):
    server.state.delete_user("bo")
    direct.up(fay(name="bo"))
    assert "may get its grants back" in capsys.readouterr().err
