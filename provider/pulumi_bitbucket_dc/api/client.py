"""The typed REST client."""

from collections.abc import Mapping
from pathlib import Path
from typing import Self

from .operations.branch_rules import BranchRuleOperations
from .operations.credentials import CredentialOperations
from .operations.events import EventOperations
from .operations.groups import GroupOperations
from .operations.keys import KeyOperations
from .operations.permissions import PermissionOperations
from .operations.projects import ProjectOperations
from .operations.pull_requests import PullRequestOperations
from .operations.users import UserOperations
from .pacing import Retries
from .settings import Settings
from .transport import Transport


class Client(
    UserOperations,
    GroupOperations,
    PermissionOperations,
    ProjectOperations,
    KeyOperations,
    BranchRuleOperations,
    CredentialOperations,
    EventOperations,
    PullRequestOperations,
):
    """Bitbucket's Permission Management API. It needs no engine, and threads can share one.

    What is not given comes from the environment, so `Client()` is usually enough. The client applies
    no guards: it does what it is told.
    """

    def __init__(
        self,
        url: str | Settings | None = None,
        *,
        username: str | None = None,
        password: str | None = None,
        token: str | None = None,
        ca_bundle: str | Path | None = None,
        client_cert: str | Path | None = None,
        client_key: str | Path | None = None,
        headers: Mapping[str, str] | None = None,
        timeout: float | None = None,
        concurrency: int | None = None,
        retries: Retries | None = None,
    ) -> None:
        if isinstance(url, Settings):
            self.settings = url
        else:
            self.settings = Settings.load(
                url=url,
                username=username,
                password=password,
                token=token,
                ca_bundle=ca_bundle,
                client_cert=client_cert,
                client_key=client_key,
                headers=headers,
                timeout=timeout,
                concurrency=concurrency,
            )
        self._http = Transport(self.settings, retries)

    def whoami(self) -> str:
        """The name of the account that the credentials belong to."""
        return self._http.caller().text

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
