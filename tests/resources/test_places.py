"""Project, Repository, AccessKey and BranchRule."""

import pytest
from pulumi import Output, ResourceOptions

import pulumi_bitbucket_dc as bitbucket
from pulumi_bitbucket_dc import AccessError
from pulumi_bitbucket_dc.sandbox import Fault
from tests.support.company import both_ways, methods, public_key

MAIN = ("pull-request-only", "refs/heads/main", "BRANCH")
KEY = public_key(1)


def places(**repository):
    return {
        "Project:search": {"key": "srch", "name": "Search", "description": "Finds", "allow_delete": True},
        "Repository:indexer": {"project": "SRCH", "name": "The Indexer", "allow_delete": True, **repository},
    }


def rule(**fields):
    return {"BranchRule:main": {"project": "PAY", "branch": "main", "type": "pull-request-only", **fields}}


def key(**fields):
    return {"AccessKey:ci": {"project": "PAY", "public_key": f"{KEY} ci", "permission": "read", **fields}}


@both_ways
def test_places_are_made_repaired_and_deleted(server, direct, client):
    program = places(description="Indexes", forkable=False, default_branch="trunk", public=True)
    direct.up(program)
    outputs = direct.state["Repository:indexer"]["outputs"]
    assert outputs["slug"] == "the-indexer"
    assert outputs["clone_urls"]["http"].endswith("/the-indexer.git")
    direct.refresh()
    assert not direct.preview(program)

    client.update_repository("SRCH", "the-indexer", description="By hand", forkable=True)
    client.update_project("SRCH", name="Other")
    direct.refresh()
    assert len(direct.preview(program)) == 2
    direct.up(program)
    made = client.get_repository("SRCH", "the-indexer")
    assert (made.description, made.forkable, made.public) == ("Indexes", False, True)
    assert (made.project.name, made.project.description) == ("Search", "Finds")

    direct.destroy()
    assert server.state.project("SRCH") is None


def test_code_outlives_its_resource_unless_deletion_was_allowed(server, direct):
    direct.up(places(allow_delete=False) | {"Project:search": {"key": "SRCH"}})
    server.requests.clear()
    direct.destroy()
    assert not server.writes


def test_an_existing_place_needs_adopt_and_then_stays(server, direct):
    ledger = {"project": "PAY", "name": "ledger", "allow_delete": True}
    for program in ({"Project:pay": {"key": "pay"}}, {"Repository:ledger": ledger}):
        with pytest.raises(AccessError, match=r"exists already\. Pass adopt=True"):
            direct.preview(program)
    direct.up({"Repository:ledger": {**ledger, "adopt": True}})
    assert direct.state["Repository:ledger"]["outputs"]["adopted"]
    direct.destroy()
    assert not server.writes


def test_a_new_key_name_or_project_moves_the_same_repository(server, direct, capsys):
    def program(project, home, name, slug):
        made = places(project=home, name=name)
        made["Project:search"]["key"] = project
        return made | rule(project=home, repository=slug) | key(project=home, repository=slug)

    direct.up(program("SRCH", "SRCH", "a", "a"))
    number = server.state.repository("SRCH", "a").id
    for step in (("FIND", "FIND", "a", "a"), ("FIND", "FIND", "B c", "b-c"), ("FIND", "WEB", "B c", "b-c")):
        server.requests.clear()
        direct.up(program(*step))
        assert methods(server) == ["PUT"]
        assert server.state.repository(step[1], step[3]).id == number
    assert capsys.readouterr().err.splitlines() == [
        "Repository:indexer will have the grants, keys and branch rules of project WEB."
    ]


def test_a_namesake_is_not_deleted_in_place_of_a_repository_that_has_moved(server, direct):
    direct.up({"Repository:r": {"project": "PAY", "name": "new", "allow_delete": True}})
    server.state.move_repository("PAY", "new", "WEB")
    server.state.add_repository("PAY", "new")
    direct.destroy()
    assert server.state.repository("PAY", "new")
    assert not server.state.repository("WEB", "new")


def test_a_place_is_not_deleted_while_something_is_in_it(server, direct):
    grant = {"project": "SRCH", "repository": "the-indexer", "user": "bo", "permission": "read"}
    direct.up(places() | {"RepoPermission:bo": grant})
    with pytest.raises(AccessError, match="the program still declares something in it"):
        direct.up({"Project:search": places()["Project:search"], "RepoPermission:bo": grant})
    server.state.add_repository("SRCH", "by-hand")
    with pytest.raises(AccessError, match="it still has repository SRCH/by-hand"):
        direct.destroy()


def test_a_project_waits_for_repositories_that_are_listed_until_they_are_deleted(server, direct, monkeypatch):
    direct.up(places())
    listed = bitbucket.Client().search_repositories("SRCH")
    monkeypatch.setattr(bitbucket.Client, "search_repositories", lambda *_: listed)
    direct.destroy()
    assert server.state.project("SRCH") is None


