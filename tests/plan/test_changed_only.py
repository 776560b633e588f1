import json

import pytest

from pulumi_bitbucket_dc.sandbox import Quirks
from tests.support.company import add_users

EDITS = {
    "grant": lambda it: it["projects"]["PAY"]["repos"]["ledger"]["groups"].update(ops="write"),
    "admin revoked": lambda it: it["projects"]["PAY"]["users"].pop("user001"),
    "member": lambda it: it["groups"]["ops"]["members"].remove("user399"),
    "details": lambda it: it["users"]["user002"].update(display_name="Two"),
    "joiner": lambda it: it["users"].update(fay={"email": "f@example.com"}),
}


@pytest.mark.parametrize("quirks", [Quirks(page_cap=15)])
@pytest.mark.parametrize("edit", EDITS)
def test_one_change_takes_few_requests_and_leaves_the_state_of_a_whole_run(server, roster, edit):
    names = add_users(server.state, 400)
    grants = {
        "users": {"user001": "admin"},
        "exclusive": True,
        "repos": {"ledger": {"groups": {"ops": "read"}}},
    }
    document = {
        "users": {name: {} for name in names},
        "groups": {"ops": {"members": names, "exclusive": True}},
        "projects": {"PAY": grants, "WEB": {"users": {"bo": "read"}}},
    }
    roster.apply(json.dumps(document))
    EDITS[edit](document)
    server.requests.clear()
    job = roster.apply(json.dumps(document), changed_only=True)
    assert len(server.writes) == 1
    assert len(server.requests) <= 20
    assert "Drift elsewhere was not looked for" in job.warnings[0]
    assert not roster.plan().is_needed


def test_drift_elsewhere_is_left_but_a_scope_made_exclusive_is_read_whole(server, roster):
    roster.apply("projects: {PAY: {users: {bo: read}}, WEB: {users: {bo: read}}}")
    server.state.revoke("WEB", user="bo")
    server.state.grant("PAY", "PROJECT_READ", user="cy")
    job = roster.apply(
        "projects: {PAY: {exclusive: true, users: {bo: read}}, WEB: {users: {bo: read}}}", changed_only=True
    )
    assert [str(it) for it in job.plan.steps] == ['revoke read on project PAY from user "cy"']
    assert roster.plan().plan.has_drift


def test_a_repository_that_is_no_longer_listed_falls_to_the_wildcard(server, roster):
    text = 'projects: {PAY: {repos: {"*": {groups: {ops: read}}LEDGER}}}'
    roster.apply(text.replace("LEDGER", ", ledger: {users: {bo: read}}"))
    assert not roster.plan(changed_only=True).is_needed
    roster.apply(text.replace("LEDGER", ""), changed_only=True)
    assert (
        server.state.grants("PAY/ledger") == server.state.grants("PAY/gateway") == {"group:ops": "REPO_READ"}
    )
    assert not roster.plan().is_needed
