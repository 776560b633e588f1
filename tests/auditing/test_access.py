import pytest

from pulumi_bitbucket_dc.api.errors import MovedError, NotFoundError
from pulumi_bitbucket_dc.auditing.effective import Status
from pulumi_bitbucket_dc.auditing.question import QuestionError
from pulumi_bitbucket_dc.auditing.run import audit
from pulumi_bitbucket_dc.sandbox import Fault


def levels(answer):
    return {(row.user, row.scope): row.level for row in answer.access}


def test_the_highest_level_comes_with_every_route(box, client):
    box.state.add_group("Devs", ["ana"])
    box.state.grant("PAY", "PROJECT_WRITE", group="Devs")
    box.state.grant("PAY/ledger", "REPO_READ", user="ana")

    (row,) = audit(client, user="ANA", repo="pay/Ledger").access

    assert (row.user, row.scope, row.level) == ("ana", "PAY/ledger", "write")
    assert row.via == ("group Devs: write on project PAY", "direct grant: read on PAY/ledger")


def test_a_default_permission_serves_every_licensed_user(box, client):
    box.state.set_default("SRCH", "PROJECT_READ")
    box.state.add_user("unlicensed")

    rows = audit(client, repo="SRCH/indexer").access

    assert [row.user for row in rows] == ["admin", "ana", "bo", "cy", "di", "ed", "gus"]
    assert {row.via[-1] for row in rows} == {"default permission of licensed users: read on project SRCH"}


@pytest.mark.parametrize(
    ("user", "repo", "level", "route"),
    [
        ("admin", "WEB/old-site", "admin", "direct grant: global sys-admin"),
        ("ana", "~ana/notes", "admin", "owner of personal project ~ANA"),
        ("ed", "DOC/handbook", "read", "public access: read on DOC/handbook"),
        ("ed", "SRCH/indexer", "write", "direct grant: create-repo on project SRCH"),
    ],
)
def test_implied_routes(box, client, user, repo, level, route):
    box.state.grant("SRCH", "REPO_CREATE", user="ed")

    (row,) = audit(client, user=user, repo=repo).access

    assert (row.level, row.via) == (level, (route,))


def test_the_owner_is_found_by_slug_when_the_project_names_none(box, client):
    bare = {"slug": "notes", "project": {"key": "~ANA"}}
    box.faults = [Fault(200, path="/repos/notes", times=1, body=bare, headers={"X-AUSERNAME": "admin"})]

    assert levels(audit(client, repo="~ana/notes"))["ana", "~ANA/notes"] == "admin"


def test_a_user_without_a_licence_cannot_use_the_grant(box, client):
    box.state.add_user("zoe", groups=["ops"])

    (row,) = audit(client, user="zoe", repo="PAY/ledger").access

    assert (row.level, row.status, row.status.usable) == ("read", Status.UNLICENSED, False)


def test_a_project_comes_with_its_repositories_and_nothing_else(client):
    assert levels(audit(client, project="web", user="ana")) == {
        ("ana", "WEB"): "admin",
        ("ana", "WEB/old-site"): "admin",
        ("ana", "WEB/site"): "admin",
    }


def test_a_project_supplies_the_key_of_a_bare_slug(client):
    assert audit(client, project="PAY", repo="ledger").access == audit(client, repo="PAY/ledger").access


@pytest.mark.parametrize("where", [{}, {"project": "PAY"}, {"repo": "PAY/gateway"}])
def test_a_deleted_user_is_shown_only_by_name(box, client, where):
    answer = audit(client, user="HAL", **where)

    lingering = [("hal", "PAY/gateway", "admin", Status.DELETED)] if box.quirks.deleted_users_listed else []
    assert [(row.user, row.scope, row.level, row.status) for row in answer.access] == lingering
    assert [finding.kind for finding in answer.findings] == ["deleted-user"]
    assert "hal" not in {row.user for row in audit(client, expand=True, **where).access}


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"user": "anna"}, 'there is no user "anna". Did you mean "ana"?'),
        ({"user": "anna", "repo": "PAY/ledger"}, 'there is no user "anna". Did you mean "ana"?'),
        ({"group": "opps"}, 'there is no group "opps". Did you mean "ops"?'),
        ({"project": "PAYS"}, 'there is no project PAYS. Did you mean "PAY"?'),
        ({"repo": "NOPE/ledger"}, "there is no project NOPE."),
        ({"repo": "PAY/leger"}, 'there is no repository PAY/leger. Did you mean "ledger"?'),
    ],
)
def test_what_does_not_exist_is_an_error(client, question, message):
    with pytest.raises(NotFoundError) as raised:
        audit(client, **question)

    assert str(raised.value) == f"Cannot audit: {message}"


