import pytest
from pulumi.automation import CommandResult

from pulumi_bitbucket_dc.stack.failures import explain
from pulumi_bitbucket_dc.stack.home import Home


@pytest.mark.parametrize("password", ["s3cret", "pulumi", "error"])
def test_the_backends_password_is_masked_and_changes_nothing_else(tmp_path, monkeypatch, password):
    monkeypatch.setenv("PULUMI_BACKEND_URL", f"postgres://me:{password}@127.0.0.1/state")
    home = Home.beside(tmp_path / "roster.yaml", "main")
    output = f"Diagnostics:\n  error: pulumi_bitbucket_dc.model.errors.AccessError: One.\n  Two: {password}"
    assert str(explain(output, home)) == "One.\nTwo: ***"
    assert str(explain(f"panic: {password}", home)).endswith("Its output ended: panic: ***")


@pytest.mark.parametrize(
    ("stdout", "stderr", "ending"),
    [
        (
            "Diagnostics:\n  error: RPC terminated with:\n  \tstatus = UNAVAILABLE\n\nResources:\n",
            "",
            "RPC terminated with: status = UNAVAILABLE",
        ),
        ("", "error: cannot open the bucket:\n\n  access denied\n", "cannot open the bucket: access denied"),
        (
            "Diagnostics:\n  error: bad\n  thing\n  Traceback (most recent call last):\n    File x",
            "",
            "bad thing",
        ),
        (
            "Updating",
            "panic: no room\n\ngoroutine 1:\nmain.main()\n\tmain.go:1",
            "Its output ended: panic: no room",
        ),
        ("", "", "Run the same command again to finish."),
    ],
)
def test_no_message_ends_in_half_a_sentence(tmp_path, stdout, stderr, ending):
    home = Home.beside(tmp_path / "roster.yaml", "main")
    assert str(explain(str(CommandResult(stdout, stderr, 255)), home)).endswith(ending)
