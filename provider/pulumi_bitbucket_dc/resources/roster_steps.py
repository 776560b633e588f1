"""The three resources that carry a roster's plan through the engine, in this order.

`RosterIntent` stores what the run is about to own. `RosterChanges` makes every change in one call, which
lets it use all connections and keep the stages in order. It succeeds even where a write fails, because the
engine stores nothing of a failed call. `RosterRecord` then passes or fails the run.
"""

import base64
import io
import json
import pickle
import zlib
from dataclasses import dataclass, field

from pulumi import dynamic

from ..dynamic import session
from ..dynamic.diagnostics import failures, notice, removing, writing
from ..dynamic.properties import CONTEXT, Props
from ..dynamic.provider import SessionProvider
from ..dynamic.resource import DynamicResource
from ..model.declaration import Declaration
from ..model.errors import AccessError, RefusedError
from ..model.names import Kind, Name
from ..model.scopes import Scope
from ..plan.outcome import Outcome, debts_of, errors_of, intent, managed_after, raise_unless_done
from ..plan.plan import Action
from ..server.accounts import generate_password
from ..server.job import Job, plan_destroy
from ..server.progress import ProgressFolder, Report
from ..server.writer import Writer
from ..state.manifest import compress, dump_manifest, load_manifest
from ..state.roster import read_passwords

LISTED = "program_listed"
"""An input that `check` drops: the repositories that the roster names."""
OVERTAKEN = (
    "The stack changed after this plan was made: another run is under way, or has just ended. Run again."
)


@dataclass
class RosterRun:
    job: Job
    managed: Declaration
    """What the run leaves managed. New users get their ids when it is applied."""
    passwords: dict[Name, str]
    errors: list[str] = field(default_factory=list)


def runs() -> dict[str, RosterRun | None]:
    """The rosters' runs that this process has met. None: one whose entries it has removed."""
    return session.current().shared(RosterRun)


def pack(job: Job | AccessError) -> str:
    """For the trip to the provider, which runs this same code. It is never stored."""
    pickler = pickle.Pickler(pickled := io.BytesIO())
    # A large declaration takes half the time and memory as a manifest, which is all that the run keeps of it.
    pickler.dispatch_table = {Declaration: lambda it: (load_manifest, (dump_manifest(it),))}
    pickler.dump(job if isinstance(job, Job) else str(job))
    return base64.b64encode(zlib.compress(pickled.getbuffer(), 1)).decode()


class _Step(SessionProvider):
    """A resource with one input, `run`, and work to do whenever that changes."""

    def perform(self, run: RosterRun, olds: Props) -> Props:
        raise NotImplementedError

    def diff(self, _id: str, _olds: Props, _news: Props) -> dynamic.DiffResult:
        return dynamic.DiffResult(changes=_olds.get("run") != _news.get("run"))

    def create(self, props: Props) -> dynamic.CreateResult:
        return dynamic.CreateResult("roster", self.update("roster", {}, props).outs)

    def update(self, _id: str, _olds: Props, _news: Props) -> dynamic.UpdateResult:
        with writing():
            if (run := runs().get(_news["run"])) is None:
                raise AccessError("A roster is applied whole. Target all of it, or none of it.")
            return dynamic.UpdateResult({"run": run.job.run, **self.perform(run, _olds)})

    def delete(self, _id: str, _props: Props) -> None:
        """The first step with a manifest to go removes all that it lists, in one guarded plan."""
        with removing() as process:
            if "manifest" not in _props or _props["run"] in runs():
                return
            with process.declared() as declarations:
                elsewhere = declarations.everything()
            managed = load_manifest(_props["manifest"])
            plan = plan_destroy(
                process.reader, managed, _props["url"], elsewhere, explicit=process.is_destroying
            )
            if plan.problems:
                raise RefusedError(problem.message for problem in plan.problems)
            raise_unless_done(Writer(process.reader).apply(plan), is_last_chance=True)
            runs()[_props["run"]] = None


