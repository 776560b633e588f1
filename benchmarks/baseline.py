"""The estate with one resource for each fact, as a Terraform provider would declare it."""

import sys
from functools import partial
from pathlib import Path

from pulumi import automation

import pulumi_bitbucket_dc as bitbucket
from pulumi_bitbucket_dc.stack.command import Command
from pulumi_bitbucket_dc.stack.engine import engine_environment, find_engine

from .estate import roster


def program(size: int) -> None:
    estate = roster(size)
    for name, user in estate["users"].items():
        bitbucket.User(name, name=name, **user)
    for group, members in estate["groups"].items():
        bitbucket.Group(group, name=group)
        for user in members:
            bitbucket.GroupMembership(f"{group}-{user}", group=group, user=user)
    for key, project in estate["projects"].items():
        for group, level in project["groups"].items():
            bitbucket.ProjectPermission(group, project=key, group=group, permission=level)
            for slug in project["repos"]:
                bitbucket.RepoPermission(
                    f"{group}-{slug}", project=key, repository=slug, group=group, permission=level
                )


def main(operation: str, size: str, folder: str) -> None:
    engine = find_engine()
    environment = {
        **engine_environment(engine),
        "PULUMI_BACKEND_URL": Path(folder).as_uri(),
        "PULUMI_CONFIG_PASSPHRASE": "benchmark",
        "PULUMI_HOME": f"{folder}/home",
        # This flatters the baseline, whose cost with checkpoints is quadratic.
        "PULUMI_SKIP_CHECKPOINTS": "true",
    }
    options = automation.LocalWorkspaceOptions(
        work_dir=folder, env_vars=environment, pulumi_command=Command(engine)
    )
    stack = automation.create_or_select_stack("bench", "baseline", partial(program, int(size)), opts=options)
    if operation == "up":
        stack.up()
    else:
        stack.preview(refresh=True, expect_no_changes=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
