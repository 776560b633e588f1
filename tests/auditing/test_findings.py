import pytest

from pulumi_bitbucket_dc.auditing.run import audit


@pytest.fixture
def found(client):
    return lambda kind, **question: [it for it in audit(client, **question).findings if it.kind == kind]


def test_grants_of_deleted_users(box, found):
    box.state.add_user("o'neil; x")
    box.state.grant("WEB", "PROJECT_READ", user="o'neil; x")
    box.state.delete_user("o'neil; x")

    findings = found("deleted-user")

    listed = [("hal", "PAY/gateway"), ("o'neil; x", "WEB")] if box.quirks.deleted_users_listed else []
    assert [(it.user, it.scope) for it in findings] == listed
    assert found("deleted-user", user="o'neil; x")[0].cure.endswith("""erase 'o'"'"'neil; x'""")


@pytest.mark.parametrize("question", [{}, {"repo": "WEB/site"}])
def test_grants_of_deleted_groups(box, found, question):
    box.state.delete_group("interns")

    listed = [("interns", "WEB/site")] if box.quirks.group_grants_linger else []
    assert [(it.group, it.scope) for it in found("deleted-group", **question)] == listed
    assert found("empty-group", **question) == []


def test_dormant_accounts(box, found, days_ago):
    state = box.state
    state.grant("global", "ADMIN", group="ops")
    state.user("bo").last_login = days_ago(200)
    state.user("di").last_login = days_ago(91)
    state.user("ed").last_login = days_ago(89)
    state.add_user("never", groups=["stash-users"]).created = days_ago(100)
    state.add_user("newcomer", groups=["stash-users"])
    state.add_user("unlicensed", last_login=days_ago(500))

    assert [it.message for it in found("dormant-admin")] == [
        'Administrator "bo" has not signed in for 200 days.'
    ]
    assert [it.message for it in found("dormant-user")] == [
        'Licence holder "di" has not signed in for 91 days.',
        'Licence holder "never" has no sign-in on record.',
    ]
    assert [it.user for it in found("dormant-user", dormant_days=30)] == ["di", "ed", "never"]


def test_direct_grants_that_a_group_covers(box, found):
    state = box.state
    state.grant("PAY/ledger", "REPO_READ", user="bo")
    state.grant("PAY/ledger", "REPO_WRITE", user="cy")
    state.grant("global", "LICENSED_USER", user="di")
    state.add_group("root", ["ana"])
    state.grant("global", "ADMIN", group="root")

    assert [(it.user, it.group, it.scope) for it in found("redundant-grant")] == [
        ("di", "stash-users", "global"),
        ("bo", "ops", "PAY/ledger"),
    ]


def test_empty_groups_that_hold_grants(box, found):
    box.state.add_group("idle")
    box.state.remove_member("interns", "ed")

    assert [it.message for it in found("empty-group")] == [
        'Group "interns" is empty, and holds write on WEB/site.'
    ]


def test_projects_without_an_administrator_who_can_sign_in(box, found):
    state = box.state
    state.add_group("nobody")
    state.add_user("unlicensed")
    state.grant("PAY", "PROJECT_ADMIN", group="ops")
    state.grant("DOC", "PROJECT_ADMIN", group="nobody")
    state.grant("SRCH", "PROJECT_ADMIN", user="unlicensed")
    assert [it.scope for it in found("no-project-admin")] == ["DOC", "SRCH"]

    state.delete_user("ana")
    assert [it.scope for it in found("no-project-admin")] == ["DOC", "SRCH", "WEB", "~ANA"]


def test_public_repositories_name_the_switch(box, found):
    box.state.add_project("OSS", public=True)
    box.state.add_repository("OSS", "tool")

    assert [(it.scope, it.cure.rpartition(" on ")[2]) for it in found("public-repository")] == [
        ("DOC/handbook", "repository DOC/handbook."),
        ("OSS/tool", "project OSS."),
    ]


def test_default_write(box, found):
    box.state.set_default("PAY", "PROJECT_WRITE")
    box.state.set_default("WEB", "PROJECT_READ")

    assert [it.scope for it in found("default-write")] == ["PAY"]
    assert [it.scope for it in found("default-write", repo="PAY/ledger")] == ["PAY"]
    assert found("default-write", project="WEB") == []


def test_grants_without_a_licence(box, found):
    box.state.add_user("zoe", groups=["ops"])
    box.state.add_user("idle")

    assert [it.user for it in found("unlicensed-user")] == ["zoe"]


@pytest.mark.parametrize(
    ("seats", "use", "cure"),
    [(None, "7, with no limit", "None"), (25, "7 of 25", "None"), (7, "7 of 7", "Free")],
)
def test_seats(box, found, seats, use, cure):
    box.state.seats = seats

    (finding,) = found("licence-seats")

    assert finding.message == f"Licence seats in use: {use}."
    assert finding.cure.startswith(cure)


def test_a_question_about_a_user_has_only_that_users_findings(box, client):
    for user in ("bo", "cy"):
        box.state.grant("PAY/ledger", "REPO_READ", user=user)

    assert [(it.kind, it.user) for it in audit(client, user="Bo").findings] == [("redundant-grant", "bo")]


def test_a_default_of_admin_is_seen(box, client, found):
    box.state.set_default("PAY", "PROJECT_ADMIN")

    assert [it.message for it in found("default-write")] == [
        "The default permission of project PAY lets every licensed user administer it."
    ]
    assert [row.level for row in audit(client, user="ed", repo="PAY/ledger").access] == ["admin"]


def test_an_inactive_user_is_not_deleted(box, client):
    box.state.add_member("ops", "di")
    box.state.disable_user("di")

    answer = audit(client, user="di", project="PAY")

    assert "erase" not in " ".join(it.cure for it in audit(client).findings if it.user == "di")
    if box.quirks.inactive_users_listed:
        assert [it.message for it in answer.findings] == [
            'Inactive user "di" still holds write on PAY/gateway.',
            'Inactive user "di" is still in group "ops".',
        ]
        assert [(row.level, row.status) for row in answer.access] == [
            (level, "inactive") for level in ("read", "write", "read")
        ]
    else:
        assert [it.kind for it in answer.findings] == ["not-seen", "inactive-user"]
