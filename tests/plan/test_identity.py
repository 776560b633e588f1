"""Rule 10 where two things happen to one name."""

import pytest

from pulumi_bitbucket_dc.sandbox import Quirks

BO = "projects: {PAY: {users: {bo: read}}}\n"
hiding = pytest.mark.parametrize("quirks", [Quirks(inactive_users_listed=False)])


def causes(job):
    return {(it.stale.name, it.stale.cause) for it in job.stale}


def test_a_user_is_not_renamed_back_while_other_lines_use_the_new_name(server, roster):
    roster.apply("users: {bo: {}}")
    server.state.rename_user("bo", "bob")
    assert causes(roster.apply("users: {bo: {}}\n" + BO.replace("bo", "bob"))) == {("bo", "moved")}
    assert server.state.grants("PAY") == {"user:bob": "PROJECT_READ"}


def test_a_user_who_was_inactive_from_the_start_is_known_by_id(server, roster):
    server.state.disable_user("bo")
    roster.apply(BO)
    server.state.rename_user("bo", "bob")
    server.state.add_user("bo")
    assert causes(roster.apply()) == {("bo", "replaced")}
    assert server.state.grants("PAY") == {}


def test_a_namesake_can_be_accepted_while_inactive(server, roster):
    roster.apply(BO)
    server.state.delete_user("bo")
    server.state.add_user("bo", revive=False)
    server.state.disable_user("bo")
    roster.apply(accept="bo")
    server.state.enable_user("bo")
    assert not roster.apply().stale
    assert server.state.grants("PAY") == {"user:bo": "PROJECT_READ"}


@hiding
@pytest.mark.parametrize("disabled", ["bo", "bob"])
def test_a_hidden_user_costs_a_renamed_one_nothing(server, roster, disabled):
    roster.apply(BO)
    server.state.rename_user("bo", "bob")
    server.state.add_user("bo")
    roster.apply()
    server.state.disable_user(disabled)
    assert not roster.plan().plan.writes


def test_two_stale_names_of_one_repository_keep_what_both_gave(server, roster):
    old = "ledger: {users: {bo: read}}"
    roster.apply(f"projects: {{PAY: {{repos: {{{old}}}}}}}")
    server.state.rename_repository("PAY", "ledger", "books")
    roster.apply(f"projects: {{PAY: {{repos: {{{old}, books: {{users: {{cy: read}}}}}}}}}}")
    server.state.rename_project("PAY", "MONEY")
    assert not roster.plan().plan.writes


def test_a_managed_repository_can_be_named_inside_a_namesake_project(server, roster):
    roster.apply("projects: {PAY: {users: {cy: read}}, WEB: {repos: {site: {users: {cy: read}}}}}")
    server.state.rename_project("PAY", "OLD")
    server.state.rename_project("WEB", "PAY")
    roster.apply("projects: {PAY: {users: {cy: read}, repos: {site: {users: {bo: read}}}}}")
    assert server.state.grants("PAY/site") == {"user:bo": "REPO_READ"}
    assert server.state.grants("PAY") == {}
