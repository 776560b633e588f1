"""Validated field types, shared by the roster and the resources so that both accept the same input."""

import re
from collections.abc import Iterable
from datetime import date
from functools import partial
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, WithJsonSchema
from pydantic_core import ErrorDetails

from .branches import parse_branch
from .levels import DEFAULTS, LADDERS, parse_default, parse_level
from .names import clean_text, exact_name
from .scopes import ScopeKind, parse_key, parse_slug


def _choices(words: Iterable[str]) -> WithJsonSchema:
    """Editors complete the short names, and accept every other spelling."""
    return WithJsonSchema({"anyOf": [{"enum": list(words)}, {"type": "string"}]})


def _level(kind: ScopeKind) -> AfterValidator:
    return AfterValidator(lambda text: parse_level(text, kind).value)


def base_url(text: str) -> str:
    """A server's address, spelled so that two of them compare."""
    try:
        parts = urlsplit(text.strip())
        port = parts.port
    except ValueError:
        raise ValueError("this is not a URL") from None
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.query or parts.fragment:
        raise ValueError("give the server's base address, such as https://bitbucket.example.com")
    if "@" in parts.netloc:
        raise ValueError("take the credentials out of the URL, and give them as settings of their own")
    host = parts.netloc.lower()
    if port == {"http": 80, "https": 443}[parts.scheme]:
        host = host.rpartition(":")[0]
    return f"{parts.scheme}://{host}{parts.path.rstrip('/')}"


def _day(given: object) -> date:
    """Only one spelling is read: 03/04/2027 is two days, and a time would need its zone."""
    cure = "Write the last day as YYYY-MM-DD"
    if not isinstance(given, str) or not given:
        raise ValueError(f"expected a date here. {cure}")
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", given, re.ASCII):
        raise ValueError(f'"{given}" is not an ISO date, and a guess could be another day. {cure}')
    try:
        return date.fromisoformat(given)
    except ValueError:
        raise ValueError(f'there is no day "{given}". {cure}') from None


NameText = Annotated[str, AfterValidator(partial(exact_name, what="a name"))]
"""Of a user or a group, exactly as given. Only the server can tell whether an outer space is a slip."""
LineText = Annotated[str, AfterValidator(partial(clean_text, what="a name"))]
EmailText = Annotated[str, AfterValidator(partial(clean_text, what="an e-mail address"))]
KeyText = Annotated[str, AfterValidator(parse_key)]
SlugText = Annotated[str, AfterValidator(parse_slug)]
BranchText = Annotated[str, AfterValidator(parse_branch)]
UrlText = Annotated[str, AfterValidator(base_url)]
LastDay = Annotated[date | None, BeforeValidator(_day)]
"""None only by omission. An empty one is refused, so that a slip cannot make access permanent."""
GlobalLevelText = Annotated[str, _level(ScopeKind.GLOBAL), _choices(LADDERS[ScopeKind.GLOBAL])]
ProjectLevelText = Annotated[str, _level(ScopeKind.PROJECT), _choices(LADDERS[ScopeKind.PROJECT])]
RepoLevelText = Annotated[str, _level(ScopeKind.REPOSITORY), _choices(LADDERS[ScopeKind.REPOSITORY])]
DefaultText = Annotated[str, AfterValidator(parse_default), _choices(DEFAULTS)]

_PLAIN_WORDS = {
    "missing": "this is required",
    "string_type": "expected a single value here",
    "list_type": "expected a list here",
    "dict_type": "expected a mapping of names to values here",
    "model_type": "expected a mapping of names to values here",
    "bool_type": "expected true or false here",
    "bool_parsing": "expected true or false here",
    "extra_forbidden": "unknown key",
}


def reason(error: ErrorDetails) -> str:
    """Why pydantic refused a value, in plain words. Only our own validators quote the value."""
    context: dict[str, Any] = error.get("ctx", {})
    return str(context.get("error") or _PLAIN_WORDS.get(error["type"], error["msg"]))
