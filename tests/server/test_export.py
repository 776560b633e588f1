import random

import pytest
import yaml

from pulumi_bitbucket_dc import AccessError
from pulumi_bitbucket_dc.model.branches import RULE_TYPES
from pulumi_bitbucket_dc.model.names import Kind
from pulumi_bitbucket_dc.roster.document import to_document, to_yaml
from pulumi_bitbucket_dc.sandbox import Fault
from pulumi_bitbucket_dc.server.export import export
from pulumi_bitbucket_dc.server.reader import Reader
from tests.support.company import both_ways, public_key

EVERY_KIND = {Kind.KEY, Kind.RULE, Kind.DETAIL}
NAMES = [
    *[
        "no",
        "007",
        "1e3",
        "0x1F",
        "12:30",
        "2027-03-31",
        "*",
        "<<",
        "=",
        "~",
        "null",
        "!x",
        "&a",
        "%2F",
        "@b",
        "#c",
        "-",
        "?",
        "|",
        ">",
        "{d}",
        "[e]",
        ",",
        "'",
        '"',
        "\\",
        "a/b",
        "a+b",
    ],
    *["name", "members", "users", "until", "x-y", "global", "group:a", "Zoë", "ß", "İ", "🤖", "Ω"],
    *[" qa team", "qa team", "qa team ", "a: b", "a #b", "tab\t", "two\nlines", "\xa0nbsp", "\ufeffmark"],
    *["a\u2028", "a\x85b", "\u202eflip", "n" * 255],
]
KEYS = ["CORE-SDK", "NO", "NULL", "GLOBAL", "X_1", "007", "A.B", "1E3"]
SLUGS = ["no", "007", "1.10", "null", "a_b.git", "-", "_old", "users", "branches", "zoë", "a+b", "~x"]
MATCHERS = [
    *[
        ("BRANCH", it)
        for it in ["refs/heads/main", "refs/heads/Main", "main", "refs/tags/v1", "refs/heads/no"]
    ],
    *[
        ("BRANCH", it)
        for it in ["refs/heads/<<", "refs/heads/a b", "refs/heads/refs/heads/x", "refs/heads/1.10"]
    ],
    *[("PATTERN", it) for it in ["*", "release/*", "main", "a:*", " padded", "any:", "model:production"]],
    *[("MODEL_BRANCH", "production"), ("MODEL_CATEGORY", "RELEASE"), ("MODEL_CATEGORY", "release")],
    *[("ANY_REF", "ANY_REF_MATCHER_ID"), ("DEFAULT_BRANCH", "#")],
]
TEXTS = [None, "", " padded ", "two\r\n \nlines\n", "true", "~", "x" * 300, "bell\a", "🤖"]


@pytest.fixture
def exported(client):
    return lambda *projects, **options: to_document(export(Reader(client), projects, **options))


def lay_out_awkwardly(state, dice):
    def some(choices, most):
        return dice.sample(choices, min(dice.randint(0, most), len(choices)))

    users, groups = dice.sample(NAMES, 10), dice.sample(NAMES, 8)
    for name in users:
        state.add_user(name, dice.choice(TEXTS), dice.choice(TEXTS), read_only=dice.random() < 0.2)
    for name in groups:
        state.add_group(name, some(users, 3), dice.random() < 0.2, deletable=dice.random() < 0.5)
        state.grant("global", "LICENSED_USER", group=name)
    places = {}
    for key in dice.sample(KEYS, 2):
        state.add_project(key, dice.random() < 0.5, name=f" {key} ", description=dice.choice(TEXTS))
        state.set_default(key, dice.choice([None, "PROJECT_READ", "PROJECT_ADMIN"]))
        places[key] = "PROJECT"
    for key in [*places, "~ana"]:
        for slug in some(SLUGS, 2):
            flags = dice.random() < 0.5, dice.random() < 0.5
            name, description = dice.choice(NAMES), dice.choice(TEXTS)
            made = state.add_repository(key, slug, *flags, name=name, description=description)
            made.default_branch = "refs/heads/" + dice.choice(["main", "1.10", "no", "a b"])
            places[f"{key}/{slug}"] = "REPO"
    for scope, prefix in places.items():
        for who in [*({"user": it} for it in some(users, 3)), *({"group": it} for it in some(groups, 3))]:
            state.grant(scope, f"{prefix}_{dice.choice(['READ', 'WRITE', 'ADMIN'])}", **who)
        state.add_scope_token(scope, f"{prefix}_READ")
        keys = [
            state.add_access_key(
                scope, text, f"{prefix}_{level}", label=dice.choice([None, "ci", "CI", *NAMES])
            )
            for text in some([*map(public_key, range(4)), "ssh-rsa unreadable"], 3)
            for level in [dice.choice(["READ", "WRITE", "ADMIN"])]
        ]
        for kind, matcher in some(MATCHERS, 6):
            type_ = dice.choice([*RULE_TYPES, "no-merges"])
            state.add_branch_rule(scope, type_, matcher, kind, some(users, 2), some(groups, 2), some(keys, 2))
    state.disable_user(users[0])
    state.delete_user(users[1])
    state.delete_group(groups[0])


