"""Who the caller is, from the headers in which the server says so."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import unquote_to_bytes

from ..model.names import Name
from .errors import BitbucketError, UnavailableError
from .records import UserInfo

Search = Callable[[str | None], Iterable[UserInfo]]


class Identity(NamedTuple):
    """`X-AUSERNAME` and `X-AUSERID` as they came: one character for each byte."""

    name: str
    id: str | None

    def readings(self) -> list[str]:
        """All that the name can mean. The first is percent-encoded UTF-8, as Bitbucket is known to send."""
        raw = self.name.encode("latin-1")
        forms = unquote_to_bytes(raw), unquote_to_bytes(raw.replace(b"+", b" ")), raw
        return list(dict.fromkeys(map(_text, forms)))

    def resolve(self, signed_in_as: str | None, search: Search) -> Name:
        """The account's name. The server is searched only where the headers and the sign-in leave a doubt."""
        readings = self.readings()
        if signed_in_as in readings:
            return Name(signed_in_as)
        # Java writes "?" for a letter that a header cannot hold.
        if signed_in_as is None and len(readings) == 1 and "?" not in self.name:
            return Name(readings[0])
        if signed_in_as:
            readings.sort(key=lambda reading: Name(reading) != Name(signed_in_as))
        try:
            return self._look_up(readings, search) or Name(readings[0])
        except UnavailableError:
            raise
        except BitbucketError:
            # An access token's account may not search users.
            return Name(readings[0])

    def _look_up(self, readings: list[str], search: Search) -> Name | None:
        # A filter may heed case or miss a mangled name, so the whole list comes last.
        for text in (*readings, None):
            users = {Name(user.name): user for user in search(text)}
            if self.id:
                found = [name for name, user in users.items() if str(user.id) == self.id]
            else:
                found = [name for it in ([text] if text else readings) for name in users if name == Name(it)]
            if found:
                return found[0]
        return None


def _text(raw: bytes) -> str:
    with suppress(UnicodeDecodeError):
        return raw.decode()
    return raw.decode("latin-1")
