"""Resources outside a roster, on a server whose people come and go."""

import threading

import pytest

from pulumi_bitbucket_dc import AccessError, ProjectPermission
from pulumi_bitbucket_dc.sandbox import Fault, Quirks
from tests.support.company import add_users, methods

GRANT = {"ProjectPermission:bo": {"project": "PAY", "user": "bo", "permission": "admin"}}
REFUSING = pytest.mark.parametrize(
    "quirks",
    [Quirks(inactive_revocable=False), Quirks(inactive_revocable=False, inactive_users_listed=False)],
)


def access(**users):
    return {"ProjectAccess:pay": {"project": "PAY", "users": users}}


@pytest.mark.parametrize("quirks", [Quirks(), Quirks(inactive_users_listed=False)])
def test_an_inactive_users_grant_survives_a_refresh_and_is_revoked(server, direct):
    direct.up(GRANT)
    server.state.disable_user("bo")
    direct.refresh()
    direct.up({})
    assert server.state.grants("PAY") == {}


@REFUSING
def test_a_refused_deletion_stays_in_the_state(server, direct):
    direct.up(GRANT)
    server.state.disable_user("bo")
    with pytest.raises(AccessError, match="while the user is inactive"):
        direct.up({})
    server.state.enable_user("bo")
    direct.up({})
    assert server.state.grants("PAY") == {}


@REFUSING
def test_a_refused_removal_is_owed_through_refreshes(server, direct, capsys):
    direct.up(access(bo="admin", cy="read"))
    server.state.disable_user("bo")
    direct.up(access(cy="write"))
    assert 'Owed: revoke admin on project PAY from user "bo"' in capsys.readouterr().err
    direct.refresh()
    server.state.enable_user("bo")
    direct.refresh()
    direct.up(access(cy="write"))
    assert server.state.grants("PAY") == {"user:cy": "PROJECT_WRITE"}
    assert not direct.preview(access(cy="write"))


def test_a_removal_without_effect_fails(server, direct):
    direct.up(GRANT)
    server.faults.append(Fault(no_effect=True, method="DELETE"))
    with pytest.raises(AccessError, match="still lists it"):
        direct.destroy()
    assert direct.state


@pytest.mark.parametrize("quirks", [Quirks(invited_join_default_group=True)])
def test_an_invited_user_takes_no_seat_unasked(server, direct):
    direct.up({"User:fay": {"name": "fay", "display_name": "Fay", "email": "f@example.com", "notify": True}})
    assert not server.state.is_licensed("fay")


def test_an_outer_space_counts_only_where_the_server_has_that_name(server, direct):
    server.state.add_group(" qa team")
    direct.up({"ProjectAccess:pay": {"project": "PAY", "groups": {" qa team": "read", "ops ": "read"}}})
    assert set(server.state.grants("PAY")) == {"group: qa team", "group:ops"}


def test_a_default_of_admin_is_drift(server, direct):
    program = {"ProjectAccess:pay": {"project": "PAY", "default": "read"}}
    direct.up(program)
    server.state.set_default("PAY", "PROJECT_ADMIN")
    direct.refresh()
    direct.up(program)
    assert server.state.default("PAY") == "PROJECT_READ"


def test_the_resources_of_a_run_share_their_reads(server, direct):
    names = add_users(server.state, 60)
    program = {f"GroupMembership:{it}": {"group": "ops", "user": it} for it in names}
    program |= {
        f"ProjectPermission:{it}": {"project": "PAY", "user": it, "permission": "read"} for it in names
    }
    direct.up(program)
    assert len(methods(server)) == 120
    assert len(server.requests) < 120 + 35
    server.requests.clear()
    direct.refresh()
    assert len(server.requests) < 35
    assert len(direct.state) == 120


def test_a_shared_read_does_not_outlive_a_removal(server, direct):
    server.state.grant("PAY", "PROJECT_READ", user="bo")
    direct.up(access(bo="read"))
    cy = {"ProjectPermission:cy": {"project": "PAY", "user": "cy", "permission": "read"}}
    bo = {"ProjectPermission:bo": {"project": "PAY", "user": "bo", "permission": "read"}}
    direct.up(cy | access() | bo)
    assert set(server.state.grants("PAY")) == {"user:bo", "user:cy"}


def test_a_grant_that_is_declared_while_it_is_being_deleted_is_made_again(server, direct):
    def declare():
        provider = ProjectPermission._provider_class()
        provider.create(provider.check({}, *GRANT.values()).inputs)

    def meanwhile(request):
        if request.method == "DELETE":
            other.start()
            other.join(timeout=0.2)

    direct.up(GRANT)
    other, server.on_request = threading.Thread(target=declare), meanwhile
    direct.up({})
    other.join()
    assert server.state.grants("PAY") == {"user:bo": "PROJECT_ADMIN"}
