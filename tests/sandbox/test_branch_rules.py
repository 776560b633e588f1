import json

import pytest

from .conftest import public_key

PROJECT = "/rest/branch-permissions/2.0/projects/PAY/restrictions"
REPOSITORY = "/rest/branch-permissions/latest/projects/PAY/repos/ledger/restrictions"
RULE = {"type": "no-deletes", "matcher": {"id": "refs/heads/main", "type": {"id": "BRANCH"}}}
MAIN = ("no-deletes", "refs/heads/main", "BRANCH")


def test_posting_again_keeps_the_id_and_replaces_the_exemptions(admin, state):
    key = state.add_access_key("PAY", public_key(1), "PROJECT_WRITE")
    first = admin.post(PROJECT, json=RULE | {"users": ["ANA"], "accessKeys": [key.id]}).json()
    assert state.dump()["rule", "PAY", *MAIN] == {"user:ana", f"key:{public_key(1, '')}"}
    second = admin.post(PROJECT, json=RULE | {"groups": ["OPS"]}).json()
    assert (second["id"], second["groups"]) == (first["id"], ["ops"])
    assert state.branch_rules("PAY") == {MAIN: {"group:ops"}}


def test_the_documented_exemption_fields_store_nothing(admin, state):
    assert admin.post(PROJECT, json=RULE | {"userSlugs": ["ana"], "groupNames": ["ops"]}).status_code == 200
    assert state.branch_rules("PAY") == {MAIN: set()}


def test_a_repository_lists_and_deletes_its_projects_rules(admin, state):
    rule = state.add_branch_rule("PAY", "from-a-plugin", "#", "DEFAULT_BRANCH")
    admin.post(REPOSITORY, json=RULE)
    assert [scope["type"] for scope in admin.names(REPOSITORY, "scope")] == ["PROJECT", "REPOSITORY"]
    assert admin.names(f"{REPOSITORY}?matcherType=BRANCH", "type") == ["no-deletes"]
    assert admin.names(PROJECT, "type") == ["from-a-plugin"]
    assert admin.delete(f"{REPOSITORY}/{rule.id}").status_code == 204
    assert state.branch_rules("PAY") == {}
    state.remove_branch_rule("PAY/ledger", *MAIN)
    assert admin.values(REPOSITORY) == []


@pytest.mark.parametrize(
    "mistake",
    [
        {"users": ["nope"]},
        {"accessKeys": [9]},
        {"type": "nope"},
        {"matcher": {"id": "x", "type": {"id": "X"}}},
    ],
)
def test_a_bad_rule_is_refused(admin, state, mistake):
    assert admin.post(PROJECT, json=RULE | mistake).status_code == 400
    assert state.branch_rules("PAY") == {}


def test_an_array_needs_the_bulk_media_type(admin, state, contrary):
    def bulk(*rules):
        headers = {"Content-Type": "application/vnd.atl.bitbucket.bulk+json"}
        return admin.post(PROJECT, data=json.dumps(rules), headers=headers)

    assert admin.post(PROJECT, json=[RULE]).status_code == 400
    assert bulk(RULE, RULE | {"users": ["nope"]}).status_code == 400
    assert bool(state.branch_rules("PAY")) == contrary
    assert [rule["type"] for rule in bulk(RULE, RULE | {"type": "read-only"}).json()] == [
        "no-deletes",
        "read-only",
    ]


def test_a_missing_group_and_a_missing_rule(admin, contrary):
    responses = [admin.post(PROJECT, json=RULE | {"groups": ["nope"]}), admin.delete(f"{PROJECT}/99")]
    assert [response.status_code for response in responses] == ([200, 404] if contrary else [400, 204])


def test_a_record_names_the_api(box, admin):
    admin.get(PROJECT)
    assert box.requests[0].path == "/branch-permissions/projects/PAY/restrictions"
    assert admin.get("/branch-permissions/projects/PAY/restrictions").status_code == 404
