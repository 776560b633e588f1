"""A roster as a component."""

import asyncio
from collections.abc import Awaitable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import pulumi
from pulumi import Output, ResourceOptions

from ..dynamic import program
from ..dynamic.properties import CONTEXT
from ..dynamic.resource import child_name
from ..model.branches import Rule
from ..model.errors import AccessError
from ..plan.overlaps import Owner
from ..plan.plan import today
from ..report.plan import Target, plan_text
from ..roster.loading import LoadedRoster, load_roster
from ..server.job import Job, prepare
from ..server.reader import Reader
from ..state.roster import RosterState
from .group import Group
from .roster_members import OnDemand, RosterGroup, RosterUser
from .roster_steps import LISTED, OVERTAKEN, RosterChanges, RosterIntent, RosterRecord, pack
from .user import User


class _RosterSteps(pulumi.ComponentResource):
    def __init__(
        self,
        name: str,
        job: Awaitable[Job | AccessError | None],
        opts: ResourceOptions | None,
        listed: Sequence[str] = (),
    ) -> None:
        super().__init__("bitbucket-dc:index:Roster", name, None, opts)
        ready = asyncio.ensure_future(job)

        async def run_name() -> str:
            return found.run if isinstance(found := await ready, Job) else "none"

        async def packed() -> str:
            return pack(found) if (found := await ready) else ""

        run = {"run": asyncio.ensure_future(run_name())}
        first = ResourceOptions(parent=self, additional_secret_outputs=["passwords"])
        intent = RosterIntent(name, {**run, LISTED: list(listed), CONTEXT: Output.secret(packed())}, first)
        changes = RosterChanges(name, run, ResourceOptions(parent=self, depends_on=[intent]))
        self._record = RosterRecord(name, run, ResourceOptions(parent=self, depends_on=[changes]))
        self.register_outputs({})


class Roster(_RosterSteps):
    """Everything in a roster. Each run surveys the server, so it repairs drift without a refresh."""

    users: Mapping[str, User]
    groups: Mapping[str, Group]

    def __init__(
        self, resource_name: str, opts: ResourceOptions | None = None, *, path: str | PathLike[str]
    ) -> None:
        try:
            roster = load_roster(Path(path))
        except AccessError as error:
            # Pulumi shows this kind of error without a traceback.
            raise pulumi.RunError(str(error)) from None
        run, declared = program.current(), roster.declaration.on(today())
        owner = run.owner("Roster", resource_name)
        run.declarations.record(owner, declared)
        listed = [str(scope) for scope in declared.claims if scope.slug]
        super().__init__(resource_name, self._plan(resource_name, run, owner, roster), opts, listed)
        run.definers |= {who: self._record for who in declared.definitions() if who not in run.definers}
        for scope in {scope for scope, subject, _ in declared.facts() if isinstance(subject, Rule)}:
            run.protections[scope.its_project].append(
                (scope.its_project if scope.is_wildcard else scope, self._record)
            )
        # Deleting one of these writes nothing, so protecting it would only stop a program from not asking.
        child = ResourceOptions(parent=self, depends_on=[self._record], protect=False)
        self.users = OnDemand(
            declared.users, lambda it: RosterUser(child_name(resource_name, it), child, declared.users[it])
        )
        self.groups = OnDemand(
            declared.groups, lambda it: RosterGroup(child_name(resource_name, it), child, it)
        )

    async def _plan(
        self, name: str, run: program.Program, owner: Owner, roster: LoadedRoster
    ) -> Job | AccessError | None:
        if not run.has_engine:
            return None
        await run.resolved()
        try:
            state, owned = RosterState.read(await run.state, name), await run.owned
            if overlap := run.declarations.overlap(owner):
                return AccessError(overlap)
            elsewhere = run.declarations.everything(but=owner)
            job = await asyncio.to_thread(
                prepare, Reader(run.client), roster, state, elsewhere=elsewhere, inherited=owned.accounts
            )
        except AccessError as error:
            return error
        if not job.plan.is_empty:
            target = Target(job.url, job.caller, pulumi.get_stack())
            pulumi.log.info(f"{target.heading}\n{plan_text(job.plan)}", self)
        for warning in job.warnings:
            pulumi.log.warn(warning, self)
        return replace(job, passwords=owned.passwords)


class ApprovedRoster(_RosterSteps):
    """A roster whose plan the command has made and shown."""

    def __init__(self, name: str, job: Job) -> None:
        super().__init__(name, self._unless_overtaken(name, job), None)

    async def _unless_overtaken(self, name: str, job: Job) -> Job | AccessError:
        """A run that looked killed when the plan was made may only have been under way."""
        looked_killed = job.previous.run and not job.previous.has_result
        if looked_killed and RosterState.read(await program.current().state, name).has_result:
            return AccessError(OVERTAKEN)
        return job
