"""The company of size n: n projects, each with 10 repositories, 20 users, 3 groups and 33 grants."""

import base64
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pulumi_bitbucket_dc.sandbox import State

Roster = dict[str, Any]

REPOSITORIES = [f"repo-{number}" for number in range(10)]
LEVELS = ("admin", "write", "read")
FACTS_PER_PROJECT = 76


def roster(size: int) -> Roster:
    users, groups, projects = {}, {}, {}
    for project in range(size):
        names = [f"user-{project}-{number}" for number in range(20)]
        users |= {name: {"display_name": name.title(), "email": f"{name}@example.com"} for name in names}
        grants = {f"p{project}-{level}": level for level in LEVELS}
        groups |= {group: names[index::3] for index, group in enumerate(grants)}
        repos = {slug: {"groups": dict(grants)} for slug in REPOSITORIES}
        projects[f"P{project}"] = {"groups": grants, "repos": repos}
    return {"users": users, "groups": groups, "projects": projects}


def roster_from_nothing(size: int) -> Roster:
    """It also creates the projects and repositories, and gives each project a key and three branch rules."""
    document = roster(size)
    document["keys"] = {f"ci-{key}": _public_key(key) for key in document["projects"]}
    for key, project in document["projects"].items():
        rules = {"no-deletes": {}, "fast-forward-only": {}, "pull-request-only": {"keys": [f"ci-{key}"]}}
        project.update(create=True, keys={f"ci-{key}": "write"}, branches={"main": rules})
        for repo in project["repos"].values():
            repo["create"] = True
    return document


def roster_with_wildcards(size: int) -> Roster:
    """One exclusive `"*"` stands for each project's repositories."""
    document = roster(size)
    for project in document["projects"].values():
        project["repos"] = {"*": {"groups": dict(project["groups"]), "exclusive": True}}
    return document


def add_projects(state: "State", size: int) -> None:
    for project in range(size):
        state.add_project(f"P{project}")
        for slug in REPOSITORIES:
            state.add_repository(f"P{project}", slug)


def add_access(state: "State", size: int) -> None:
    """What applying the roster would leave, and for each project a key, a token and a branch rule."""
    document = roster(size)
    for name, user in document["users"].items():
        state.add_user(name, user["display_name"], user["email"], groups=["stash-users"])
    for name, members in document["groups"].items():
        state.add_group(name, members)
    for key, project in document["projects"].items():
        for group, level in project["groups"].items():
            state.grant(key, f"PROJECT_{level.upper()}", group=group)
            for slug in REPOSITORIES:
                state.grant(f"{key}/{slug}", f"REPO_{level.upper()}", group=group)
        state.add_access_key(key, _public_key(key), "PROJECT_READ")
        state.add_scope_token(key, "PROJECT_READ")
        state.add_branch_rule(key, "no-deletes", "refs/heads/main")


def _public_key(seed: str) -> str:
    fields = b"ssh-ed25519", seed.encode().ljust(32)
    return "ssh-ed25519 " + base64.b64encode(b"".join(len(it).to_bytes(4) + it for it in fields)).decode()
