"""A roster's file as text that can be written back byte for byte."""

import codecs
import os
import re
import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from ..text import ESCAPED_PAIR, encoding_of

_LINE_END = re.compile(r"\r*\n|\r")


@dataclass(frozen=True)
class StoredText:
    text: str
    encoding: str
    head: str
    """Byte order marks."""
    tail: str
    """The end-of-file marks of DOS."""

    @classmethod
    def decode(cls, data: bytes) -> Self:
        encoding = encoding_of(data)
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if data.startswith(codecs.BOM_UTF16_LE) else "-be"
        whole = data.decode(encoding)
        rest = whole.lstrip("\ufeff")
        text = rest.rstrip("\x1a")
        return cls(text, encoding, whole[: len(whole) - len(rest)], rest[len(text) :])

    def encode(self) -> bytes:
        return (self.head + self.text + self.tail).encode(self.encoding)

    def with_text(self, text: str) -> Self:
        return replace(self, text=text)

    @property
    def line_end(self) -> str:
        return found[0] if (found := _LINE_END.search(self.text)) else "\n"

    def view(self) -> str:
        """What the loader would parse, padded so that every position is the same as in `text`."""
        view = _LINE_END.sub(lambda found: "\n".rjust(len(found[0])), self.text)
        view = re.sub(r"(?m)^[ \t]+$", lambda found: " " * len(found[0]), view)
        return ESCAPED_PAIR.sub(_padded_escape, view) if view.lstrip().startswith("{") else view


def _padded_escape(halves: re.Match[str]) -> str:
    character = bytes.fromhex(halves[1] + halves[2]).decode("utf-16-be")
    return f"\\U{ord(character):08X}\\0"


def replace_file(path: Path, data: bytes) -> None:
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
