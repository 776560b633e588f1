"""A roster as a component."""

import asyncio
from collections.abc import Awaitable, Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path
from urllib.parse import quote

import pulumi
from pulumi import Output, ResourceOptions

from ..api.survey import Surveyor
from ..model.declaration import Account, Declaration, LocalGroup
from ..model.errors import AccessError
from ..model.names import Kind, Name
from ..model.scopes import GLOBAL, Scope
from ..report.plan import plan_text
from ..roster.document import grants_block, members_block, project_blocks
from ..roster.job import Job, prepare
from ..roster.loading import LoadedRoster, load_roster
from ..roster.memory import INTENT, Memory, outputs_of, read_passwords
from . import program
from .access import GlobalAccess, ProjectAccess
from .group import Group
from .memberships import GroupMembers
from .resource import PartOfRoster
from .roster_steps import RosterChanges, RosterIntent, RosterRecord, pack
from .user import User
from .wire import CONTEXT

TYPE = "bitbucket-dc:index:Roster"


class RosterComponent(pulumi.ComponentResource, PartOfRoster):
    """The resources of a roster. A subclass says where the job comes from."""

    users: dict[str, User]
    groups: dict[str, Group]

    def __init__(self, name: str, declared: Declaration, opts: ResourceOptions | None = None) -> None:
        super().__init__(TYPE, name, None, opts)
        run = program.current()
        self._prefix, self.users, self.groups = name, {}, {}
        self.owner = run.owner("Roster", name)
        run.ledger.record(self.owner, declared)

    def declare_intent(self, job: Awaitable[Job | AccessError | None]) -> RosterIntent:
        ready = asyncio.ensure_future(job)

        async def run() -> str:
            return found.run if isinstance(found := await ready, Job) else "none"

        async def packed() -> str:
            return pack(found) if (found := await ready) else ""

        self._run = asyncio.ensure_future(run())
        opts = ResourceOptions(parent=self, additional_secret_outputs=["passwords"])
        return RosterIntent(self._prefix, {"run": self._run, CONTEXT: Output.secret(packed())}, opts)

    def declare_all(self, declared: Declaration, job: Awaitable[Job | AccessError | None]) -> None:
        intent = self.declare_intent(job)
        changes = RosterChanges(
            self._prefix, {"run": self._run}, ResourceOptions(parent=self, depends_on=[intent])
        )
        children = list(self._children(declared, ResourceOptions(parent=self, depends_on=[changes])))
        RosterRecord(
            self._prefix, {"run": self._run}, ResourceOptions(parent=self, depends_on=[changes, *children])
        )
        self.register_outputs({})

    def _children(self, declared: Declaration, opts: ResourceOptions) -> Iterator[pulumi.Resource]:
        for name, it in declared.users.items():
            self.users[name.text] = User(
                self._child(name),
                opts,
                name=name.text,
                display_name=it.display_name,
                email=it.email,
                adopt=True,
            )
        for name in declared.groups:
            self.groups[name.text] = Group(self._child(name), opts, name=name.text, adopt=True)
            block = members_block(declared.claim(Scope.group(name)))
            yield GroupMembers(
                self._child(name), opts, group=name.text, users=block.pop("members", []), **block
            )
        if GLOBAL in declared.claims:
            yield GlobalAccess(self._prefix, opts, **grants_block(declared.claims[GLOBAL]))
        for key, block in project_blocks(declared).items():
            yield ProjectAccess(self._child(Name(key)), opts, project=key, **block)
        yield from [*self.users.values(), *self.groups.values()]

    def _child(self, name: Name) -> str:
        return f"{self._prefix}/{quote(name.key, safe='@')}"


class Roster(RosterComponent):
    """Everything in a roster file. Each run surveys the server, so it repairs drift without a refresh."""

    def __init__(
        self, resource_name: str, opts: ResourceOptions | None = None, *, path: str | PathLike[str]
    ) -> None:
        try:
            roster = load_roster(Path(path))
        except AccessError as error:
            # Pulumi shows this kind of error without a traceback.
            raise pulumi.RunError(str(error)) from None
        super().__init__(resource_name, roster.declaration, opts)
        self.declare_all(roster.declaration, self._plan(program.current(), roster))

    async def _plan(self, run: program.Program, roster: LoadedRoster) -> Job | AccessError | None:
        if not run.has_engine:
            return None
        state, holders = await run.state, await run.holders
        if overlap := run.ledger.overlap(self.owner):
            return AccessError(overlap)
        users = {who.name: it for who, it in holders.items() if who.kind is Kind.USER}
        inherited = Declaration(
            users={
                name: Account(name, id=int(it["user_id"]), adopted=it["adopted"])
                for name, it in users.items()
            },
            groups={
                who.name: LocalGroup(who.name, it["adopted"])
                for who, it in holders.items()
                if who.kind is Kind.GROUP
            },
        )
        try:
            memory, elsewhere = Memory.recall(state, self._prefix), run.ledger.everything(but=self.owner)
            job = await asyncio.to_thread(
                prepare, Surveyor(run.client), roster, memory, elsewhere=elsewhere, inherited=inherited
            )
        except AccessError as error:
            return error
        if not job.plan.is_empty:
            pulumi.log.info(plan_text(job.plan), self)
        for warning in job.plan.warnings:
            pulumi.log.warn(warning, self)
        passwords = {name: it["password"] for name, it in users.items() if it.get("password")}
        return replace(job, passwords=passwords | read_passwords(outputs_of(state, INTENT, self._prefix)))


class ApprovedRoster(RosterComponent):
    """A roster whose plan the command has made and shown. With `intent_only`, just its first step."""

    def __init__(self, name: str, job: Job, *, intent_only: bool = False) -> None:
        super().__init__(name, job.plan.after)
        ready = asyncio.sleep(0, job)
        if intent_only:
            self.declare_intent(ready)
        else:
            self.declare_all(job.plan.after, ready)
