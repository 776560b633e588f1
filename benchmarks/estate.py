"""The estate of size n: n projects, each with 10 repositories, 20 users, 3 groups and 33 grants."""

from typing import Any

from pulumi_bitbucket_dc.sandbox import State

REPOSITORIES = [f"repo-{number}" for number in range(10)]
LEVELS = ("admin", "write", "read")


def roster(size: int) -> dict[str, Any]:
    users, groups, projects = {}, {}, {}
    for project in range(size):
        names = [f"user-{project}-{number}" for number in range(20)]
        users |= {name: {"display_name": name.title(), "email": f"{name}@example.com"} for name in names}
        grants = {f"p{project}-{level}": level for level in LEVELS}
        groups |= {group: names[index::3] for index, group in enumerate(grants)}
        repos = {slug: {"groups": dict(grants)} for slug in REPOSITORIES}
        projects[f"P{project}"] = {"groups": grants, "repos": repos}
    return {"users": users, "groups": groups, "projects": projects}


def add_projects(state: State, size: int) -> None:
    """What must exist before the roster can be applied."""
    for project in range(size):
        state.add_project(f"P{project}")
        for slug in REPOSITORIES:
            state.add_repository(f"P{project}", slug)


def add_access(state: State, size: int) -> None:
    """What applying the roster would leave."""
    estate = roster(size)
    for name, user in estate["users"].items():
        state.add_user(name, user["display_name"], user["email"], groups=["stash-users"])
    for name, members in estate["groups"].items():
        state.add_group(name, members)
    for key, project in estate["projects"].items():
        for group, level in project["groups"].items():
            state.grant(key, f"PROJECT_{level.upper()}", group=group)
            for slug in REPOSITORIES:
                state.grant(f"{key}/{slug}", f"REPO_{level.upper()}", group=group)
