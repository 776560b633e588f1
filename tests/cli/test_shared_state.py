"""Two folders, one stack, on a real PostgreSQL."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.support.command import Command

INITDB = next(Path("/usr/lib/postgresql").glob("*/bin/initdb"), None) or shutil.which("initdb")
PASSWORD = "database-passw0rd"


@pytest.fixture
def postgres():
    if not INITDB:
        pytest.skip("PostgreSQL is not installed")
    # It refuses to run as root.
    user = "postgres" if os.geteuid() == 0 else None
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        Path(folder, "password").write_text(PASSWORD)

        def run(program, *arguments):
            command = [Path(INITDB).with_name(program), "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        run("initdb", "--no-sync", "-U", "pulumi", "-A", "scram-sha-256", "--pwfile", "password")
        run("pg_ctl", "start", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}")
        try:
            yield f"postgres://pulumi:{PASSWORD}@127.0.0.1:{port}/postgres?sslmode=disable"
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


def test_up_in_one_folder_is_seen_from_another(server, postgres, tmp_path, monkeypatch):
    monkeypatch.setenv("PULUMI_BACKEND_URL", postgres)
    monkeypatch.setenv("PULUMI_CONFIG_PASSPHRASE", "shared")
    first, second, third = (Command(tmp_path / name) for name in ("first", "second", "third"))
    roster = "users: {fay: {email: fay@example.com}}\ngroups: {ops: [fay, bo]}"
    first.up(roster)

    second.write(roster)
    assert "No state found" not in second("preview roster.yaml --check").stderr
    assert "- bo" in second.up(roster.replace(", bo", "")).stdout
    assert server.state.members("ops") == {"fay"}
    assert first("user password fay").stdout.strip() == server.state.user("fay").password

    monkeypatch.setenv("PULUMI_CONFIG_PASSPHRASE", "wrong")
    assert "passphrase does not open" in third.up(roster, expect=1).stderr
    monkeypatch.setenv("PULUMI_BACKEND_URL", postgres.replace("/postgres?", "/missing?"))
    assert PASSWORD not in third("preview roster.yaml", expect=1).stderr
    kept = [path for path in tmp_path.rglob("*") if path.is_file() and PASSWORD.encode() in path.read_bytes()]
    assert not kept