@both_ways
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 25, 28, 38])
def test_any_export_validates_and_applies_with_no_write(server, roster, exported, seed):
    lay_out_awkwardly(server.state, random.Random(seed))
    document = exported(exclusive=seed % 4 != 0, kinds=EVERY_KIND if seed % 3 else ())
    text = to_yaml(document)
    assert yaml.safe_load(text) == document
    roster.apply(text)
    again = roster.plan()
    assert (again.refusals, again.plan.steps, server.writes) == ([], [], [])


def test_keys_rules_and_details_are_written_where_they_were_set(server, exported):
    state = server.state
    key = state.add_access_key("PAY", public_key(1, "ci@build"), "PROJECT_READ")
    state.add_access_key("PAY/ledger", public_key(2), "REPO_WRITE", label="ci@build")
    state.add_branch_rule("PAY", "read-only", "refs/heads/main", users=["bo"], keys=[key])
    state.add_branch_rule("PAY/ledger", "no-deletes", "release/*", "PATTERN")
    state.add_branch_rule("PAY/ledger", "no-deletes", "#", "DEFAULT_BRANCH")
    state.set_default("PAY", "PROJECT_ADMIN")
    document = exported("PAY", kinds=EVERY_KIND)
    names = {text: name for name, text in document["keys"].items()}
    assert sorted(names.values()) == ["ci@build", "ci@build-2"]
    project, first = document["projects"]["PAY"], names[public_key(1)]
    assert (project["name"], project["default"], project["keys"]) == ("PAY", "admin", {first: "read"})
    assert project["branches"] == {"main": {"read-only": {"users": ["bo"], "keys": [first]}}}
    assert project["repos"]["ledger"] == {
        "name": "ledger",
        "public": False,
        "forkable": True,
        "archived": False,
        "default_branch": state.repository("PAY", "ledger").default_branch.removeprefix("refs/heads/"),
        "keys": {names[public_key(2)]: "write"},
        "branches": {"release/*": ["no-deletes"]},
    }


def test_nothing_more_is_read_unless_it_is_asked_for(server, exported):
    server.state.add_access_key("PAY", public_key(1), "PROJECT_READ")
    assert "keys" not in str(exported(exclusive=True))
    assert [it.path for it in server.requests if it.path.endswith(("ssh", "restrictions", "branch"))] == []


def test_an_exclusive_export_watches_repositories_that_come_later(server, roster, exported):
    roster.apply(to_yaml(exported(exclusive=True, kinds={Kind.KEY})))
    server.state.add_repository("PAY", "later")
    server.state.grant("PAY/later", "REPO_ADMIN", user="bo")
    server.state.add_access_key("PAY/later", public_key(1), "REPO_WRITE")
    roster.apply()
    assert server.state.grants("PAY/later") == server.state.access_keys("PAY/later") == {}


def test_members_from_a_read_only_directory_are_not_managed(server, roster, exported):
    server.state.add_user("remote", read_only=True, groups=["devs"])
    server.state.add_group("staff", ["remote"], read_only=True, deletable=True)
    groups = (document := exported(exclusive=True))["groups"]
    assert "staff" not in groups
    assert groups["devs"] == {"members": ["ana"], "exclusive": True, "keep": ["remote"]}
    roster.apply(to_yaml(document))
    server.state.remove_member("devs", "remote")
    job = roster.plan()
    assert (job.plan.steps, job.refusals, job.warnings) == ([], [], [])


def test_a_disabled_user_is_named_only_where_silence_would_revoke(server, exported):
    server.state.grant("PAY", "PROJECT_WRITE", user="bo")
    server.state.disable_user("bo")
    assert "bo" not in to_yaml(exported())
    document = exported(exclusive=True)
    assert document["projects"]["PAY"]["users"] == {"bo": "write"}
    assert "bo" not in document["users"]


def test_a_list_that_cannot_be_read_fails_the_export(server, exported):
    server.faults.append(Fault(path="ledger/restrictions", status=403))
    with pytest.raises(AccessError, match="ledger"):
        exported(kinds={Kind.RULE})


def test_so_does_a_repository_that_moves_meanwhile(server, client, exported, monkeypatch):
    listed = list(client.list_repositories())
    monkeypatch.setattr(client, "list_repositories", lambda: listed)
    server.state.rename_repository("PAY", "ledger", "books")
    with pytest.raises(AccessError, match="Cannot export repository PAY/ledger"):
        exported()


def test_outer_spaces_count_only_where_the_server_has_them(server, roster):
    server.state.add_group(" qa")
    roster.apply('projects: {PAY: {groups: {" qa": read, " ops ": write}}}')
    assert server.state.grants("PAY") == {"group: qa": "PROJECT_READ", "group:ops": "PROJECT_WRITE"}
    assert not roster.refusals('groups: {ops: [bo, " bo"]}')
    refusal = roster.refusals('projects: {PAY: {groups: {ops: read,\n  "ops ": admin}}}')[0]
    assert refusal.startswith(':2: group "ops " and "ops" are the same group')


def test_only_what_needs_quotes_has_them():
    names = ["~ANA", "O'Neil (ext)", "1st", "-a", "1e3", "y", "no", "a: b", "*"]
    written = (
        to_yaml({"groups": {"all": names}}).removeprefix("groups:\n  all:\n  - ").rstrip().split("\n  - ")
    )
    assert written == [*names[:4], *(f"'{name}'" for name in names[4:])]
