"""A roster as a component."""

import asyncio
from collections.abc import Awaitable, Callable, Collection
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pulumi
from pulumi import Output, ResourceOptions

from ..dynamic import program
from ..dynamic.properties import CONTEXT, Props
from ..dynamic.resource import PartOfRoster
from ..model.declaration import Account, Declaration, LocalGroup
from ..model.errors import AccessError
from ..model.names import Kind, Name
from ..report.plan import plan_text
from ..roster.loading import LoadedRoster, load_roster
from ..server.reader import Reader
from ..server.run import Job, prepare
from ..state.roster import INTENT, Memory, outputs_of, read_passwords
from .access import GlobalAccess, ProjectAccess
from .children import CHILD_KINDS, child_arguments, child_name
from .group import Group
from .memberships import GroupMembers
from .roster_steps import STALE, RosterChanges, RosterIntent, RosterRecord, pack
from .user import User

_CLASSES: dict[str, Callable[..., pulumi.Resource]] = {
    it.__name__: it for it in (User, Group, GroupMembers, GlobalAccess, ProjectAccess)
}


class RosterComponent(pulumi.ComponentResource, PartOfRoster):
    """The resources of a roster. A subclass says where the job comes from."""

    users: dict[str, User]
    groups: dict[str, Group]

    def __init__(self, name: str, declared: Declaration, opts: ResourceOptions | None = None) -> None:
        super().__init__("bitbucket-dc:index:Roster", name, None, opts)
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

    def declare_all(
        self,
        declared: Declaration,
        job: Awaitable[Job | AccessError | None],
        kinds: Collection[str] = CHILD_KINDS,
    ) -> None:
        first = ResourceOptions(parent=self, depends_on=[self.declare_intent(job)])
        changes = RosterChanges(self._prefix, {"run": self._run}, first)
        opts = ResourceOptions(parent=self, depends_on=[changes])
        self.is_declaring = True
        children = [
            self._add(kind, name, arguments, opts)
            for kind in kinds
            for name, arguments in child_arguments(kind, declared).items()
        ]
        self.is_declaring = False
        last = ResourceOptions(parent=self, depends_on=[changes, *children])
        RosterRecord(self._prefix, {"run": self._run}, last)
        self.register_outputs({})

    def _add(self, kind: str, name: Name, arguments: Props, opts: ResourceOptions) -> pulumi.Resource:
        child: pulumi.Resource = _CLASSES[kind](child_name(self._prefix, name), opts, **arguments)
        if isinstance(child, User):
            self.users[name.text] = child
        elif isinstance(child, Group):
            self.groups[name.text] = child
        return child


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
        await run.resolved()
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
                prepare, Reader(run.client), roster, memory, elsewhere=elsewhere, inherited=inherited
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
    """A roster whose plan the command has made and shown.

    It declares children of the given `kinds` only, and given None just the intent. The command excludes
    the rest from the run.
    """

    def __init__(self, name: str, job: Job, kinds: Collection[str] | None) -> None:
        super().__init__(name, job.plan.after)
        ready = self._unless_overtaken(job)
        if kinds is None:
            self.declare_intent(ready)
        else:
            self.declare_all(job.plan.after, ready, kinds)

    async def _unless_overtaken(self, job: Job) -> Job | AccessError:
        """A run that looked cut short when the plan was made may only have been under way."""
        cut_short = job.memory.run and not job.memory.finished
        if cut_short and Memory.recall(await program.current().state, self._prefix).finished:
            return AccessError(STALE)
        return job