class RosterIntentProvider(_Step):
    def check(self, _olds: Props, news: Props) -> dynamic.CheckResult:
        process, inputs = session.current(), {"run": news["run"]}
        process.is_destroying = False
        job = pickle.loads(zlib.decompress(base64.b64decode(news[CONTEXT])))
        refusals = job.refusals if isinstance(job, Job) else job.split("\n")
        # The engine holds its lock now, which the command did not while it planned.
        if not refusals and job.progress and _olds.get("run") not in (job.previous.run, job.run):
            refusals = [OVERTAKEN]
        process.has_failed |= bool(refusals)
        if not refusals:
            runs()[job.run] = RosterRun(job, job.plan.after, dict(job.passwords))
        if not (refusals or job.progress):
            process.expect(job.plan.after)
            listed = set(map(Scope.of, news.get(LISTED, ())))
            process.unlisted |= {it for it in job.plan.after.claims if it.slug} - listed
            # With the stale ones, so that no other resource gives a namesake what the roster withholds.
            meant = {**job.plan.after.known_ids(), **job.plan.after.stale}
            process.user_ids |= {it.name: id_ for it, id_ in meant.items() if it.kind is Kind.USER and id_}
        return dynamic.CheckResult(inputs, failures(refusals))

    def perform(self, run: RosterRun, olds: Props) -> Props:
        job, plan = run.job, run.job.plan
        during = intent(plan)
        earlier = run.passwords | read_passwords(olds)
        earlier |= {new: earlier[old] for old, new in plan.next_names.items() if old in earlier}
        run.passwords = {
            name: earlier[name] for name, it in during.users.items() if name in earlier and not it.adopted
        }
        for name in (change.user.name for change in plan.users if change.action is Action.CREATE):
            # A creation that a killed run began may yet turn out to have worked, so its password stays.
            begun = None if job.previous.is_complete else job.previous.managed.users.get(name)
            if not (begun and begun.id is None and name in run.passwords):
                run.passwords[name] = generate_password()
        return {
            "url": job.url,
            "source": job.source,
            "manifest": compress(dump_manifest(during)),
            "passwords": json.dumps({name.text: password for name, password in run.passwords.items()}),
        }


class RosterChangesProvider(_Step):
    def perform(self, run: RosterRun, olds: Props) -> Props:
        process, job, plan, outcome = session.current(), run.job, run.job.plan, Outcome()
        folder = ProgressFolder(job.progress) if job.progress else None
        if plan.writes:
            writer = Writer(process.reader, run.passwords, folder.advance if folder else lambda _: None)
            removals = [change.scope for change in plan.changes if change.after is None]
            with process.holding([*removals, *plan.renames(), *plan.principals(Action.DELETE)]):
                # A resource whose inputs were not known when the plan was made may have been checked since.
                with process.declared() as declarations:
                    plan = plan.sparing(declarations.everything())
                outcome = writer.apply(plan)
        run.managed, run.errors = managed_after(plan, outcome), errors_of(plan, outcome)
        if folder:
            folder.finish(Report(run.errors, debts_of(outcome)))
        for debt in [] if folder else debts_of(outcome):
            notice(debt)
        return {
            "url": job.url,
            "manifest": compress(dump_manifest(run.managed)),
            "complete": job.is_whole and not run.errors,
        }


class RosterRecordProvider(_Step):
    def perform(self, run: RosterRun, olds: Props) -> Props:
        if run.errors:
            raise AccessError("\n".join(run.errors))
        return {}


class RosterIntent(DynamicResource, provider=RosterIntentProvider):
    """What a run may leave on the server, and the generated passwords."""


class RosterChanges(DynamicResource, provider=RosterChangesProvider):
    """The plan, applied, and what the roster manages as a result."""


class RosterRecord(DynamicResource, provider=RosterRecordProvider):
    """The last run that succeeded."""
