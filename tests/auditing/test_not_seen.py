import pytest

from pulumi_bitbucket_dc.api.client import Client
from pulumi_bitbucket_dc.api.errors import UnexpectedAnswerError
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
    answer = audit(token, repo="WEB/site")

    assert levels(answer) == {"admin": "admin", "ana": "admin", "ed": "write"}
    assert {row.status for row in answer.access} == {Status.UNSEEN}
    assert not answer.complete
    assert not_seen(answer) == {
        "global",
        "The licences of users were not seen.",
        "The times of sign-ins were not seen.",
    }


def test_nothing_is_concluded_from_what_was_not_seen(token):
    answer = audit(token)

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


def test_a_repository_renamed_during_the_audit_is_not_seen(box, client):
    def rename(request):
        with box.state.lock:
            if "/permissions/" in request.path and box.on_request:
                box.on_request = None
                box.state.rename_repository("PAY", "ledger", "books")

    box.on_request = rename

    assert not_seen(audit(client)) == {"PAY/ledger"}


def test_a_login_page_is_an_error_and_not_a_gap(box, client):
    box.faults = [Fault(302, path="/ledger/permissions", headers={"Location": "/login"})]

    with pytest.raises(UnexpectedAnswerError, match="redirected"):
        audit(client)
