"""The engine, laid out as an official install: with Pulumi's own scripts, from Go's module cache."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pulumi_bitbucket_dc.stack.engine import VERSION

SDK = f"github.com/pulumi/pulumi/sdk/v3@v{VERSION}"


def install(engine, folder):
    """Gives the folder to put first on PATH."""
    if not shutil.which("go"):
        pytest.skip(f"there is no Go to fetch Pulumi's scripts from {SDK}")
    fetched = subprocess.run(
        ["go", "mod", "download", "-json", SDK], cwd=folder, capture_output=True, check=True
    )
    scripts = Path(json.loads(fetched.stdout)["Dir"], "python")
    for script in ("dist/pulumi-resource-pulumi-python", "cmd/pulumi-language-python-exec"):
        Path(shutil.copy(scripts / script, folder)).chmod(0o755)
    host = folder / "pulumi-language-python"
    command = shlex.join([sys.executable, str(Path(__file__).with_name("language_host.py"))])
    host.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
    host.chmod(0o755)
    (folder / "pulumi").symlink_to(engine)
    return folder


class Project:
    """Plain `pulumi`, in a project's folder."""

    def __init__(self, installed, folder):
        self.folder = folder
        self.environment = {
            **os.environ,
            "PATH": f"{installed}{os.pathsep}{os.environ['PATH']}",
            "PULUMI_BACKEND_URL": folder.as_uri(),
            "PULUMI_CONFIG_PASSPHRASE": "test",
            "PULUMI_HOME": str(folder / "home"),
            "PULUMI_SKIP_UPDATE_CHECK": "true",
            "PULUMI_DISABLE_AUTOMATIC_PLUGIN_ACQUISITION": "true",
            # Only the project's virtualenv may run the provider.
            "PULUMI_PYTHON_CMD": "false",
        }

    def __call__(self, line):
        done = subprocess.run(
            ["pulumi", "--non-interactive", *line.split()],
            cwd=self.folder,
            env=self.environment,
            capture_output=True,
            text=True,
            timeout=240,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout
