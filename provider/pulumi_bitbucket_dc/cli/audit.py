"""`bbaccess audit`."""

from collections.abc import Iterator
from enum import StrEnum
from itertools import islice
from typing import Annotated

import typer

from ..auditing.evidence import DORMANT_DAYS, QuestionError
from ..model.names import printable
from . import terminal

_PIECES_A_WRITE = 1000


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    HTML = "html"


def audit(
    user: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this user, living or deleted.")
    ] = None,
    project: Annotated[
        str | None, typer.Option(metavar="KEY", help="Only this project and its repositories.")
    ] = None,
    repo: Annotated[str | None, typer.Option(metavar="KEY/slug", help="Only this repository.")] = None,
    format: Annotated[Format, typer.Option(case_sensitive=False, help="What to write.")] = Format.TABLE,
    expand: Annotated[
        bool, typer.Option("--expand", help="For the whole server, a row for every user on every repository.")
    ] = False,
    findings: Annotated[
        bool, typer.Option("--findings", help="Only the findings, as a table or CSV.")
    ] = False,
    dormant_days: Annotated[
        int, typer.Option(metavar="N", min=1, help="Days without a sign-in that make an account dormant.")
    ] = DORMANT_DAYS,
) -> None:
    """Show who can do what and why, and what deserves a look. Changes nothing."""
    from ..auditing import run as auditing
    from ..report.audit_csv import as_csv, findings_as_csv
    from ..report.audit_html import as_html
    from ..report.audit_json import as_json
    from ..report.audit_table import as_table, findings_as_table

    whole = {Format.TABLE: as_table, Format.JSON: as_json, Format.CSV: as_csv, Format.HTML: as_html}
    findings_only = {Format.TABLE: findings_as_table, Format.CSV: findings_as_csv}
    render = (findings_only if findings else whole).get(format)
    if render is None:
        raise typer.BadParameter(f"--findings is for a table or CSV. The {format} always has the findings.")
    try:
        answer = auditing.audit(
            user=user, project=project, repo=repo, dormant_days=dormant_days, expand=expand
        )
    except QuestionError as error:
        raise typer.BadParameter(printable(str(error))) from None
    _emit(render(answer))
    if not answer.complete:
        terminal.warn("Part of the server was not seen, so there may be more access than this audit shows.")


def _emit(pieces: Iterator[str]) -> None:
    while batch := list(islice(pieces, _PIECES_A_WRITE)):
        terminal.emit("".join(batch))


COMMANDS = (audit,)
