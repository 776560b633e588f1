"""How the command and the provider, with the engine between them, share progress and a request to stop."""

from pathlib import Path

from ..model.errors import AccessError


class Channel:
    """A folder that both can reach."""

    def __init__(self, folder: Path) -> None:
        self._progress, self._stop = folder / "progress", folder / "stop"

    def advance(self, changes: int) -> None:
        """Note changes made, then raise if asked to stop."""
        with self._progress.open("ab") as file:
            file.write(b"." * changes)
        if self._stop.exists():
            raise AccessError("Interrupted.")

    def done(self) -> int:
        return self._progress.stat().st_size if self._progress.exists() else 0

    def stop(self) -> None:
        self._stop.touch()
