"""The command, as a user runs it."""

import subprocess
import sys
from textwrap import dedent

import yaml


class Command:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(exist_ok=True)

    def write(self, roster):
        text = dedent(roster) if isinstance(roster, str) else yaml.safe_dump(roster)
        (self.folder / "roster.yaml").write_text(text, encoding="utf-8")

    def start(self, line, through=()):
        return subprocess.Popen(
            [*through, sys.executable, "-m", "pulumi_bitbucket_dc", *line.split()],
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            start_new_session=True,
        )

    def __call__(self, line, expect=0):
        process = self.start(line)
        out, err = process.communicate(timeout=240)
        assert "Traceback" not in out + err
        assert expect in (None, process.returncode), out + err
        return subprocess.CompletedProcess(line, process.returncode, out, err)

    def up(self, roster=None, flags="", expect=0):
        if roster is not None:
            self.write(roster)
        return self(f"up roster.yaml --yes {flags}", expect)
