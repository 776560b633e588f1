"""A roster's runs without the engine: real HTTP, and the state as it would be stored."""

from collections import defaultdict

from pulumi_bitbucket_dc import Client
from pulumi_bitbucket_dc.api.pacing import Retries
from pulumi_bitbucket_dc.api.settings import Settings
from pulumi_bitbucket_dc.plan.outcome import debts_of, errors_of, managed_after
from pulumi_bitbucket_dc.roster.loading import load_roster
from pulumi_bitbucket_dc.server.job import prepare
from pulumi_bitbucket_dc.server.reader import Reader
from pulumi_bitbucket_dc.server.writer import Writer
from pulumi_bitbucket_dc.state.manifest import dump_manifest
from pulumi_bitbucket_dc.state.roster import RosterState


class Planner:
    """Without a text, a method takes the roster as it stands. Other keywords are settings."""

    def __init__(self, folder):
        self.path, self.state = folder / "r.yaml", RosterState()
        self.errors, self.debts = [], []

    def plan(self, text=None, *, changed_only=False, day=None, **settings):
        if text is not None:
            self.path.write_text(text, encoding="utf-8")
        with _client(**settings) as client:
            return prepare(
                Reader(client), load_roster(self.path), self.state, changed_only=changed_only, day=day
            )

    def carry_out(self, job):
        """Sets `errors` and `debts`."""
        with _client() as client:
            outcome = Writer(Reader(client), defaultdict(lambda: "password")).apply(job.plan)
        self.errors, self.debts = errors_of(job.plan, outcome), debts_of(outcome)
        manifest = dump_manifest(managed_after(job.plan, outcome))
        self.state = RosterState(
            job.run, True, job.is_whole and not self.errors, job.url, job.source, manifest
        )

    def apply(self, text=None, *, fails=False, **options):
        job = self.plan(text, **options)
        assert not job.refusals
        self.carry_out(job)
        assert bool(self.errors) == fails, self.errors
        return job

    def refusals(self, text=None, **options):
        return [line.replace(str(self.path), "") for line in self.plan(text, **options).refusals]

    def warnings(self, text=None, **options):
        return [line.replace(str(self.path), "") for line in self.plan(text, **options).warnings]


def _client(**settings):
    return Client(Settings.load(**settings), retries=Retries(first_wait=0.01))