def test_a_repository_whose_slug_is_not_its_name_survives_a_renamed_resource(server, direct, monkeypatch):
    monkeypatch.setenv("BBACCESS_DELETE_ADOPTED", "true")
    server.state.repository("PAY", "ledger").name = "The -- Books"
    books = {"project": "PAY", "name": "The -- Books", "adopt": True, "allow_delete": True}
    direct.up({"Repository:old": books})
    direct.up({"Repository:new": books})
    assert not server.writes


def test_an_archived_repository_is_unarchived_before_it_is_changed(server, direct, client):
    direct.up(places(archived=True, description="Old"))
    direct.up(places(archived=False, description="New", name="Revived"))
    made = client.get_repository("SRCH", "revived")
    assert (made.archived, made.description) == (False, "New")


def test_a_creation_that_fails_halfway_says_how_to_go_on(server, direct):
    server.faults.append(Fault(400, method="PUT", times=1))
    with pytest.raises(AccessError, match=r"was created\. Run again with adopt=True"):
        direct.up(places(default_branch="trunk"))


def test_a_token_cannot_create_a_project(server, direct, monkeypatch):
    monkeypatch.setenv("BITBUCKET_TOKEN", server.state.add_token("admin"))
    with pytest.raises(AccessError, match="no HTTP access token create a project"):
        direct.preview(places())


@both_ways
def test_a_key_is_followed_by_its_material(server, direct):
    direct.up(key(repository="ledger"))
    assert not direct.preview(key(repository="Ledger", public_key=f"{KEY} another comment"))
    direct.up(key(repository="ledger", permission="write"))
    assert server.state.access_keys("PAY/ledger") == {KEY: "REPO_WRITE"}

    server.state.remove_access_key("PAY/ledger", KEY)
    again = server.state.add_access_key("PAY/ledger", KEY, "REPO_READ")
    direct.refresh()
    assert direct.state["AccessKey:ci"]["outputs"]["key_id"] == again.id
    direct.up(key(public_key=public_key(2)))
    assert server.state.access_keys("PAY/ledger") == {}
    assert server.state.access_keys("PAY") == {public_key(2): "PROJECT_READ"}


@both_ways
def test_a_rule_has_just_the_declared_exemptions(server, direct, capsys):
    number = server.state.add_access_key("PAY", KEY, "PROJECT_WRITE").id
    program = rule(users=["Ana"], groups=["OPS"], keys=[float(number)])
    direct.up(program)
    assert server.state.branch_rules("PAY") == {MAIN: {"user:ana", "group:ops", f"key:{KEY}"}}
    direct.refresh()
    assert not direct.preview(program)

    server.state.add_branch_rule("PAY", *MAIN, users=["ana", "bo"])
    direct.refresh()
    direct.up(program)
    assert server.state.branch_rules("PAY") == {MAIN: {"user:ana", "group:ops", f"key:{KEY}"}}
    assert "OPENS ACCESS: it will also exempt group OPS" in capsys.readouterr().err

    server.requests.clear()
    direct.up(rule(branch="Main"))
    assert methods(server) == ["POST", "DELETE"]


def test_a_key_gets_its_id_although_the_answer_was_an_error(server, direct):
    server.faults.append(Fault(500, method="POST", after=True))
    direct.up(key())
    outputs = direct.state["AccessKey:ci"]["outputs"]
    direct.refresh()
    assert outputs["key_id"] == direct.state["AccessKey:ci"]["outputs"]["key_id"]


def test_the_client_sends_no_private_key(server, client):
    with pytest.raises(AccessError, match="private key"):
        client.add_access_key("PAY", "-----BEGIN RSA PRIVATE KEY-----", "read")
    assert not server.requests


def test_a_repositorys_rule_is_not_its_projects(server, direct):
    server.state.add_branch_rule("PAY", *MAIN)
    direct.up(rule(repository="ledger"))
    assert MAIN in server.state.branch_rules("PAY/ledger")
    server.state.remove_branch_rule("PAY/ledger", *MAIN)
    direct.destroy()
    assert MAIN in server.state.branch_rules("PAY")


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (key(public_key="-----BEGIN OPENSSH PRIVATE KEY-----\nsecret"), "this is a private key"),
        (key(public_key="ssh-ed25519 secret"), "not an SSH public key"),
        (key(permission="admin"), "Use read or write"),
        (rule(type="no-delete"), 'Did you mean "no-deletes"'),
        (rule(branch="a b"), "not a name that Git allows"),
        (rule(groups=["devz"]), 'Did you mean "devs"'),
        ({"Repository:r": {"project": "PAY", "name": "a/b"}}, "cannot name a repository"),
        ({"Project:p": {"key": "1X"}}, "cannot be the key of a new project"),
    ],
)
def test_bad_input_is_refused_before_any_write(server, direct, program, message):
    with pytest.raises(AccessError, match=message) as refusal:
        direct.up(program)
    assert "secret" not in str(refusal.value)
    assert not server.writes


