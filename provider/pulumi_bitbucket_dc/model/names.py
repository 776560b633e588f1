"""Names of users and groups, and who a grant is for."""

import difflib
import re
from collections.abc import Iterable, Sequence
from enum import StrEnum
from functools import total_ordering
from typing import NamedTuple, Self

MAX_LENGTH = 255
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_SURROGATE = re.compile("[\ud800-\udfff]")


@total_ordering
class Name:
    """A name that keeps its spelling and ignores case when compared."""

    __slots__ = ("key", "text")

    def __init__(self, text: str) -> None:
        self.text = text
        # Bitbucket lower-cases. casefold() would merge "ß" and "ss", which it keeps apart.
        self.key = text.lower()

    @classmethod
    def parse(cls, text: str) -> Self:
        return cls(exact_name(text))

    @property
    def is_odd(self) -> bool:
        """Whether it has outer spaces or control characters: a slip, unless the server has just that name."""
        return self.text != self.text.strip() or bool(_CONTROL.search(self.text))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Name) and self.key == other.key

    def __lt__(self, other: "Name") -> bool:
        return self.key < other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Name({self.text!r})"


class Kind(StrEnum):
    """The kinds of entry that a scope has, in the order in which a plan shows them."""

    DETAIL = "detail"
    DEFAULT_BRANCH = "default-branch"
    DEFAULT = "default"
    USER = "user"
    GROUP = "group"
    KEY = "key"
    RULE = "rule"


class Principal(NamedTuple):
    """Who holds a level: a user, a group, or every signed-in user."""

    kind: Kind
    name: Name

    @classmethod
    def user(cls, name: str | Name) -> Self:
        return cls(Kind.USER, name if isinstance(name, Name) else Name(name))

    @classmethod
    def group(cls, name: str | Name) -> Self:
        return cls(Kind.GROUP, name if isinstance(name, Name) else Name(name))

    @property
    def is_known(self) -> bool:
        return True

    def __str__(self) -> str:
        return "the default permission" if self.kind is Kind.DEFAULT else f'{self.kind} "{self.name}"'


EVERYONE = Principal(Kind.DEFAULT, Name(""))
"""Holds a project's default permission."""


def exact_name(text: str, what: str = "a name") -> str:
    """Refuse only what no server could list. Directories bring names that nobody would type."""
    if not (length := len(text.strip())):
        raise ValueError(f"{what} cannot be empty")
    if length > MAX_LENGTH:
        raise ValueError(f"{what} has at most {MAX_LENGTH} characters, and this has {length}")
    if _SURROGATE.search(text):
        raise ValueError(f'"{printable(text)}" holds half a character; remove it')
    return text


def clean_text(text: str, what: str) -> str:
    """Trim one line of text, and refuse what should not be stored."""
    text = exact_name(text, what).strip()
    if _CONTROL.search(text):
        raise ValueError(f'"{printable(text)}" holds a control character; remove it')
    return text


def declarable(text: str | None) -> str | None:
    """The server's text as a declaration would state it, or None where none could."""
    try:
        return clean_text(text or "", "text")
    except ValueError:
        return None


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that it cannot steer a terminal."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def listing(items: Sequence[object], shown: int = 10) -> str:
    """The first few of a list that can be long."""
    more = f" and {len(items) - shown} more" if len(items) > shown else ""
    return ", ".join(map(str, items[:shown])) + more


def suggestion(typed: object, known: Iterable[object]) -> str:
    """A sentence to append to an error when `typed` is a near miss, else nothing."""
    spellings = {str(each).lower(): str(each) for each in known}
    near = difflib.get_close_matches(str(typed).lower()[:MAX_LENGTH], spellings, n=1, cutoff=0.7)
    return f' Did you mean "{spellings[near[0]]}"?' if near else ""
