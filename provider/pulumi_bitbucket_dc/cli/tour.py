"""The demo: the real commands, against the sandbox, with a word before each."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from ..model.errors import AccessError
from ..sandbox import Sandbox
from ..stack.engine import find_engine
from . import terminal

ROSTER = """\
users:
  fay: {display_name: Fay Okafor, email: fay@example.com}
teams:
  maps:
    project: MAPS
    repos: [tiles]
    create: true
    protect: [main]
    members: {lead: [cy], developer: [di, fay]}
projects:
  MAPS: {name: Maps, exclusive: true}
"""

_SETTINGS = ("BITBUCKET_", "PULUMI_", "BBACCESS_")
_OF_THE_ENGINE = ("BBACCESS_ENGINE", "BBACCESS_CACHE")


def take_tour() -> None:
    find_engine(terminal.say)
    with Sandbox() as server, tempfile.TemporaryDirectory(prefix="bbaccess-demo-") as folder:
        # The user's own server, backend and proxy must play no part in this.
        inherited = {
            name: value
            for name, value in os.environ.items()
            if name in _OF_THE_ENGINE or not name.startswith(_SETTINGS)
        }
        environment = {**inherited, **server.env, "no_proxy": "127.0.0.1", "NO_PROXY": "127.0.0.1"}

        def run(command: str, expected: int = 0) -> None:
            terminal.show(f"$ bbaccess {command}", style="bold")
            arguments = [sys.executable, "-m", "pulumi_bitbucket_dc", *command.split()]
            if (code := subprocess.run(arguments, cwd=folder, env=environment).returncode) != expected:
                raise AccessError(f"The demo stopped: `bbaccess {command}` exited with {code}.")

        _step(
            f"1. A sandbox runs at {server.url}. It is a stand-in for Bitbucket, with a small sample company."
        )
        terminal.show("A new team needs an account, groups, a project and a repository. This is roster.yaml:")
        terminal.emit(ROSTER)
        Path(folder, "roster.yaml").write_text(ROSTER)
        _step("2. Preview what that would change. Nothing is written.")
        run("preview roster.yaml")
        _step("3. Apply it, through the Pulumi engine.")
        run("up roster.yaml --yes")
        _step("4. Behind Pulumi's back, someone makes bo an administrator and takes fay out of her group.")
        server.state.grant("MAPS", "PROJECT_ADMIN", user="bo")
        server.state.remove_member("maps-developers", "fay")
        terminal.show("A drift check finds both, and exits with 3.")
        run("preview roster.yaml --check", expected=3)
        _step("5. Repair the drift.")
        run("up roster.yaml --yes")
        _step("6. Ask who can reach the team's repository, and why.")
        run("audit --repo MAPS/tiles")
        _step("7. di leaves. End all her access: what the roster gave, a grant made by hand, and a token.")
        server.state.add_token("di", name="laptop")
        run("offboard di --roster roster.yaml --yes")
    _step("That was the tour. To try it by hand, start `bbaccess sandbox`.")


def _step(text: str) -> None:
    terminal.show("")
    terminal.show(text, style="bold cyan")
