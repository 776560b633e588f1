"""Validated field types, shared by the roster and the resources so that both accept the same input."""

from collections.abc import Iterable
from functools import partial
from typing import Annotated, Any

from pydantic import AfterValidator, WithJsonSchema
from pydantic_core import ErrorDetails

from .levels import DEFAULTS, LADDERS, parse_default, parse_level
from .names import clean_text, exact_name
from .scopes import ScopeKind, parse_key, parse_slug


def _choices(words: Iterable[str]) -> WithJsonSchema:
    """Editors complete the short names, and accept every other spelling."""
    return WithJsonSchema({"anyOf": [{"enum": list(words)}, {"type": "string"}]})


def _level(kind: ScopeKind) -> AfterValidator:
    return AfterValidator(lambda text: parse_level(text, kind).value)


NameText = Annotated[str, AfterValidator(partial(exact_name, what="a name"))]
"""Of a user or a group, exactly as given. Only the server can tell whether an outer space is a slip."""
LineText = Annotated[str, AfterValidator(partial(clean_text, what="a name"))]
EmailText = Annotated[str, AfterValidator(partial(clean_text, what="an e-mail address"))]
KeyText = Annotated[str, AfterValidator(parse_key)]
SlugText = Annotated[str, AfterValidator(parse_slug)]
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
