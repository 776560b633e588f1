"""The three resources that carry a roster's plan through the engine, in this order.

`RosterIntent` stores what the run is about to own. `RosterChanges` then makes every change in one call,
which lets it use all connections and put every addition before the first removal. The roster's users,
groups and grants follow, and find their work done. `RosterRecord` comes last, and marks the run finished.
"""

import base64
import json
import pickle

from pulumi import dynamic

from ..dynamic import session
from ..dynamic.diagnostics import failures, removing, writing
from ..dynamic.properties import CONTEXT, Props
from ..dynamic.resource import DynamicResource
from ..model.errors import AccessError, RefusedError
from ..model.names import Principal
from ..plan.changes import Action
from ..plan.planner import NOTHING
from ..server.accounts import generate_password
from ..server.planning import plan_everything
from ..server.progress import Channel
from ..server.run import Job
from ..server.writer import Writer
from ..state.manifest import dump_manifest, load_manifest
from ..state.roster import read_passwords

STALE = "The stack changed after this plan was made: another run is under way, or has just ended. Run again."


def pack(job: Job | AccessError) -> str:
    """For the trip to the provider, which runs this same code. It is never stored."""
    return base64.b64encode(pickle.dumps(job if isinstance(job, Job) else str(job))).decode()


class _Step(dynamic.ResourceProvider):
    """A resource with one input, `run`, and work to do whenever that changes."""

    serialize_as_secret_always = False

    def perform(self, job: Job, olds: Props) -> Props:
        raise NotImplementedError

    def configure(self, req: dynamic.ConfigureRequest) -> None:
        session.begin(req.config.get)

    def diff(self, _id: str, _olds: Props, _news: Props) -> dynamic.DiffResult:
        return dynamic.DiffResult(changes=_olds.get("run") != _news.get("run"))

    def create(self, props: Props) -> dynamic.CreateResult:
        return dynamic.CreateResult("roster", self.update("roster", {}, props).outs)

    def update(self, _id: str, _olds: Props, _news: Props) -> dynamic.UpdateResult:
        with writing() as run:
            job = run.settled.jobs.get(_news["run"])
            if job is None:
                raise AccessError("A roster is applied whole. Target all of it, or none of it.")
            return dynamic.UpdateResult({"run": job.run, **self.perform(job, _olds)})


class _Keeper(_Step):
    """A step that stores a manifest. Deleting it removes what that lists, in one guarded plan."""

    def delete(self, _id: str, _props: Props) -> None:
        with removing() as run:
            if _props["run"] in run.settled.torn_down or _props["run"] in run.settled.jobs:
                return
            with run.declared() as ledger:
                elsewhere = ledger.everything()
            plan = plan_everything(
                run.reader,
                NOTHING,
                load_manifest(_props["manifest"]),
                elsewhere=elsewhere,
                destroying=run.is_destroying,
                applied_to=_props["url"],
            )
            if plan.problems:
                raise RefusedError(problem.message for problem in plan.problems)
            Writer(run.reader).apply(plan)
            run.settled.torn_down.add(_props["run"])


class RosterIntentProvider(_Keeper):
    def check(self, _olds: Props, news: Props) -> dynamic.CheckResult:
        run, inputs = session.current(), {"run": news["run"]}
        run.is_destroying = False
        job = pickle.loads(base64.b64decode(news[CONTEXT]))
        if not isinstance(job, Job):
            return dynamic.CheckResult(inputs, failures(job.split("\n")))
        # The engine holds its lock now, which the command did not while it planned.
        if job.channel and _olds.get("run") not in (job.memory.run, job.run):
            return dynamic.CheckResult(inputs, failures([STALE]))
        run.settled.take_on(job)
        run.expect(job.plan.after)
        run.user_ids.update({name: user.id for name, user in job.plan.after.users.items() if user.id})
        return dynamic.CheckResult(inputs, failures(job.refusals))

    def diff(self, _id: str, _olds: Props, _news: Props) -> dynamic.DiffResult:
        session.current().settled.passwords.update(read_passwords(_olds))
        return super().diff(_id, _olds, _news)

    def perform(self, job: Job, olds: Props) -> Props:
        plan = job.plan
        during = plan.before | plan.after
        earlier = {**job.passwords, **read_passwords(olds)}
        earlier |= {new: earlier[old] for old, new in plan.next_names.items() if old in earlier}
        passwords = {
            name: earlier[name] for name, it in during.users.items() if name in earlier and not it.adopted
        }
        for change in plan.users:
            # A creation that an earlier run began may yet turn out to have worked, so its password stays.
            held = job.memory.managed.users.get(change.user.name)
            if change.action is Action.CREATE and not (held and held.id is None and held.name in passwords):
                passwords[change.user.name] = generate_password()
        session.current().settled.passwords.update(passwords)
        return {
            "url": job.url,
            "source": job.source,
            "manifest": dump_manifest(during),
            "passwords": json.dumps({name.text: password for name, password in passwords.items()}),
        }


class RosterChangesProvider(_Step):
    def perform(self, job: Job, olds: Props) -> Props:
        run = session.current()
        writer = Writer(run.reader, run.settled.passwords)
        if job.channel:
            writer.on_progress = Channel(job.channel).advance
        plan = job.plan
        removals = [change.scope for change in plan.grants if change.after is None]
        renamed = map(Principal.user, plan.renames())
        with run.holding([*removals, *renamed, *plan.principals(Action.DELETE)]):
            # A resource whose inputs were not known when the plan was made may have been checked since.
            with run.declared() as ledger:
                plan = plan.sparing(ledger.everything())
            run.settled.outcomes[job.run] = writer.apply(plan)
        return {}


class RosterRecordProvider(_Keeper):
    def perform(self, job: Job, olds: Props) -> Props:
        return {"url": job.url, "manifest": dump_manifest(session.current().settled.outcomes[job.run])}


class RosterIntent(DynamicResource, provider=RosterIntentProvider):
    """What a run may leave on the server, and the generated passwords."""


class RosterChanges(DynamicResource, provider=RosterChangesProvider):
    """The plan, applied."""


class RosterRecord(DynamicResource, provider=RosterRecordProvider):
    """What the roster manages after a finished run."""
