"""How the command follows a run in the provider's process, with the engine between them."""

import json
from pathlib import Path
from typing import NamedTuple

from ..model.errors import AccessError


class Report(NamedTuple):
    errors: list[str]
    debts: list[str]
    """The removals that stay owed without failing the run."""


class ProgressFolder:
    """A folder that both can reach."""

    def __init__(self, folder: Path) -> None:
        self._count, self._stop, self._report = folder / "count", folder / "stop", folder / "report"

    def advance(self, changes: int) -> None:
        """Note changes made, then raise if asked to stop."""
        with self._count.open("ab") as file:
            file.write(b"." * changes)
        if self._stop.exists():
            raise AccessError("Interrupted.")

    def done(self) -> int:
        return self._count.stat().st_size if self._count.exists() else 0

    def stop(self) -> None:
        self._stop.touch()

    def finish(self, report: Report) -> None:
        self._report.write_text(json.dumps(report), encoding="utf-8")

    def report(self) -> Report:
        """An empty one, if the run did not get as far as its last write."""
        try:
            return Report(*json.loads(self._report.read_text(encoding="utf-8")))
        except (OSError, ValueError):
            return Report([], [])
