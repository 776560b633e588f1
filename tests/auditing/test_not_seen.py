import pytest

from pulumi_bitbucket_dc.api.client import Client
from pulumi_bitbucket_dc.api.errors import AuthenticationError, NoSuchUserError, UnavailableError
from pulumi_bitbucket_dc.api.pacing import Retries
from pulumi_bitbucket_dc.auditing.effective import Status
from pulumi_bitbucket_dc.auditing.run import audit
from pulumi_bitbucket_dc.sandbox import Fault

SIGNED_IN = {"X-AUSERNAME": "ana"}


@pytest.fixture
def token(box):
    """An HTTP access token for project WEB alone."""
    with Client(box.url, token=box.state.add_token("ana", project="WEB")) as client:
        yield client


def not_seen(answer):
    return {it.scope or it.group or it.message for it in answer.findings if it.kind == "not-seen"}


def levels(answer):
    return {row.user: row.level for row in answer.access}


def test_a_project_token_gets_its_project_and_is_told_the_rest(token):
    answer = audit(token, repo="WEB/site", people_only=True)

    assert levels(answer) == {"admin": "admin", "ana": "admin", "ed": "write"}
    assert {row.status for row in answer.access} == {Status.UNSEEN}
    assert not answer.complete
    assert not_seen(answer) == {
        "global",
        "The licences of users were not seen.",
        "The times of sign-ins were not seen.",
    }


def test_nothing_is_concluded_from_what_was_not_seen(token):
    answer = audit(token, people_only=True)

    assert {it.kind for it in answer.findings} == {"not-seen", "public-repository"}
    assert not_seen(answer) >= {"DOC", "Any projects and repositories hidden from the caller were not seen."}


@pytest.mark.parametrize(("option", "scope"), [("project", "PAY"), ("repo", "PAY/ledger")])
def test_a_scope_out_of_reach_is_not_seen(token, option, scope):
    answer = audit(token, **{option: scope})

    assert answer.access == []
    assert scope in not_seen(answer)


def test_a_repository_administrator_learns_the_grants_above(box):
    box.state.grant("PAY/ledger", "REPO_ADMIN", user="ed")

    with Client(box.url, username="ed", password="ed") as client:
        answer = audit(client, repo="PAY/ledger")

    assert levels(answer) == {"admin": "admin", "bo": "read", "cy": "read", "ed": "admin"}
    assert not_seen(answer) >= {"global", "PAY"}


def test_a_server_without_the_search_leaves_administrators_unseen(box, token):
    box.faults = [Fault(404, path="/permissions/search")]

    assert levels(audit(token, repo="WEB/site")) == {"ana": "admin", "ed": "write"}


def test_a_filter_that_the_server_ignores_makes_nobody_a_member(box, token):
    everyone = {"values": [{"name": "ana"}, {"name": "bo"}], "isLastPage": True}
    box.faults = [
        Fault(401, path="/admin/", headers=SIGNED_IN),
        Fault(200, path="/permissions/users", body={"values": [], "isLastPage": True}, headers=SIGNED_IN),
        Fault(200, path="/users", body=everyone, headers=SIGNED_IN),
    ]

    answer = audit(token, repo="WEB/site")

    assert "bo" not in levels(answer)
    assert "interns" in not_seen(answer)
    assert "empty-group" not in {it.kind for it in answer.findings}


def test_a_user_whom_the_caller_may_not_look_up_is_not_called_missing(box, token):
    box.faults = [Fault(401, path="/users", headers=SIGNED_IN)]

    answer = audit(token, user="bo", project="WEB")

    assert "Users whom no grant or group names were not seen." in not_seen(answer)


def test_a_caller_who_cannot_see_the_deleted_is_not_told_that_none_exists(box, token):
    box.state.delete_user("cy")

    with pytest.raises(NoSuchUserError, match="may not see whether one of that name is disabled or deleted"):
        audit(token, user="cy")


def test_a_repository_renamed_during_the_audit_is_not_seen(box, client):
    def rename(request):
        with box.state.lock:
            if "/ledger/" in request.path and box.on_request:
                box.on_request = None
                box.state.rename_repository("PAY", "ledger", "books")

    box.on_request = rename

    assert not_seen(audit(client)) == {"PAY/ledger"}


@pytest.fixture
def impatient(box):
    with Client(box.url, username="admin", password="admin", retries=Retries(2, 0.001)) as client:
        yield client


@pytest.mark.parametrize(
    "fault",
    [
        {"status": 500},
        {"status": 503},
        {"status": 302, "headers": {"Location": "/login"}},
        {"status": 200, "body": "<html>Log in</html>"},
        {"status": 200, "body": '{"values": [', "headers": SIGNED_IN},
        {
            "status": 200,
            "body": {"values": [{"permission": "REPO_NEW", "group": "ops"}], "isLastPage": True},
            "headers": SIGNED_IN,
        },
    ],
)
def test_one_scope_that_fails_is_a_gap_and_the_rest_is_covered(box, impatient, fault):
    box.faults = [Fault(**fault, path="/ledger/permissions")]

    answer = audit(impatient, user="di")

    assert not_seen(answer) == {"PAY/ledger"}
    assert answer.findings[0].cure.startswith("Remove the cause")
    assert ("PAY/gateway", "write") in {(row.scope, row.level) for row in answer.access}


@pytest.mark.parametrize(
    ("path", "gap"),
    [
        ("/keys/projects/WEB/ssh", "The access keys of project WEB"),
        ("/branch-permissions/projects/PAY/repos/ledger", "The branch rules of repository PAY/ledger"),
        ("/access-tokens/users/bo", 'The tokens of user "bo"'),
        ("/admin/license", "The licence's seats"),
        ("/admin/users/erasure", 'The account details of user "hal"'),
    ],
)
def test_any_other_list_that_fails_is_a_gap_of_its_own(box, client, path, gap):
    box.faults = [fault := Fault(500, path=path)]

    messages = [it.message for it in audit(client).findings if it.kind == "not-seen"]

    assert messages == ([f"{gap} were not seen."] if fault.strikes else [])
    assert fault.strikes or not box.quirks.deleted_users_listed


def test_a_listing_that_fails_is_asked_for_by_project(box, client):
    box.faults = [Fault(500, path="/repos", times=1)]

    answer = audit(client, user="di")

    assert not answer.complete
    assert "PAY/gateway" in {row.scope for row in answer.access}


@pytest.mark.parametrize(
    ("fault", "error"), [({"status": 503}, UnavailableError), ({"status": 401}, AuthenticationError)]
)
def test_a_server_that_is_lost_midway_is_an_error(box, impatient, fault, error):
    def lose(request):
        if "/permissions/" in request.path:
            box.faults = [Fault(**fault)]

    box.on_request = lose

    with pytest.raises(error):
        audit(impatient)


def test_a_caller_who_may_not_list_credentials_stops_asking_and_is_told_once(box):
    for number in range(100):
        box.state.add_user(f"u{number}")

    with Client(box.url, username="ana", password="ana") as client:
        answer = audit(client)

    (tokens,) = [it for it in answer.findings if it.message.startswith("The tokens of user")]
    assert tokens.message.endswith("and 103 more were not seen.")
    assert sum(it.path.startswith("/access-tokens/users") for it in box.requests) < 50
