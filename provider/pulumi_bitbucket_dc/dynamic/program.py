"""What the program's own process knows: every resource declared so far, and the state before this run.

Pulumi registers nothing until the program's body has run. So by then this sees the whole program, while
a provider only ever learns of one resource after another.
"""

import asyncio
import itertools
from collections import defaultdict
from collections.abc import Awaitable
from contextlib import suppress
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import pulumi
from pulumi.runtime import get_config, invoke_async, rpc, settings
from pulumi.runtime.mocks import MockMonitor

from ..api.client import Client
from ..api.settings import Settings
from ..model.declaration import Named
from ..model.scopes import Scope
from ..plan.overlaps import Declarations, Owner
from ..state.owners import Owned, owned_by
from ..state.roster import TYPE_PREFIX, Outputs

_OUTPUTS_AWAITED_FOR = 0.25
_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0, 1.0)


class Program:
    def __init__(self) -> None:
        self.declarations = Declarations()
        self.definers: dict[Named, pulumi.Resource] = {}
        self.defined_by_resource: dict[tuple[str, str], Named] = {}
        self.protections: dict[Scope, list[tuple[Scope, pulumi.Resource]]] = defaultdict(list)
        """The branch rules so far, by project."""
        self.resolving: list[asyncio.Future[None]] = []
        """Resources whose declarations are completed as their outputs resolve."""
        self._numbers = itertools.count(1)

    def owner(self, kind: str, name: str) -> Owner:
        return Owner(next(self._numbers), f'{kind} "{name}"')

    async def resolved(self) -> None:
        """Give outputs a moment. Those that wait for a resource may be waiting for the caller's."""
        await asyncio.shield(self._pause)

    @cached_property
    def _pause(self) -> Awaitable[object]:
        return asyncio.ensure_future(
            asyncio.wait(self.resolving, timeout=_OUTPUTS_AWAITED_FOR) if self.resolving else asyncio.sleep(0)
        )

    @property
    def has_engine(self) -> bool:
        """False under Pulumi's unit-test mocks."""
        monitor = settings.get_monitor()
        return monitor is not None and not isinstance(monitor, MockMonitor)

    @cached_property
    def client(self) -> Client:
        return Client(Settings.load(get_config))

    @cached_property
    def state(self) -> Awaitable[Outputs]:
        return asyncio.ensure_future(self._read_state())

    @cached_property
    def owned(self) -> Awaitable[Owned]:
        async def find() -> Owned:
            return owned_by(await self.state, self.defined_by_resource)

        return asyncio.ensure_future(find())

    async def _read_state(self) -> Outputs:
        if not self.has_engine:
            return {}
        stack = f"{pulumi.get_organization()}/{pulumi.get_project()}/{pulumi.get_stack()}"
        for pause in _PAUSES:
            try:
                # The engine's own provider answers this from the backend, whichever that is.
                answer = await invoke_async("pulumi:pulumi:readStackResourceOutputs", {"stackName": stack})
            except Exception as error:  # The SDK raises nothing more specific.
                # The engine may be saving the state at this very moment.
                failure = error
                await asyncio.sleep(pause)
            else:
                resources = _revealed(answer)["outputs"].items()
                return {
                    urn: it.get("outputs", {}) for urn, it in resources if it["type"].startswith(TYPE_PREFIX)
                }
        raise pulumi.RunError(f"Cannot read the state of stack {stack}, to see what it manages: {failure}")


# One process can run many programs, under the Automation API or in tests. Each has its own monitor.
_programs: WeakKeyDictionary[object, Program] = WeakKeyDictionary()


def current() -> Program:
    monitor = settings.get_monitor()
    if monitor is None:
        return Program()
    if monitor not in _programs:
        _programs[monitor] = Program()
        if _programs[monitor].has_engine:
            _avoid_quadratic_wait()
    return _programs[monitor]


def _avoid_quadratic_wait() -> None:
    """When a program's body ends with no call under way, the SDK waits on all outputs anew as each resolves.

    One pending call makes it wait for the calls first, which is linear. This is only a speed-up, so it
    does not matter if a later SDK has no such list.
    """
    with suppress(AttributeError, RuntimeError):
        settings._get_rpc_manager().rpcs.append(asyncio.get_running_loop().create_task(asyncio.sleep(0)))


def _revealed(value: Any) -> Any:
    value = rpc.unwrap_rpc_secret(value)
    return {key: _revealed(item) for key, item in value.items()} if isinstance(value, dict) else value
