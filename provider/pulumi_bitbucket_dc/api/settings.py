"""Settings, from the environment first and from stack config second."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, SecretStr, ValidationError, field_validator

from ..model.fields import reason
from .errors import SettingsError

NAMESPACE = "bitbucket-dc"

_SOURCES = {
    "url": ("BITBUCKET_URL", "url"),
    "username": ("BITBUCKET_USERNAME", "username"),
    "password": ("BITBUCKET_PASSWORD", "password"),
    "token": ("BITBUCKET_TOKEN", "token"),
    "ca_bundle": ("BITBUCKET_CA_BUNDLE", "caBundle"),
    "timeout": ("BITBUCKET_TIMEOUT", "timeout"),
    "concurrency": ("BITBUCKET_CONCURRENCY", "concurrency"),
    "allow_removals": ("BBACCESS_ALLOW_REMOVALS", "allowRemovals"),
    "delete_adopted": ("BBACCESS_DELETE_ADOPTED", "deleteAdopted"),
    "server_moved": ("BBACCESS_SERVER_MOVED", "serverMoved"),
}


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    url: str
    username: str | None = None
    password: SecretStr | None = None
    token: SecretStr | None = None
    ca_bundle: Path | None = None
    timeout: float = Field(default=30, gt=0, le=3600)
    concurrency: int = Field(default=8, ge=1, le=256)
    allow_removals: int = Field(default=0, ge=0)
    delete_adopted: bool = False
    server_moved: bool = False

    @classmethod
    def load(cls, config: Callable[[str], object] = lambda _: None, **given: object) -> Self:
        """Take each setting from `given`, else the environment, else `config`, a reader of stack config."""
        environment = {name: os.environ.get(variable) for name, (variable, _) in _SOURCES.items()}
        environment["url"] = environment["url"] or os.environ.get("BITBUCKET_SERVER")
        stack = {name: config(f"{NAMESPACE}:{key}") for name, (_, key) in _SOURCES.items()}
        values: dict[str, object] = {}
        for source in (stack, environment, given):
            present = {name: value for name, value in source.items() if value not in (None, "")}
            if "password" in present:
                # A token outranks a password from the same source, but not one from a higher source.
                values.pop("token", None)
            values |= present
        return cls._checked(values)

    @classmethod
    def _checked(cls, values: Mapping[str, object]) -> Self:
        problems = []
        if "token" not in values and not {"username", "password"} <= values.keys():
            problems.append(
                "Credentials are missing. Set BITBUCKET_USERNAME and BITBUCKET_PASSWORD, or BITBUCKET_TOKEN "
                f"(stack config {NAMESPACE}:username and :password, or :token)."
            )
        try:
            settings = cls.model_validate(values)
        except ValidationError as invalid:
            for error in invalid.errors():
                variable, key = _SOURCES[str(error["loc"][0])]
                problems.insert(0, f"{variable} (stack config {NAMESPACE}:{key}): {reason(error)}.")
        if problems:
            raise SettingsError(" ".join(problems))
        return settings

    def environment(self) -> dict[str, str]:
        """The variables that give another process these settings."""
        values = {variable: getattr(self, name) for name, (variable, _) in _SOURCES.items()}
        return {
            variable: value.get_secret_value() if isinstance(value, SecretStr) else str(value or "")
            for variable, value in values.items()
        }

    @field_validator("url")
    @classmethod
    def _base_url(cls, text: str) -> str:
        try:
            parts = urlsplit(text.strip())
            port = parts.port
        except ValueError:
            raise ValueError("this is not a URL") from None
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.query or parts.fragment:
            raise ValueError("give the server's base address, such as https://bitbucket.example.com")
        if "@" in parts.netloc:
            raise ValueError("take the credentials out of the URL, and give them as settings of their own")
        host = parts.netloc.lower()
        if port == {"http": 80, "https": 443}[parts.scheme]:
            host = host.rpartition(":")[0]
        return f"{parts.scheme}://{host}{parts.path.rstrip('/')}"

    @field_validator("token")
    @classmethod
    def _one_word(cls, token: SecretStr | None) -> SecretStr | None:
        if token is None:
            return None
        text = token.get_secret_value().strip()
        if not (text.isascii() and text.isprintable()):
            raise ValueError("a token is one line of ASCII; copy it again")
        return SecretStr(text)

    @field_validator("ca_bundle")
    @classmethod
    def _existing_file(cls, path: Path | None) -> Path | None:
        if path and not path.expanduser().is_file():
            raise ValueError(f"there is no file {path}")
        return path and path.expanduser().resolve()
