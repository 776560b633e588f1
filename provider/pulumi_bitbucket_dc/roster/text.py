"""From a file's bytes to its text, as editors really save it."""

import codecs
import re
from pathlib import Path

from .problems import Flaw, RosterError

MAX_BYTES = 16 * 2**20

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
ESCAPED_PAIR = re.compile(r"(?<!\\)\\u(d[89ab][0-9a-f]{2})\\u(d[c-f][0-9a-f]{2})", re.IGNORECASE)


def read_bytes(path: Path) -> bytes:
    """No more than shows that the limit is passed."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise RosterError(path, [Flaw(None, f"Cannot read {path}: {error.strerror}.")]) from None


def decode(path: Path, data: bytes) -> str:
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        message = (
            f"byte 0x{data[error.start]:02X} is not {encoding.upper()}. The file may be in a legacy "
            "code page such as Windows-1252, and a guess could change a name. Save it as UTF-8."
        )
        raise RosterError(path, [Flaw(line, message, path)]) from None
    text = text.lstrip("\ufeff").rstrip("\x1a")
    text = re.sub(r"\r*\n|\r", "\n", text)
    text = re.sub(r"(?m)^[ \t]+$", "", text)
    # JSON escapes an emoji as two halves, which YAML does not put together.
    return ESCAPED_PAIR.sub(_joined, text) if text.lstrip().startswith("{") else text


def encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # A roster begins with an ASCII character, so in UTF-16 one of its two bytes is zero.
    if len(data) >= 2 and data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def _joined(halves: re.Match[str]) -> str:
    return bytes.fromhex(halves[1] + halves[2]).decode("utf-16-be")
