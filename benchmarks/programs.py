"""Run one operation of an inline Pulumi program, and print the seconds that it took.

Arguments: `loose` and a size, or `idle` and a number of resources; `up` or `preview`; the state's folder.
"""

import sys
import time
from functools import partial
from pathlib import Path

from pulumi import automation

from . import company, idle


def loose(size: int) -> None:
    """The company with one resource for each fact, as a Terraform provider would declare it."""
    import pulumi_bitbucket_dc as bitbucket

    document = company.roster(size)
    for name, user in document["users"].items():
        bitbucket.User(name, name=name, **user)
    for group, members in document["groups"].items():
        bitbucket.Group(group, name=group)
        for user in members:
            bitbucket.GroupMembership(f"{group}-{user}", group=group, user=user)
    for key, project in document["projects"].items():
        for group, level in project["groups"].items():
            bitbucket.ProjectPermission(group, project=key, group=group, permission=level)
            for slug in project["repos"]:
                bitbucket.RepoPermission(
                    f"{group}-{slug}", project=key, repository=slug, group=group, permission=level
                )


def main(name: str, size: str, operation: str, folder: str) -> None:
    environment = {
        "PULUMI_BACKEND_URL": Path(folder).as_uri(),
        "PULUMI_CONFIG_PASSPHRASE": "benchmark",
        "PULUMI_HOME": f"{folder}/home",
    }
    program = partial({"loose": loose, "idle": idle.declare}[name], int(size))
    options = automation.LocalWorkspaceOptions(work_dir=folder, env_vars=environment)
    stack = automation.create_or_select_stack(name, "bench", program, opts=options)
    began = time.perf_counter()
    if operation == "up":
        stack.up()
    else:
        stack.preview(refresh=True, expect_no_changes=True)
    print(time.perf_counter() - began)


if __name__ == "__main__":
    main(*sys.argv[1:])
