"""A plan in Markdown, as a pull request shows it.

Whatever a user or a server wrote stands in code, where CommonMark has no markup and Bitbucket makes no
mention, link or emoji. Escaping would not stop those three.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from ..auditing.impact import Impact
from ..model.names import printable
from ..plan.plan import today
from ..server.job import Job
from .impact import KEPT, NOT_SEEN, impact_summary, kept_lines, person_lines
from .plan import Target, row_lines, sections, summary

_BACKTICKS = re.compile("`+")
_LONGEST_LINE = 2000


@dataclass(frozen=True)
class _Section:
    heading: str
    lines: Sequence[str]
    is_diff: bool = False

    def render(self, room: int | None) -> Iterator[str]:
        """The paragraphs, with as many lines as fit in `room` characters."""
        lines = [printable(line) for line in self.lines]
        if room is not None:
            lines = [line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]}…" for line in lines]
            del lines[sum(size <= room for size in accumulate(len(line) + 1 for line in lines)) :]
        yield f"### {self.heading}"
        if lines and self.is_diff:
            text = "\n".join(lines)
            yield f"{(fence := _fence(text, 3))}diff\n{text}\n{fence}"
        elif lines:
            yield "\n".join(f"- {_code(line)}" for line in lines)
        if left := len(self.lines) - len(lines):
            yield f"*Cut to fit: {left} of {len(self.lines)} lines are only in the build's log.*"


@dataclass(frozen=True)
class MarkdownPlan:
    opening: Sequence[str]
    sections: Sequence[_Section]

    def text(self, limit: int | None = None) -> str:
        """Within `limit`, the longest sections lose lines. The headings stay, and they hold the totals."""
        text, room = self._render(None), limit
        # Bitbucket counts as Java does, where an emoji is two characters.
        while limit and room and len(text.encode("utf-16-le")) // 2 > limit:
            room = room * 9 // 10
            text = self._render(room)
        return text

    def _render(self, room: int | None) -> str:
        return (
            "\n\n".join([*self.opening, *(it for part in self.sections for it in part.render(room))]) + "\n"
        )


def title(stack: str) -> str:
    """The first line, by which a later run knows its comment."""
    return f"## Access plan for stack {_code(stack)}"


def plan_markdown(job: Job, target: Target, impact: Impact | None) -> MarkdownPlan:
    found = list(sections(job.plan))
    rows = [row for _, rows in found for row in rows]
    opening = [title(target.stack), f"On {_code(target.server)}, as {_code(target.caller)}.", *_caveats(job)]
    if job.refusals:
        opening.append("**Refused.** Nothing of this plan can be applied until the errors are mended.")
    elif not rows:
        opening.append("No changes.")

    opens = [
        f"{heading}: {line}" for heading, rows in found for line in row_lines([it for it in rows if it.opens])
    ]
    told = {it.stale.message for it in job.stale}
    is_stale = {warning: any(message in warning for message in told) for warning in job.warnings}
    parts = [*_listed("Errors", job.refusals), *_listed("Changes that open access", opens)]
    if impact and rows:
        parts.append(_Section(impact_summary(impact), person_lines(impact), is_diff=True))
        parts += [*_listed(KEPT, kept_lines(impact)), *_listed(NOT_SEEN, impact.not_seen)]
    if rows:
        lines = [line for heading, rows in found for line in (f"  {heading}", *row_lines(rows))]
        parts.append(_Section(f"Plan: {summary(rows)}", lines, is_diff=True))
    parts += _listed("Stale lines", [it for it in job.warnings if is_stale[it]])
    parts += _listed("Warnings", [it for it in job.warnings if not is_stale[it]])
    return MarkdownPlan(opening, parts)


def _caveats(job: Job) -> Iterator[str]:
    """What the command line and standard error say, and a reviewer does not see."""
    if job.plan.day != today():
        yield f"This is the plan as it will be on {job.plan.day}."
    if not job.is_whole:
        yield "This plan has only the removals that the roster asks for."
    if job.previous.run is None:
        yield "The stack has no state, so what has left the roster is not seen, and will not be removed."


def failure_markdown(stack: str, errors: Sequence[str]) -> MarkdownPlan:
    opening = "**No plan could be made.** Nothing can be applied until the errors are mended."
    return MarkdownPlan([title(stack), opening], _listed("Errors", errors))


def _listed(heading: str, lines: Sequence[str]) -> list[_Section]:
    return [_Section(f"{heading} ({len(lines)})", lines)] if lines else []


def _code(text: str) -> str:
    text = printable(text) or " "
    fence, padding = _fence(text, 1), " " if {text[0], text[-1]} & {"`", " "} else ""
    return f"{fence}{padding}{text}{padding}{fence}"


def _fence(text: str, least: int) -> str:
    return "`" * max([least, *(len(run) + 1 for run in _BACKTICKS.findall(text))])
