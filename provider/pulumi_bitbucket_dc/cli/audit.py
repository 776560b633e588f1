"""`bbaccess audit` and `bbaccess history`."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from enum import StrEnum
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..model.names import printable
from . import options, terminal
from .reading_progress import reading

if TYPE_CHECKING:
    from ..auditing.audit import Audit

_PIECES_A_WRITE = 1000

User = Annotated[
    str | None, typer.Option(metavar="NAME", help="Only this user: active, inactive or deleted.")
]
Group = Annotated[
    str | None, typer.Option(metavar="NAME", help="Only this group: its members and its grants.")
]
Project = Annotated[str | None, typer.Option(metavar="KEY", help="Only this project and its repositories.")]
Repo = Annotated[str | None, typer.Option(metavar="KEY/slug", help="Only this repository.")]


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    HTML = "html"


def audit(
    user: User = None,
    group: Group = None,
    project: Project = None,
    repo: Repo = None,
    format: Annotated[Format, typer.Option(case_sensitive=False, help="What to write.")] = Format.TABLE,
    expand: Annotated[
        bool, typer.Option("--expand", help="For the whole server, a row for every user on every repository.")
    ] = False,
    findings: Annotated[
        bool, typer.Option("--findings", help="Only the findings, as a table or CSV.")
    ] = False,
    dormant_days: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            help="Days without use that make an account or a credential dormant: 90 unless given.",
        ),
    ] = None,
    people_only: Annotated[
        bool, typer.Option("--people-only", help="Leave out keys, tokens and branch rules. Much quicker.")
    ] = False,
    from_file: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Answer from a saved JSON audit, offline.")
    ] = None,
    since: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Who gained and who lost what since a saved JSON audit."),
    ] = None,
) -> None:
    """Show who can do what and why, and what deserves a look. Changes nothing."""
    from ..auditing import run as auditing

    if findings and since:
        raise typer.BadParameter("--since shows changes, and no findings. Leave one of the two out.")
    if findings and format not in (Format.TABLE, Format.CSV):
        raise typer.BadParameter(f"--findings is for a table or CSV. The {format} always has the findings.")
    with _as_usage_errors(), reading("lists") as progress:
        answer = auditing.audit(
            user=user,
            group=group,
            project=project,
            repo=repo,
            dormant_days=dormant_days,
            expand=expand,
            people_only=people_only,
            from_file=from_file,
            since=since,
            progress=progress,
        )
    _emit(_render(answer, format, findings=findings))
    for note in answer.notes:
        terminal.warn(note)
    if answer.changes and answer.changes.not_compared:
        terminal.warn("Part of the server was not seen by both audits, so there may be more changes.")
    elif not answer.complete:
        terminal.warn("Part of the server was not seen, so there may be more access than this audit shows.")


def history(
    user: User = None,
    group: Group = None,
    project: Project = None,
    repo: Repo = None,
    since: Annotated[
        date | None, typer.Option(metavar="DATE", parser=options.iso_date, help="From this day on, in UTC.")
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Show who changed access and when, from Bitbucket's audit log. Changes nothing."""
    from ..api.client import Client
    from ..auditing.question import Question
    from ..auditing.reading.history import read_history
    from ..report.history import history_as_json, history_as_table

    with _as_usage_errors():
        question = Question.parse(user, group, project, repo)
    with Client() as client, reading("events") as progress:
        found = read_history(client, question, since, progress)
    _emit((history_as_json if as_json else history_as_table)(found.changes))
    for note in found.notes:
        terminal.warn(note)


@contextmanager
def _as_usage_errors() -> Iterator[None]:
    from ..auditing.question import QuestionError

    try:
        yield
    except QuestionError as error:
        raise typer.BadParameter(printable(str(error))) from None


def _render(answer: "Audit", format: Format, *, findings: bool) -> Iterator[str]:
    from ..report.audit_changes import changes_as_csv, changes_as_html, changes_as_json, changes_as_table
    from ..report.audit_csv import as_csv, findings_as_csv
    from ..report.audit_html import as_html
    from ..report.audit_json import as_json
    from ..report.audit_table import as_table, findings_as_table

    whole, changes = {
        Format.TABLE: (findings_as_table if findings else as_table, changes_as_table),
        Format.CSV: (findings_as_csv if findings else as_csv, changes_as_csv),
        Format.JSON: (as_json, changes_as_json),
        Format.HTML: (as_html, changes_as_html),
    }[format]
    return changes(answer, answer.changes) if answer.changes else whole(answer)


def _emit(pieces: Iterator[str]) -> None:
    while batch := list(islice(pieces, _PIECES_A_WRITE)):
        terminal.emit("".join(batch))
