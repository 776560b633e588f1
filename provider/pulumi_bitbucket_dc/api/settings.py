"""Settings, from the environment first and from stack config second."""

import json
import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, SecretStr, ValidationError, ValidationInfo, field_validator

from ..model.fields import UrlText, reason
from .errors import SettingsError

NAMESPACE = "bitbucket-dc"

_SOURCES = {
    "url": ("BITBUCKET_URL", "url"),
    "username": ("BITBUCKET_USERNAME", "username"),
    "password": ("BITBUCKET_PASSWORD", "password"),
    "token": ("BITBUCKET_TOKEN", "token"),
    "ca_bundle": ("BITBUCKET_CA_BUNDLE", "caBundle"),
    "client_cert": ("BITBUCKET_CLIENT_CERT", "clientCert"),
    "client_key": ("BITBUCKET_CLIENT_KEY", "clientKey"),
    "headers": ("BITBUCKET_HEADERS", "headers"),
    "timeout": ("BITBUCKET_TIMEOUT", "timeout"),
    "concurrency": ("BITBUCKET_CONCURRENCY", "concurrency"),
    "allow_removals": ("BBACCESS_ALLOW_REMOVALS", "allowRemovals"),
    "delete_adopted": ("BBACCESS_DELETE_ADOPTED", "deleteAdopted"),
    "server_moved": ("BBACCESS_SERVER_MOVED", "serverMoved"),
    "removals_only": ("BBACCESS_REMOVALS_ONLY", "removalsOnly"),
    "accept": ("BBACCESS_ACCEPT", "accept"),
}
_UNSET: tuple[object, ...] = (None, "", (), [])
_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
_OWN_HEADERS = ("Authorization", "Content-Length", "Content-Type", "Transfer-Encoding")


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    url: UrlText
    username: str | None = None
    password: SecretStr | None = None
    token: SecretStr | None = None
    ca_bundle: Path | None = None
    client_cert: Path | None = None
    client_key: Path | None = None
    headers: Mapping[str, SecretStr] = Field(default_factory=dict)
    timeout: float = Field(default=30, gt=0, le=3600)
    concurrency: int = Field(default=8, ge=1, le=256)
    allow_removals: int = Field(default=0, ge=0)
    delete_adopted: bool = False
    server_moved: bool = False
    removals_only: bool = False
    accept: tuple[str, ...] = ()

    @classmethod
    def load(cls, config: Callable[[str], object] = lambda _: None, **given: object) -> Self:
        """Take each setting from `given`, else the environment, else `config`, a reader of stack config."""
        environment = {name: os.environ.get(variable) for name, (variable, _) in _SOURCES.items()}
        environment["url"] = environment["url"] or os.environ.get("BITBUCKET_SERVER")
        stack = {name: config(f"{NAMESPACE}:{key}") for name, (_, key) in _SOURCES.items()}
        values: dict[str, object] = {}
        for source in (stack, environment, given):
            present = {name: value for name, value in source.items() if value not in _UNSET}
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
        return {variable: _as_text(getattr(self, name)) for name, (variable, _) in _SOURCES.items()}

    @field_validator("username", "password", mode="before")
    @classmethod
    def _without_line_break(cls, given: object) -> object:
        """A secret that is read from a file ends in one. A space may be part of a password."""
        text = given.get_secret_value() if isinstance(given, SecretStr) else given
        if isinstance(text, str) and not (text := text.rstrip("\r\n")):
            raise ValueError("it is empty")
        return text

    @field_validator("token")
    @classmethod
    def _one_word(cls, token: SecretStr | None) -> SecretStr | None:
        if token is None:
            return None
        text = token.get_secret_value().strip()
        if not (text and text.isascii() and text.isprintable()):
            raise ValueError("a token is one line of ASCII; copy it again")
        return SecretStr(text)

    @field_validator("ca_bundle", "client_cert", "client_key")
    @classmethod
    def _existing_file(cls, path: Path | None) -> Path | None:
        if path and not path.expanduser().is_file():
            raise ValueError(f"there is no file {path}")
        return path and path.expanduser().resolve()

    @field_validator("client_key")
    @classmethod
    def _with_certificate(cls, key: Path | None, info: ValidationInfo) -> Path | None:
        if key and info.data.get("client_cert", "refused already") is None:
            raise ValueError("a key needs its certificate; set BITBUCKET_CLIENT_CERT too")
        return key

    @field_validator("headers", mode="before")
    @classmethod
    def _header_object(cls, given: object) -> object:
        headers = _from_json(given)
        if not isinstance(headers, Mapping):
            raise ValueError('give a JSON object, such as {"X-Gateway-Key": "..."}')
        return headers

    @field_validator("headers")
    @classmethod
    def _sendable(cls, headers: Mapping[str, SecretStr]) -> Mapping[str, SecretStr]:
        values = {name: value.get_secret_value().strip() for name, value in headers.items()}
        for name, value in values.items():
            if not _HEADER_NAME.fullmatch(name):
                # It is not quoted, since it may be a whole header, secret and all.
                raise ValueError('the name of a header has letters, digits and "-", and no ":" or space')
            if name.title() in _OWN_HEADERS:
                raise ValueError(f"the client sets {name} itself; leave it out")
            if not (value.isascii() and value.isprintable()):
                raise ValueError(f"the value of {name} must be one line of ASCII")
        return {name: SecretStr(value) for name, value in values.items()}

    @field_validator("accept", mode="before")
    @classmethod
    def _names(cls, given: object) -> object:
        """Stack config gives a list as JSON, which is also the way to write a name that holds a comma."""
        if isinstance(listed := _from_json(given), list):
            return listed
        if isinstance(given, str):
            return [name for part in given.split(",") if (name := part.strip())]
        return given


def _from_json(given: object) -> object:
    with suppress(ValueError):
        return json.loads(given) if isinstance(given, str) else given
    return None


def _as_text(value: object) -> str:
    if isinstance(value, SecretStr):
        return value.get_secret_value()
    if value and isinstance(value, Mapping | tuple):
        return json.dumps(value, default=SecretStr.get_secret_value)
    return str(value or "")
