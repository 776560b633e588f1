"""Resources outside a roster, in projects and repositories that are moved by hand."""

import pytest

from pulumi_bitbucket_dc import AccessError
from tests.support.company import both_ways, public_key

LEDGER = {"project": "PAY", "repository": "ledger"}
MAIN = ("no-deletes", "refs/heads/main", "BRANCH")
RULE = {**LEDGER, "branch": "main", "type": "no-deletes"}
PROGRAM = {
    "BranchRule:main": RULE,
    "AccessKey:ci": {**LEDGER, "public_key": public_key(1), "permission": "write"},
    "RepoPermission:bo": {**LEDGER, "user": "bo", "permission": "admin"},
}


def held(server, scope):
    return [server.state.branch_rules(scope), server.state.access_keys(scope), server.state.grants(scope)]


def replace_ledger(server):
    server.state.rename_repository("PAY", "ledger", "books")
    server.state.add_repository("PAY", "ledger")


@both_ways
def test_a_removal_follows_the_repository_and_spares_its_namesake(server, direct):
    direct.up(PROGRAM)
    replace_ledger(server)
    server.state.add_branch_rule("PAY/ledger", *MAIN)
    direct.destroy()
    assert not any(held(server, "PAY/books"))
    assert MAIN in server.state.branch_rules("PAY/ledger")


def test_a_removal_follows_a_new_project_key(server, direct, client):
    direct.up(PROGRAM | {"ProjectPermission:cy": {"project": "PAY", "user": "cy", "permission": "read"}})
    client.update_project("PAY", new_key="FIN")
    direct.destroy()
    assert not any(held(server, "FIN/ledger") + held(server, "FIN"))


def test_nothing_is_removed_from_the_namesake_of_a_deleted_repository(server, direct):
    direct.up(PROGRAM)
    server.state.delete_repository("PAY", "ledger")
    server.state.add_repository("PAY", "ledger")
    server.state.add_branch_rule("PAY/ledger", *MAIN)
    direct.destroy()
    assert MAIN in server.state.branch_rules("PAY/ledger")


def test_a_namesake_gets_nothing_until_it_is_accepted(server, direct, monkeypatch):
    direct.up(PROGRAM)
    replace_ledger(server)
    with pytest.raises(AccessError, match=r"moved to PAY/books.*BBACCESS_ACCEPT=PAY/ledger"):
        direct.refresh()
    monkeypatch.setenv("BBACCESS_ACCEPT", "PAY/ledger")
    direct.refresh()
    direct.up(PROGRAM)
    assert all(held(server, "PAY/ledger") + held(server, "PAY/books"))


def test_a_renamed_resource_lifts_no_rule_from_a_repository_that_has_moved(server, direct):
    direct.up({"BranchRule:old": RULE})
    replace_ledger(server)
    with pytest.raises(AccessError, match="moved to PAY/books"):
        direct.up({"BranchRule:new": RULE})
    assert MAIN in server.state.branch_rules("PAY/books")


def test_a_name_passes_to_another_repository_within_one_run(server, direct):
    def repository(name):
        return {"project": "PAY", "name": name, "adopt": True}

    direct.up({"Repository:first": repository("ledger"), "BranchRule:first": RULE})
    moved = {"Repository:first": repository("books"), "BranchRule:first": RULE | {"repository": "books"}}
    direct.up(moved | {"Repository:second": repository("ledger"), "BranchRule:second": RULE})
    direct.up(moved | {"Repository:second": repository("ledger")})
    assert [len(server.state.branch_rules(it)) for it in ("PAY/books", "PAY/ledger")] == [1, 0]


def test_a_removal_follows_one_move_after_another(server, direct, client):
    direct.up(PROGRAM)
    client.update_project("PAY", new_key="FIN")
    client.update_repository("FIN", "ledger", name="books")
    direct.destroy()
    assert not any(held(server, "FIN/books"))
