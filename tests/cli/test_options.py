"""What `bbaccess` says of itself."""

from pulumi_bitbucket_dc.stack.engine import VERSION


def test_help_groups_every_command_by_task(command):
    panels = command("--help").stdout
    assert "Commands" not in panels
    assert panels.index("Write a roster") < panels.index("tidy") < panels.index("Apply a roster")


def test_the_version_has_the_engines_only_where_one_is_installed(command, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("BBACCESS_CACHE", str(tmp_path))
    (ours,) = command("--version").stdout.splitlines()
    assert ours.startswith("bbaccess ")
    (folder := tmp_path / f"pulumi-{VERSION}" / "bin").mkdir(parents=True)
    for program in ("pulumi", "pulumi.exe"):
        (folder / program).touch()
    assert command("--version").stdout.splitlines() == [ours, f"pulumi {VERSION}"]
