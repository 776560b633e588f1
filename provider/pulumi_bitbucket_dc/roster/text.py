"""A file's text as editors really save it, which can be written back byte for byte."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from .problems import Flaw, RosterError

MAX_BYTES = 16 * 2**20

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_LINE_END = re.compile(r"\r*\n|\r")
_BLANK_LINE = re.compile(r"(?m)^[ \t]+$")
_ESCAPED_PAIR = re.compile(r"(?<!\\)\\u(d[89ab][0-9a-f]{2})\\u(d[c-f][0-9a-f]{2})", re.IGNORECASE)


@dataclass(frozen=True)
class FileText:
    text: str
    encoding: str = "utf-8"
    head: str = ""
    """Byte order marks."""
    tail: str = ""
    """The end-of-file marks of DOS."""

    @classmethod
    def decode(cls, path: Path, data: bytes) -> Self:
        encoding = _encoding_of(data)
        try:
            whole = data.decode(encoding)
        except UnicodeDecodeError as error:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            message = (
                f"byte 0x{data[error.start]:02X} is not {encoding.upper()}. The file may be in a legacy "
                "code page such as Windows-1252, and a guess could change a name. Save it as UTF-8."
            )
            raise RosterError(path, [Flaw(line, message, path)]) from None
        rest = whole.lstrip("\ufeff")
        text = rest.rstrip("\x1a")
        return cls(text, encoding, whole[: len(whole) - len(rest)], rest[len(text) :])

    def encode(self) -> bytes:
        return (self.head + self.text + self.tail).encode(self.encoding)

    @property
    def line_end(self) -> str:
        return found[0] if (found := _LINE_END.search(self.text)) else "\n"

    def as_yaml(self, *, aligned: bool = False) -> str:
        """What a parser can take. `aligned` pads it, so that every position is the same as in `text`."""

        def padded(found: re.Match[str], new: str) -> str:
            return new.rjust(len(found[0])) if aligned else new

        def joined(halves: re.Match[str]) -> str:
            """JSON escapes an emoji as two halves, which YAML does not put together."""
            character = bytes.fromhex(halves[1] + halves[2]).decode("utf-16-be")
            return f"\\U{ord(character):08X}\\0" if aligned else character

        text = _LINE_END.sub(lambda found: padded(found, "\n"), self.text)
        text = _BLANK_LINE.sub(lambda found: padded(found, ""), text)
        return _ESCAPED_PAIR.sub(joined, text) if text.lstrip().startswith("{") else text


def read_bytes(path: Path) -> bytes:
    """No more than shows that the limit is passed."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise RosterError(path, [Flaw(None, f"Cannot read {path}: {error.strerror}.")]) from None


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # A roster begins with an ASCII character, so in UTF-16 one of its two bytes is zero.
    if len(data) >= 2 and data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
