import json
import re
from pathlib import Path

import pytest

from pulumi_bitbucket_dc import Client, Level
from pulumi_bitbucket_dc.api import errors
from pulumi_bitbucket_dc.sandbox import Fault, Quirks, Sandbox
from tests.support.company import add_users, both_ways, methods

SPEC = Path(__file__).parents[3] / "shared/bitbucket/openapi.json"


def names(records):
    return {record.name for record in records}


def use_every_operation(client):
    client.create_user("a+b@c d", "A & B", "ab@example.com", "p&ss=word")
    assert client.update_user("a+b@c d", "AB", "new@example.com").email == "new@example.com"
    assert client.rename_user("a+b@c d", "ab").name == "ab"
    client.set_password("ab", "other")
    client.clear_captcha("ab")
    assert client.get_user_by_slug(client.find_user("AB").slug).display_name == "AB"
    client.create_group("qa/mobile #1")
    client.add_members("qa/mobile #1", ["ab", "bo"])
    client.add_to_groups("ab", ["ops"])
    client.remove_member("qa/mobile #1", "bo")
    assert names(client.list_members("qa/mobile #1")) == {"ab"}
    assert "bo" in names(client.list_non_members("qa/mobile #1"))
    assert names(client.list_groups_of("ab")) == {"ops", "qa/mobile #1"}
    assert "devs" in names(client.list_groups_without("ab"))
    assert names(client.list_groups()) == set(client.list_group_names())
    for scope, level in {
        "global": "create-project",
        "PAY": "create-repo",
        "PAY/ledger": Level.REPO_WRITE,
    }.items():
        client.grant(scope, level, users=["ana", "bo", "cy"], groups=["ops", "devs"])
        client.revoke(scope, users=["ana"])
        client.revoke(scope, groups=["devs"])
        assert "ana" in names(client.list_users_without_permission(scope))
        assert "devs" in names(client.list_groups_without_permission(scope))
        client.revoke(scope, users=["bo"], groups=["ops"])
        assert names(it.user for it in client.list_user_permissions(scope)) - {"admin"} == {"cy"}
        assert names(it.group for it in client.list_group_permissions(scope)) <= {"stash-users"}
    assert {it.permission for it in client.search_permissions("PAY/ledger", "cy")} >= {"REPO_WRITE"}
    assert len(client.list_directories()) >= 1
    client.delete_group("qa/mobile #1")
    client.delete_user("ab")
    client.validate_erasure("ab")
    assert client.erase_user("ab")


def test_every_operation_works(server, client):
    use_every_operation(client)
    assert server.state.is_erased("ab")
    assert client.whoami() == "admin"
    assert client.get_server_info().version
    assert client.get_licence().status.current_number_of_users == 4
    assert client.get_repository("pay", "Ledger").project.key == client.get_project("pay").key == "PAY"


@pytest.mark.skipif(not SPEC.exists(), reason="Atlassian's openapi.json is not beside this checkout")
def test_all_of_the_permission_management_api_is_covered(server, client):
    use_every_operation(client)
    called = {f"{request.method} {request.path}" for request in server.requests}
    documented = [
        f"{method.upper()} {re.sub('{.*?}', '[^/]+', path.removeprefix('/api/latest'))}"
        for path, operations in json.loads(SPEC.read_text())["paths"].items()
        for method, operation in operations.items()
        if "Permission Management" in operation["tags"]
    ]
    assert len(documented) >= 38
    assert [it for it in documented if not any(re.fullmatch(it, call) for call in called)] == []


@both_ways
def test_a_name_is_matched_exactly_at_any_page(server, client):
    for number in range(30):
        server.state.add_group(f"a-team-{number}")
    server.state.add_group("Team")
    assert client.find_group("team").name == "Team"
    assert client.find_group("tea") is None
    assert client.find_user("example") is None


def test_long_batches_are_split(server, client):
    users = [server.state.add_user(f"{'é' * 40}{number}").name for number in range(100)]
    client.grant("PAY", "read", users=users)
    assert len(server.state.grants("PAY")) == 100
    client.revoke("PAY", users=users)
    assert not server.state.grants("PAY")


@pytest.mark.parametrize("before", [None, "PROJECT_READ", "PROJECT_WRITE"])
@pytest.mark.parametrize("after", [None, "PROJECT_READ", "PROJECT_WRITE"])
def test_default_permission(server, client, before, after):
    client.set_default_permission("PAY", "read" if before else None)
    client.set_default_permission("PAY", before)
    client.set_default_permission("PAY", after)
    assert client.get_default_permission("PAY") == server.state.default("PAY") == after


def test_a_context_path_and_a_trailing_slash():
    with Sandbox(context_path="/bitbucket", quirks=Quirks(page_cap=2)) as server:
        add_users(server.state, 5)
        assert len(Client(server.url + "/", username="admin", password="admin").list_users("user0")) == 5


def test_a_write_is_never_sent_through_a_redirect(server, client):
    server.state.rename_repository("PAY", "ledger", "books")
    with pytest.raises(errors.MovedError, match="PAY/books"):
        client.grant("PAY/ledger", "read", users=["bo"])
    assert not server.state.grants("PAY/books")


def test_errors_say_what_to_do(server, client):
    server.state.seats = 4
    with pytest.raises(errors.LicenceFullError, match="free a seat"):
        client.create_user("new", "New", "new@example.com", "p", add_to_default_group=True)
    with pytest.raises(errors.TokenNotAllowedError, match="basic authentication or OAuth"):
        Client(token=server.state.add_token("admin")).create_group("new")
    with pytest.raises(errors.NoSuchRepositoryError):
        client.list_user_permissions("PAY/nope")
    server.state.public_access = True
    with pytest.raises(errors.AuthenticationError, match="token may have expired"):
        Client(token="expired").list_projects()
    server.state.basic_auth = False
    with pytest.raises(errors.BasicAuthDisabledError, match="turn it on"):
        client.list_users()


@pytest.mark.parametrize("fault", [{"drop": True}, {"status": 504}])
def test_a_write_whose_answer_is_lost_succeeds(server, client, fault):
    fresh = server.state.dump()
    for method, write in [
        ("POST", lambda: client.create_group("new")),
        ("POST", lambda: client.create_user("new", "New", "new@example.com", "p")),
        ("POST", lambda: client.rename_user("new", "newer")),
        ("POST", lambda: client.add_members("new", ["newer"])),
        ("POST", lambda: client.remove_member("new", "newer")),
        ("DELETE", lambda: client.delete_group("new")),
        ("DELETE", lambda: client.delete_user("newer")),
        ("POST", lambda: client.erase_user("newer")),
    ]:
        server.faults.append(Fault(method=method, times=1, after=True, **fault))
        server.requests.clear()
        write()
        assert methods(server) == [method, method]
    assert server.state.dump() == fresh


def test_somebody_elses_user_is_still_a_conflict_after_a_lost_answer(server, client):
    server.faults.append(Fault(method="POST", times=1, drop=True))
    with pytest.raises(errors.ConflictError):
        client.create_user("ana", "Another Ana", "another@example.com", "p")
