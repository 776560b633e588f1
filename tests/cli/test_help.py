import pytest
from typer.testing import CliRunner

from pulumi_bitbucket_dc.cli import app


@pytest.mark.parametrize("command", ["", "up", "user"])
def test_no_flag_seems_to_take_a_value(command):
    shown = CliRunner().invoke(app, [*command.split(), "--help"]).output
    assert "Show this message" in shown
    assert "bool" not in shown
