"""Which files make up a roster."""

import re
from collections.abc import Iterator
from pathlib import Path

from .problems import Flaw, RosterError

MAIN_FILES = ("roster.yaml", "roster.yml")

_SUFFIXES = (".yaml", ".yml")
_PULUMIS = re.compile(r"Pulumi(Policy|Plugin|\..+)?\.ya?ml")


def files_of(roster: Path) -> list[Path]:
    """The file itself, or those below a folder, in the order of their names."""
    if not roster.is_dir():
        return [roster]
    try:
        return list(_below(roster, root := roster.resolve(), {root}))
    except (OSError, RuntimeError) as error:
        # To pass over what cannot be read would revoke all that it declares.
        what, why = getattr(error, "filename", roster), getattr(error, "strerror", "its links form a circle")
        raise RosterError(roster, [Flaw(None, f"Cannot read {what}: {why}.")]) from None


def _below(folder: Path, root: Path, seen: set[Path]) -> Iterator[Path]:
    """`root` and the folders in `seen` are real paths, with no link in them."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or _PULUMIS.fullmatch(path.name):
            continue
        # A link that leads nowhere may have led to a folder.
        is_wanted = path.suffix.lower() in _SUFFIXES or path.is_dir() or not (path.suffix or path.exists())
        if not is_wanted:
            continue
        real = path.resolve(strict=True)
        if not real.is_relative_to(root):
            raise _refusal(path, "is a link that leaves the roster's folder. Put what it leads to inside.")
        if real.is_file():
            yield path
        elif not real.is_dir():
            raise _refusal(path, "is not a plain file. Move it out of the roster's folder.")
        elif real in seen:
            raise _refusal(path, "and another path lead to the same folder. Remove the link.")
        else:
            seen.add(real)
            yield from _below(path, root, seen)


def _refusal(path: Path, fault: str) -> RosterError:
    return RosterError(path, [Flaw(None, f"{path} {fault}")])
