"""Checking a tree against the schema, so that one run reports every flaw."""

from collections.abc import Sequence
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..model.fields import reason
from ..model.names import suggestion
from .problems import Flaw
from .schema import RosterFile, is_annotation
from .tree import Steps, Table, line_of


def validate(tree: Any) -> tuple[RosterFile, list[Flaw]]:
    """The flaws, and the roster without its flawed entries, on which further checks can still run."""
    if tree is not None and not isinstance(tree, Table):
        return RosterFile.model_validate({}), [
            Flaw(1, 'a roster is a mapping of sections, such as "users:".')
        ]
    data: Any = {key: value for key, value in (tree or {}).items() if not is_annotation(key)}
    flaws: list[Flaw] = []
    while True:
        try:
            return RosterFile.model_validate(data), flaws
        except ValidationError as invalid:
            errors = invalid.errors(include_url=False, include_input=False)
        # Later rounds only meet what the pruning itself broke.
        flaws = flaws or [Flaw(line_of(tree, _path(error)) or 1, _describe(error, tree)) for error in errors]
        data = _without(data, [_path(it)[:-1] if it["type"] == "missing" else _path(it) for it in errors])


def _path(error: ErrorDetails) -> Steps:
    return error["loc"][:-1] if error["loc"][-1:] == ("[key]",) else error["loc"]


def _describe(error: ErrorDetails, tree: Any) -> str:
    path = _path(error)
    if error["type"] == "extra_forbidden":
        known = _keys_at(path[:-1])
        where = f" in {_dotted(path[:-1])}" if path[:-1] else ""
        hint = suggestion(path[-1], known) or f" Use one of: {', '.join(known)}."
        if "password" in str(path[-1]).lower():
            hint = (
                " A roster holds no passwords: they are generated, and `bbaccess user password` shows them."
            )
        elif path[-1] == "until":
            hint = " It goes on one grant or member: {level: read, until: DATE}, {name: ana, until: DATE}."
        return f'unknown key "{path[-1]}"{where}.{hint}'
    text = reason(error)
    return f"{_dotted(_as_written(path, tree))}: {text}{'' if text.endswith(('.', '?')) else '.'}"


def _as_written(path: Steps, tree: Any) -> Steps:
    """Without the steps that a short form leaves out, as `ana: read` does "level"."""
    for depth, step in enumerate(path):
        if isinstance(tree, Table):
            tree = tree.get(str(step))
        elif not isinstance(tree, list):
            return path[:depth] if isinstance(tree, str) else path
        elif isinstance(step, int):
            tree = tree[step] if step < len(tree) else None
    return path


def _dotted(path: Steps) -> str:
    return ".".join(step for step in path if isinstance(step, str))


def _keys_at(path: Steps) -> list[str]:
    shape: Any = RosterFile
    for step in path:
        shape = _fields(shape)[str(step)] if _is_model(shape) else get_args(shape)[-1]
        while get_origin(shape) in (Annotated, Union, UnionType):
            shape = get_args(shape)[0]
    return list(_fields(shape))


def _is_model(shape: Any) -> bool:
    return get_origin(shape) is None and issubclass(shape, BaseModel)


def _fields(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in model.model_fields.items()}


def _without(data: Any, paths: Sequence[Steps]) -> Any:
    """A copy of `data` without the entries at `paths`. What cannot be looked into is dropped whole."""
    below: dict[str | int, list[Steps]] = {}
    for path in paths:
        # A group written as a bare list has no "members" step in the file.
        steps = path[1:] if isinstance(data, list) and isinstance(path[0], str) else path
        below.setdefault(steps[0], []).append(steps[1:])
    kept = {
        key: _without(value, below[key]) if key in below else value
        for key, value in (data.items() if isinstance(data, dict) else enumerate(data))
        if key not in below or (all(below[key]) and isinstance(value, dict | list))
    }
    return kept if isinstance(data, dict) else list(kept.values())
