"""Writing edited files back."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ...model.errors import AccessError


def replace_files(old: Mapping[Path, bytes], new: Mapping[Path, bytes]) -> None:
    """None is written unless each can be, and still holds what was read."""
    for path in new:
        if path.read_bytes() != old[path]:
            raise AccessError(f"The roster was not edited: {path} has changed meanwhile. Run again.")
        if not (os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)):
            raise AccessError(f"The roster was not edited: {path} or its folder is read-only.")
    for path, data in new.items():
        _replace_file(path, data)


def _replace_file(path: Path, data: bytes) -> None:
    """Whole or not at all. A link stays a link, and the file keeps its mode and, if it can, its owner."""
    target = path.resolve()
    handle, name = tempfile.mkstemp(dir=target.parent, prefix=".bbaccess-")
    draft = Path(name)
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(handle)
        if hasattr(os, "chown"):
            with suppress(PermissionError):
                os.chown(draft, target.stat().st_uid, target.stat().st_gid)
        shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
