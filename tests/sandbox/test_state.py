import pytest

from pulumi_bitbucket_dc.sandbox import Sandbox


def test_a_fresh_install():
    assert Sandbox(empty=True).state.dump() == {
        ("user", "admin"): ("Admin", "admin@example.com"),
        ("group", "stash-users"): True,
        ("member", "stash-users", "admin"): True,
        ("grant", "global", "user:admin"): "SYS_ADMIN",
        ("grant", "global", "group:stash-users"): "LICENSED_USER",
    }


def test_a_dump_lower_cases_names_and_covers_every_scope(state):
    before = state.dump()
    state.add_user("Fay", email=None)
    state.grant("~ana/NOTES", "REPO_READ", user="FAY")
    state.set_default("pay", "PROJECT_READ")
    assert dict(state.dump().items() - before.items()) == {
        ("user", "fay"): ("Fay", None),
        ("grant", "~ANA/notes", "user:fay"): "REPO_READ",
        ("default", "PAY"): "PROJECT_READ",
    }


@pytest.mark.parametrize(
    ("user", "scope", "level"),
    [
        ("di", "PAY/gateway", "REPO_WRITE"),
        ("di", "PAY", None),
        ("ed", "WEB/site", "REPO_WRITE"),
        ("bo", "PAY/ledger", "REPO_READ"),
        ("ana", "WEB/site", "REPO_ADMIN"),
        ("ana", "~ana/notes", "REPO_ADMIN"),
        ("bo", "~ana/notes", None),
        ("admin", "SRCH", "PROJECT_ADMIN"),
        ("ed", "DOC/handbook", "REPO_READ"),
        ("ed", "global", "LICENSED_USER"),
    ],
)
def test_effective_access_in_the_sample_company(state, user, scope, level):
    assert state.effective(user, scope) == level


def test_a_licence_decides_the_default_permission_but_masks_no_grant(state):
    state.add_user("fay")
    state.set_default("SRCH", "PROJECT_WRITE")
    assert [state.effective(user, "SRCH/indexer") for user in ("ed", "fay")] == ["REPO_WRITE", None]
    state.grant("SRCH", "REPO_CREATE", user="fay")
    assert state.effective("fay", "SRCH/indexer") == "REPO_WRITE"


@pytest.mark.parametrize(
    ("mistake", "error", "message"),
    [
        (lambda s: s.add_member("opz", "ana"), LookupError, 'no group "opz"'),
        (lambda s: s.grants("PAY/nope"), LookupError, 'no repository "PAY/nope"'),
        (lambda s: s.add_user("fay", groups=["opz"]), LookupError, 'no group "opz"'),
        (lambda s: s.add_user("ANA"), ValueError, "already a user"),
        (lambda s: s.rename_user("ana", "bo"), ValueError, "already a user"),
        (lambda s: s.rename_repository("PAY", "ledger", "gateway"), ValueError, "already a repository"),
        (lambda s: s.grant("PAY", "REPO_READ", user="ana"), ValueError, "not REPO_READ"),
        (lambda s: s.grant("PAY", "PROJECT_READ"), ValueError, "exactly one"),
        (lambda s: s.set_default("PAY", "REPO_CREATE"), ValueError, "not REPO_CREATE"),
    ],
)
def test_mistakes_are_named_and_change_nothing(state, mistake, error, message):
    before = state.dump()
    with pytest.raises(error, match=message):
        mistake(state)
    assert state.dump() == before
