"""Two clients from PyPI, written against real servers, used unchanged."""

import pytest
import stashy
from atlassian import Bitbucket

from pulumi_bitbucket_dc.sandbox import Quirks


@pytest.fixture(autouse=True)
def small_pages_and_no_proxy(box, monkeypatch):
    box.quirks = Quirks(page_cap=2)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def stash(box):
    return stashy.connect(box.url, "admin", "admin")


@pytest.fixture
def bitbucket(box):
    with Bitbucket(box.url, username="admin", password="admin") as client:
        yield client


def test_stashy_manages_users_and_groups(stash, state):
    stash.admin.groups.add("qa")
    stash.admin.users.add("fay", "pw", "Fay Wu", "fay@example.com")
    stash.admin.users.update("fay", displayName="Fay")
    stash.admin.groups.add_user("qa", "fay")
    for name in ("ana", "bo", "cy"):
        stash.admin.users.add_group(name, "qa")
    stash.admin.groups.remove_user("qa", "bo")
    assert [user["displayName"] for user in stash.admin.groups.more_members("qa")] == [
        "Ana Silva",
        "Cy Okafor",
        "Fay",
    ]
    assert [group["name"] for group in stash.admin.users.more_members("fay")] == ["qa", "stash-users"]
    stash.admin.users.delete("fay")
    stash.admin.groups.delete("qa")
    assert (state.user("fay"), state.has_group("qa")) == (None, False)


def test_stashy_manages_projects_and_grants(stash, state):
    stash.projects.create("NEW", "New")
    project = stash.projects["NEW"]
    project.repos.create("app")
    project.permissions.groups.grant("ops", "PROJECT_WRITE")
    project.permissions.grant("PROJECT_READ")
    project.repos["app"].permissions.users.grant("ana", "REPO_ADMIN")
    stash.admin.permissions.users.grant("di", "PROJECT_CREATE")
    assert [project["key"] for project in stash.projects] == ["DOC", "NEW", "PAY", "SRCH", "WEB"]
    assert list(project.permissions.groups) == [{"group": {"name": "ops"}, "permission": "PROJECT_WRITE"}]
    levels = [state.effective(user, "NEW/app") for user in ("ana", "bo", "ed")]
    assert levels == ["REPO_ADMIN", "REPO_WRITE", "REPO_READ"]
    assert state.effective("di", "global") == "PROJECT_CREATE"
    with pytest.raises(stashy.errors.NotFoundException, match="NOPE"):
        stash.projects["NOPE"].get()


def test_atlassian_python_api_reads_every_page(bitbucket):
    members = bitbucket.group_members("stash-users")
    assert [user["name"] for user in members] == ["admin", "ana", "bo", "cy", "di", "ed"]
    assert [project["key"] for project in bitbucket.project_list()] == ["DOC", "PAY", "SRCH", "WEB"]


def test_atlassian_python_api_manages_projects_and_grants(bitbucket, state):
    bitbucket.create_project("NEW", "New")
    bitbucket.create_repo("NEW", "app")
    bitbucket.project_grant_group_permissions("NEW", "ops", "PROJECT_WRITE")
    bitbucket.project_grant_default_permissions("NEW", "PROJECT_READ")
    for name in ("ana", "bo"):
        bitbucket.repo_grant_user_permissions("NEW", "app", name, "REPO_WRITE")
    bitbucket.repo_remove_user_permissions("NEW", "app", "bo")
    assert [grant["user"]["name"] for grant in bitbucket.repo_users("NEW", "app")] == ["ana"]
    assert bitbucket.project_default_permissions("NEW", "PROJECT_READ") == {"permitted": True}
    assert state.grants("NEW") == {"user:admin": "PROJECT_ADMIN", "group:ops": "PROJECT_WRITE"}
    bitbucket.delete_repo("NEW", "app")
    assert list(bitbucket.repo_list("NEW")) == []