def test_a_renamed_repository_is_an_error_that_gives_its_slug(box, client):
    box.state.rename_repository("PAY", "ledger", "books")

    with pytest.raises(MovedError, match="Cannot audit: repository PAY/ledger is now PAY/books"):
        audit(client, repo="PAY/ledger")


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"repo": "ledger"}, "KEY/slug"),
        ({"repo": "PAY/ledger", "project": "WEB"}, "is not in project WEB"),
        ({"repo": "PAY/../x"}, "not a repository slug"),
        ({"project": ""}, "not a project key"),
        ({"user": " "}, "cannot be empty"),
        ({"dormant_days": 0}, "1 day at the least"),
    ],
)
def test_a_malformed_question_is_refused_before_any_settings_are_needed(question, message):
    with pytest.raises(QuestionError, match=message):
        audit(**question)


def test_one_repository_costs_the_same_on_a_larger_server(box, client, add_teams):
    def requests_with(teams):
        add_teams(box.state, teams, users=0)
        box.requests.clear()
        assert levels(audit(client, repo="T0/r0"))["solo", "T0/r0"] == "write"
        return [request.path for request in box.requests]

    add_teams(box.state, [0], users=0)
    box.state.add_user("solo", groups=["team-0"])
    box.state.add_user("guest")
    box.state.grant("T0/r0", "REPO_READ", user="guest")
    client.whoami()
    few, many = requests_with(range(1, 4)), requests_with(range(4, 20))

    assert len(many) == len(few)
    assert {path.split("/")[2] for path in many if path.startswith("/projects/")} == {"T0"}
    assert "/repos" not in many


def test_a_licence_through_an_unrelated_group_is_found(box, client, add_teams):
    add_teams(box.state, range(5))
    box.state.add_user("guest")
    for user in ("u3-0", "guest"):
        box.state.grant("SRCH/indexer", "REPO_READ", user=user)

    statuses = {row.user: row.status for row in audit(client, repo="SRCH/indexer").access}

    assert statuses == {"admin": Status.LICENSED, "u3-0": Status.LICENSED, "guest": Status.UNLICENSED}


def test_the_whole_server_lists_people_only_where_they_are_named(client):
    answer = audit(client)

    assert not answer.expanded
    assert {key: level for key, level in levels(answer).items() if key[1] != "global"} == {
        ("di", "PAY/gateway"): "write",
        ("ana", "WEB"): "admin",
        ("ana", "~ANA"): "admin",
    }
    assert set(answer.access) < set(audit(client, expand=True).access)


def test_a_group_is_its_members_and_what_it_gives_them(box, client):
    box.state.grant("PAY/ledger", "REPO_ADMIN", user="bo")

    answer = audit(client, group="OPS")

    assert levels(answer) == {
        (user, scope): "read" for user in ("bo", "cy") for scope in ("PAY", "PAY/gateway", "PAY/ledger")
    }
    assert [str(it) for it in answer.grants] == ["group ops: read on project PAY"]
    assert [it.name.text for it in audit(client, group="ops", repo="WEB/site").people] == ["bo", "cy"]


def test_an_odd_key(box, client):
    box.state.add_project("CORE-SDK")
    box.state.grant("CORE-SDK", "PROJECT_READ", user="ed")

    assert levels(audit(client, project="core-sdk", user="ed")) == {("ed", "CORE-SDK"): "read"}


def test_the_answer_says_where_it_was_taken_under_either_name(box, client):
    answer = audit(client, people_only=True)

    assert answer.evidence.url == answer.estate.url == box.url
