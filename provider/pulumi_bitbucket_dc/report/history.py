"""Changes from the audit log, as a table or as JSON."""

import json
from collections.abc import Iterator, Sequence
from datetime import UTC

from ..auditing.history import LoggedChange
from .audit_json import moment
from .audit_table import columns

_FIELDS = ("by", "action", "scope", "kind", "name", "before", "after")


def history_as_table(changes: Sequence[LoggedChange]) -> Iterator[str]:
    if not changes:
        yield "The audit log shows no such change. That does not prove that there was none.\n"
        return
    rows = (
        [f"{it.time.astimezone(UTC):%Y-%m-%d %H:%M:%S}", *(getattr(it, name) or "-" for name in _FIELDS)]
        for it in changes
    )
    yield "Changes of access in Bitbucket's audit log, newest first\n"
    yield from columns(["TIME (UTC)", *map(str.upper, _FIELDS)], rows)


def history_as_json(changes: Sequence[LoggedChange]) -> Iterator[str]:
    yield "["
    for number, it in enumerate(changes):
        record = {"time": moment(it.time), **{name: getattr(it, name) for name in _FIELDS}}
        yield f"{',' if number else ''}\n  {json.dumps(record)}"
    yield "\n]\n"
