from datetime import UTC, datetime, timedelta

import pytest

from pulumi_bitbucket_dc.api.errors import NotFoundError, UnexpectedAnswerError
from pulumi_bitbucket_dc.api.operations import events
from pulumi_bitbucket_dc.sandbox import Fault

SIGNED_IN = {"X-AUSERNAME": "admin"}


@pytest.fixture(autouse=True)
def _leaver(server):
    server.state.add_user("zed@example.com")


def test_tokens_are_listed_by_slug_without_their_secret_and_deleted(server, client):
    secret = server.state.add_token("zed@example.com", name="ci", permissions=["PROJECT_READ", "REPO_WRITE"])

    (token,) = client.list_user_tokens("zed_example.com")
    client.delete_user_token("zed_example.com", token.id)

    assert (token.name, token.level) == ("ci", "write")
    assert secret not in repr(token)
    assert server.state.user_tokens("zed@example.com") == []
    with pytest.raises(NotFoundError):
        client.delete_user_token("zed_example.com", token.id)


@pytest.mark.parametrize("parameter", ["user", "userName"])
def test_only_the_named_users_keys_are_listed_and_deleted(server, client, parameter):
    server.state.quirks = type(server.quirks)(ssh_user_parameter=parameter)
    mine = server.state.add_ssh_key("admin", "ssh-ed25519 AAAA mine")
    theirs = server.state.add_ssh_key("zed@example.com", "ssh-ed25519 BBBB theirs")

    assert [key.id for key in client.list_ssh_keys("zed@example.com")] == [theirs.id]
    for key in (mine, theirs):
        client.delete_ssh_key("zed@example.com", key.id)

    assert [key.id for key in client.list_ssh_keys("ADMIN")] == [mine.id]
    assert client.list_ssh_keys("zed@example.com") == []


@pytest.mark.parametrize("callers", [[], [{"id": 1}]])
def test_a_server_that_ignores_the_name_proves_nothing(server, client, callers):
    page = {"values": callers, "isLastPage": True}
    server.faults = [Fault(200, path="/ssh/keys", body=page, headers=SIGNED_IN)]

    with pytest.raises(UnexpectedAnswerError, match="caller's own"):
        client.delete_ssh_key("zed@example.com", 1)
    assert server.writes == []


def test_a_bare_404_for_an_unknown_user_shows_that_the_name_is_heeded(server, client):
    def refuse_strangers(request):
        is_stranger = request.query.get("user") and "zed" not in str(request.query["user"])
        server.faults = [Fault(404, body={"message": "No such user"}, headers=SIGNED_IN)] * bool(is_stranger)

    server.on_request = refuse_strangers

    assert client.list_ssh_keys("zed@example.com") == []
    assert server.requests[-1].status == 404


def test_the_audit_log_is_followed_to_its_last_page(client, monkeypatch):
    monkeypatch.setattr(events, "PAGE_SIZE", 2)
    for number in range(5):
        client.create_group(f"g{number}")

    listed = client.list_events(since=datetime.now(UTC) - timedelta(days=1))

    assert [it.affected_objects[0].name for it in listed] == ["g4", "g3", "g2", "g1", "g0"]


def test_an_audit_log_that_repeats_its_cursor_is_an_error(server, client):
    page = {"entities": [], "pagingInfo": {"lastPage": False, "nextPageCursor": "1,1"}}
    server.faults = [Fault(200, path="/auditing", body=page, headers=SIGNED_IN)]

    with pytest.raises(UnexpectedAnswerError, match="no next one"):
        list(client.list_events())
