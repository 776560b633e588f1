"""Inline programs on the real engine."""

import json

import pytest
from pulumi import automation

from pulumi_bitbucket_dc.stack.command import Command
from pulumi_bitbucket_dc.stack.engine import engine_environment
from pulumi_bitbucket_dc.stack.workspace import QuickStack


class EngineStack:
    def __init__(self, engine, folder):
        self.folder = folder
        environment = {
            **engine_environment(engine),
            "PULUMI_BACKEND_URL": folder.as_uri(),
            "PULUMI_CONFIG_PASSPHRASE": "test",
            "PULUMI_HOME": str(folder / "home"),
        }
        workspace = automation.LocalWorkspace(
            work_dir=str(folder),
            project_settings=automation.ProjectSettings("test", "python"),
            env_vars=environment,
            pulumi_command=Command(engine),
        )
        workspace.create_stack("test")
        self.pulumi = QuickStack("test", workspace)

    def up(self, program, **options):
        return self.pulumi.up(program=program, **options).stdout

    def preview(self, program, **options):
        return self.pulumi.preview(program=program, **options)

    def is_settled(self, program, **options):
        return set(self.preview(program, **options).change_summary) == {automation.OpType.SAME}

    def refresh(self):
        return self.pulumi.refresh().stdout

    def destroy(self):
        return self.pulumi.destroy().stdout

    def refused(self, operation, *arguments, **options):
        """The output of an operation that must fail, and without a traceback."""
        with pytest.raises(automation.CommandError) as failure:
            getattr(self, operation)(*arguments, **options)
        assert "Traceback" not in str(failure.value)
        return str(failure.value)

    def checkpoint(self):
        return (self.folder / ".pulumi/stacks/test/test.json").read_text()

    def resources(self):
        """Ours, by "Kind:name"."""
        listed = json.loads(self.checkpoint())["checkpoint"]["latest"].get("resources") or []
        return {
            f"{it['type'].rpartition(':')[2]}:{it['urn'].rpartition('::')[2]}": it
            for it in listed
            if "dynamic/bitbucket-dc" in it["type"]
        }
