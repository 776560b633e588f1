"""New text for a file, in the manner of what is around it."""

import json
from typing import Any, NamedTuple

from .. import document


class Moved(NamedTuple):
    """A value that is taken from elsewhere."""

    lines: list[str]
    """As it was written, with its key and comments, and without its indentation."""
    data: Any
    """For a place where those lines would not fit."""


def scalar(value: str | bool, quote: str = "") -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if quote == "'" and value.isprintable():
        return "'" + value.replace("'", "''") + "'"
    return json.dumps(value, ensure_ascii=not value.isprintable()) if quote == '"' else document.scalar(value)


def flow(data: Any, quote: str = "") -> str:
    if isinstance(data, Moved):
        return flow(data.data, quote)
    if isinstance(data, dict | list):
        items = ", ".join(flow_items(data, quote))
        return f"{{{items}}}" if isinstance(data, dict) else f"[{items}]"
    return scalar(data, quote)


def flow_items(data: dict[str, Any] | list[Any], quote: str = "") -> list[str]:
    if isinstance(data, list):
        return [flow(value, quote) for value in data]
    return [f"{scalar(key, quote)}: {flow(value, quote)}" for key, value in data.items()]


def block_lines(data: dict[str, Any] | list[Any], step: str) -> list[str]:
    if isinstance(data, list):
        return [f"- {flow(value)}" for value in data]
    lines = []
    for key, value in data.items():
        if isinstance(value, Moved) and value.lines:
            lines += value.lines
        elif isinstance(value, dict) and value:
            lines += [f"{scalar(key)}:", *(line and step + line for line in block_lines(value, step))]
        else:
            lines.append(f"{scalar(key)}: {flow(value)}")
    return lines


def merged(first: Any, second: Any) -> Any:
    """Two additions to the same place, as one. Beside a mapping, a list stands for keys without settings."""
    if isinstance(first, list) and isinstance(second, list):
        return [*first, *(it for it in second if it not in first)]
    if not (isinstance(first, dict | list) and isinstance(second, dict | list)):
        return second
    one, other = (it if isinstance(it, dict) else {key: {} for key in it} for it in (first, second))
    return one | {key: merged(one[key], value) if key in one else value for key, value in other.items()}
