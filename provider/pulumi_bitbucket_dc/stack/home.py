"""Where a roster's state lives, and reading it without starting the engine."""

import json
import os
import re
import secrets
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..model.errors import AccessError
from ..state.roster import TYPE_PREFIX, Outputs

PROJECT = "bbaccess"
ROSTER = "roster"
"""The Pulumi name of the command's one component."""

_STACK_NAME = re.compile(r"([\w.-]+/)?[A-Za-z0-9_][A-Za-z0-9_.-]{0,99}", re.ASCII)
_PASSPHRASE_SETTINGS = ("PULUMI_CONFIG_PASSPHRASE", "PULUMI_CONFIG_PASSPHRASE_FILE")


@dataclass(frozen=True)
class Home:
    """The `.bbaccess` folder beside a roster's file or inside its folder, and one stack."""

    folder: Path
    stack: str

    @classmethod
    def beside(cls, roster: Path, stack: str) -> "Home":
        if not _STACK_NAME.fullmatch(stack):
            raise AccessError(f'"{stack}" is not a stack name. Use letters, digits, "-", "_" and ".".')
        path = roster.absolute()
        home = cls((path if path.is_dir() else path.parent) / ".bbaccess", stack)
        if "/" in stack and not home.shared_backend:
            raise AccessError(f'"{stack}" names an organisation, which local state has not. Leave it out.')
        return home

    @property
    def shared_backend(self) -> str | None:
        return os.environ.get("PULUMI_BACKEND_URL") or None

    @property
    def secrets_provider(self) -> str | None:
        return os.environ.get("BBACCESS_SECRETS_PROVIDER") or None

    @property
    def in_cloud(self) -> bool:
        return (self.shared_backend or "").startswith("http")

    @property
    def generates_passphrase(self) -> bool:
        return not (
            self.in_cloud or self.secrets_provider or any(it in os.environ for it in _PASSPHRASE_SETTINGS)
        )

    def warnings(self) -> list[str]:
        """What would keep colleagues from sharing the stack."""
        if self.in_cloud and "/" not in self.stack and not os.environ.get("PULUMI_DEFAULT_ORGANIZATION"):
            return [
                f'The stack "{self.stack}" names no organisation, so Pulumi Cloud chooses one by the token, '
                f"and a colleague may get another stack. Pass --stack ORGANISATION/{self.stack}."
            ]
        return []

    def __str__(self) -> str:
        # A backend's URL can hold a password.
        place = "PULUMI_BACKEND_URL" if self.shared_backend else self.folder
        return f'stack "{self.stack}" in {place}'

    def local_checkpoints(self) -> list[Path]:
        """The files in which the local backend may hold the stack: plain JSON, or compressed."""
        stacks = self.folder / ".pulumi" / "stacks" / PROJECT
        return [
            path for ending in ("", ".gz", ".zst") if (path := stacks / f"{self.stack}.json{ending}").exists()
        ]

    def read_checkpoint(self, path: Path) -> Outputs:
        try:
            return outputs_in(json.loads(path.read_bytes())["checkpoint"].get("latest"))
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            raise AccessError(
                f"Cannot read the state in {path}. Restore it from the .bak file beside it, or a backup."
            ) from None

    def prepare(self) -> dict[str, str]:
        """Make the folder, private and ignored by git, and give the variables that point Pulumi at it."""
        self.folder.mkdir(mode=0o700, exist_ok=True)
        self._create(".gitignore", "*\n")
        self._create("Pulumi.yaml", f"name: {PROJECT}\nruntime: python\n")
        # Metadata files are not written atomically, and a kill that tore one would make the state unreadable.
        local_backend = f"file://{self.folder.as_posix().translate(_URL_MARKS)}?metadata=skip"
        environment = {
            "PULUMI_BACKEND_URL": self.shared_backend or local_backend,
            # A home of our own keeps the user's `pulumi login` as it is.
            "PULUMI_HOME": str(self.folder / "home"),
            # A fresh folder has no stack settings, and must take the secrets provider from the state.
            "PULUMI_FALLBACK_TO_STATE_SECRETS_MANAGER": "true",
        }
        if os.environ.get("PULUMI_ACCESS_TOKEN"):
            # Release 1.0 let the engine keep a copy of the token here.
            (self.folder / "home" / "credentials.json").unlink(missing_ok=True)
        if self.generates_passphrase:
            self._create("passphrase", secrets.token_urlsafe(32))
            environment["PULUMI_CONFIG_PASSPHRASE_FILE"] = str(self.folder / "passphrase")
        return environment

    def _create(self, name: str, content: str) -> None:
        """Whole or not at all, readable by the owner only, and never over what another run has written."""
        if (path := self.folder / name).exists():
            return
        with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
            draft = Path(scratch, name)
            draft.touch(0o600)
            draft.write_bytes(content.encode())
            try:
                path.hardlink_to(draft)
            except OSError:
                # exFAT, and the folders that virtual machines share, have no hard links.
                if not path.exists():
                    draft.rename(path)


_URL_MARKS = str.maketrans({"%": "%25", "?": "%3F", "#": "%23"})


def outputs_in(deployment: Mapping[str, Any] | None) -> Outputs:
    resources = (deployment or {}).get("resources") or []
    return {
        resource["urn"]: resource.get("outputs", {})
        for resource in resources
        if resource["type"].startswith(TYPE_PREFIX) and not resource.get("delete")
    }
