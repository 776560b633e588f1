"""The command inside the test's own process: quick, for what needs no engine."""

import shlex
from subprocess import CompletedProcess

import pytest

from pulumi_bitbucket_dc import cli


@pytest.fixture
def command(server, tmp_path, monkeypatch, capsys):
    """Takes the command line, and a text to write to roster.yaml first."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli.gc, "freeze", lambda: None)

    def run(line, roster=None, expect=0):
        if roster is not None:
            (tmp_path / "roster.yaml").write_text(roster, encoding="utf-8")
        monkeypatch.setattr("sys.argv", ["bbaccess", *shlex.split(line)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        out, err = capsys.readouterr()
        assert (ended.value.code or 0) == expect, out + err
        return CompletedProcess(line, expect, out, err)

    return run