def test_a_team_from_nothing_on_the_engine(server, stack):
    seen = {}

    def program(suffix=""):
        options = ResourceOptions(delete_before_replace=True)
        search = bitbucket.Project(f"search{suffix}", options, key="SRCH", name="Search", allow_delete=True)
        indexer = bitbucket.Repository(f"indexer{suffix}", project="SRCH", name="Indexer", allow_delete=True)
        place = {"project": search.key, "repository": indexer.slug}
        ci = bitbucket.AccessKey(f"ci{suffix}", **place, public_key=KEY, permission="read")
        bitbucket.BranchRule(
            f"main{suffix}", options, project=search.key, branch="main", type=MAIN[0], keys=[ci.key_id]
        )
        bitbucket.RepoPermission("bo", project="SRCH", repository="indexer", user="bo", permission="write")
        ci.key_id.apply(lambda number: seen.update(key_id=number))

    stack.preview(program)
    stack.up(program)
    assert [it.path.rpartition("/")[2] for it in server.writes] == [
        *("projects", "repos", "ssh", "restrictions", "users")
    ]
    assert server.state.branch_rules("SRCH") == {MAIN: {f"key:{KEY}"}}
    assert type(seen["key_id"]) is int
    assert stack.is_settled(program, refresh=True)

    server.requests.clear()
    stack.up(program, replace=[stack.resources()[it]["urn"] for it in ("Project:search", "BranchRule:main")])
    stack.up(lambda: program("-renamed"))
    assert not server.writes
    stack.destroy()
    assert server.state.project("SRCH") is None


def test_teams_make_and_protect_what_they_need(server, stack):
    def program(key="DOC"):
        later = Output.from_input(key)
        members = {"lead": ["cy"]}
        bitbucket.Team(
            "search", project="SRCH", repos=["indexer"], create=True, protect=["main"], members=members
        )
        bitbucket.Team("help", project=["srch", later], create=True, protect=["main"])
        bitbucket.Team("site", project="WEB", repos=["site"], create=True)

    server.state.repository("WEB", "site").name = "Site"
    stack.up(program)
    assert server.state.repository("WEB", "site").name == "Site"
    assert stack.is_settled(program, refresh=True)
    assert server.state.effective("cy", "SRCH/indexer") == "REPO_ADMIN"
    assert [len(server.state.branch_rules(key)) for key in ("SRCH", "DOC")] == [3, 3]
    assert server.state.grants("DOC")["group:help-viewers"] == "PROJECT_READ"
    paths = [it.path for it in server.writes if "/DOC/" in it.path]
    assert ["restrictions" in it for it in paths] == [True] * 3 + [False] * 3

    stack.up(lambda: program("WIKI"))
    assert server.state.project("DOC").id != server.state.project("WIKI").id
    server.state.rename_repository("SRCH", "indexer", "crawler")
    assert "has moved to SRCH/crawler" in stack.refused("refresh")
    stack.destroy()
    assert server.state.repository("SRCH", "crawler")


def test_replacing_a_repository_deletes_no_code_under_any_name(server, stack):
    def program():
        bitbucket.Repository("r", project="PAY", name="new", allow_delete=True)

    stack.up(program)
    server.state.rename_repository("PAY", "new", "by-hand")
    stack.refresh()
    stack.up(program, replace=[stack.resources()["Repository:r"]["urn"]])
    assert server.state.repository("PAY", "by-hand")


def test_a_rosters_wildcard_does_not_keep_a_repository_from_being_deleted(server, stack, tmp_path):
    def program(*names):
        for name in names:
            bitbucket.Repository(name, project="PAY", name=name, allow_delete=True)
        if not names:
            bitbucket.Roster("access", path=tmp_path / "roster.yaml")

    (tmp_path / "roster.yaml").write_text('projects: {PAY: {repos: {"*": {users: {bo: read}}, listed: {}}}}')
    stack.up(lambda: program("listed", "unlisted"))
    assert "Cannot delete repository PAY/listed" in stack.refused("up", program, continue_on_error=True)
    assert server.state.repository("PAY", "listed")
    assert not server.state.repository("PAY", "unlisted")


def test_a_later_grant_waits_for_a_rosters_rules(server, stack, tmp_path):
    def program():
        bitbucket.Roster("access", path=tmp_path / "roster.yaml")
        bitbucket.RepoPermission("bo", project="PAY", repository="ledger", user="bo", permission="write")

    (tmp_path / "roster.yaml").write_text("projects: {PAY: {branches: {main: [no-deletes]}}}")
    stack.up(program)
    assert [it.path.rpartition("/")[2] for it in server.writes] == ["restrictions", "users"]


def test_bad_input_on_the_engine_takes_one_line_and_is_kept_nowhere(stack):
    def program():
        bitbucket.AccessKey(
            "ci", project="PAY", public_key="-----BEGIN PRIVATE KEY-----\nhush", permission="read"
        )
        bitbucket.Repository("r", project="PAY", name="a/b")

    shown = stack.refused("up", program, diff=True)
    assert "has a problem" in shown
    assert "hush" not in shown + stack.checkpoint()
