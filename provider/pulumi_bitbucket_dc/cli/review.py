"""A plan on its way past a reviewer: printed, put on a pull request, saved, and held to what was saved."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ..api.operations.pull_requests import COMMENT_LIMIT, PullRequest
from ..auditing.impact import Impact
from ..auditing.reading.impact import read_impact
from ..model.errors import AccessError, RefusedError
from ..report.impact import impact_document, impact_lines
from ..report.plan import plan_json
from ..report.plan_markdown import MarkdownPlan, failure_markdown, plan_markdown
from ..report.saved_plan import Flags, SavedPlan
from ..server.job import Job
from ..server.reader import Reader
from . import terminal
from .options import Format
from .reading_progress import reading
from .run import Run


@dataclass(frozen=True)
class Preview:
    run: Run
    format: Format
    with_impact: bool
    out: Path | None
    pull_request: PullRequest | None

    def make(self, day: date | None) -> Job:
        """Raises the plan's refusals, once it is shown."""
        run = self.run
        try:
            job, impact = self._plan(day)
        except Exception as error:
            # Whatever went wrong, the comment on an earlier commit must not stand for this one.
            is_ours = isinstance(error, AccessError | OSError)
            errors = str(error).split("\n") if is_ours else ["The preview crashed. See the build's log."]
            markdown = failure_markdown(run.stack, errors)
            if self.format is Format.MARKDOWN:
                terminal.emit(markdown.text())
            for reason in self._comment(markdown):
                terminal.complain(reason)
            raise
        self._print(job, impact)
        run.warn(job)
        unposted = self._comment(plan_markdown(job, run.target(job), impact)) if self.pull_request else []
        if job.refusals or unposted:
            raise RefusedError([*job.refusals, *unposted])
        return job

    def _plan(self, day: date | None) -> tuple[Job, Impact | None]:
        run = self.run
        if self.out and not self.out.parent.is_dir():
            raise AccessError(f"Cannot save the plan: there is no folder {self.out.parent}. Make it first.")
        if self.out and self.out.is_file():
            # An earlier plan must not pass for this one, should this one fail.
            self.out.write_bytes(b"")
        job = run.plan(day=day)
        impact = None
        if self.with_impact or self.pull_request:
            with reading("lists") as progress:
                impact = read_impact(Reader(run.client), job.plan, progress)
        if self.out and not job.refusals:
            _as_saved(run, job).write(self.out)
        return job, impact

    def _print(self, job: Job, impact: Impact | None) -> None:
        target = self.run.target(job)
        if self.format is Format.JSON:
            terminal.emit(plan_json(job, target, **(impact_document(impact) if impact else {})))
        elif self.format is Format.MARKDOWN:
            terminal.emit(plan_markdown(job, target, impact).text())
        else:
            self.run.print(job)
            if impact and not job.plan.is_empty:
                terminal.show_styled([("", ""), *impact_lines(impact)])

    def _comment(self, markdown: MarkdownPlan) -> list[str]:
        """Gives the reason, if it fails."""
        if self.pull_request:
            try:
                self.run.client.put_comment(self.pull_request, markdown.text(COMMENT_LIMIT))
            except AccessError as error:
                return [f"Cannot comment on pull request {self.pull_request}: {error}"]
            terminal.say(f"The comment on pull request {self.pull_request} is up to date.")
        return []


def apply_saved(run: Run, path: Path) -> None:
    """Apply today's plan, if it is the saved one."""
    saved = SavedPlan.read(path)
    if flags := str(saved.flags):
        terminal.say(f"The plan was saved with {flags}, which this run takes over.")
    run = run.also_with(changed_only=saved.flags.changed_only, **saved.flags.settings())

    def plan() -> Job:
        job = run.plan()
        if differences := saved.differences(_as_saved(run, job)):
            for line in differences:
                terminal.show(line)
            run.warn(job)
            refusal = (
                f"Nothing was changed: today's plan is not the one in {path}. Preview and review it again."
            )
            raise RefusedError([*job.refusals, refusal])
        return job

    run.carry_out(plan, "Apply this plan", yes=True)


def _as_saved(run: Run, job: Job) -> SavedPlan:
    return SavedPlan.of(job, run.stack, Flags.of(run.client.settings, changed_only=run.changed_only))
