import pytest

from pulumi_bitbucket_dc.stack.failures import explain
from pulumi_bitbucket_dc.stack.home import Home


@pytest.mark.parametrize("password", ["s3cret", "pulumi", "error"])
def test_the_backends_password_is_masked_and_changes_nothing_else(tmp_path, monkeypatch, password):
    monkeypatch.setenv("PULUMI_BACKEND_URL", f"postgres://me:{password}@127.0.0.1/state")
    home = Home.beside(tmp_path / "roster.yaml", "main")
    output = f"Diagnostics:\n  error: pulumi_bitbucket_dc.model.errors.AccessError: One.\n  Two: {password}"
    assert str(explain(output, home)) == "One.\nTwo: ***"
    assert str(explain(f"panic: {password}", home)).endswith("Its output ended: panic: ***")
