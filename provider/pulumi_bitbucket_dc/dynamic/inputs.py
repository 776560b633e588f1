"""What can be told from a resource's inputs in the program, where any of them may be an output."""

import inspect
from collections.abc import Iterator, Mapping
from typing import Any

import pulumi
from pulumi.runtime.rpc import UNKNOWN

from ..model.names import Kind, Name, Principal
from .properties import Props, has_unknown, is_unknown

_PLAIN_VALUE = "_bitbucket_plain_value"
_LEVEL_MAPS = ("users", "groups")


def tidy(props: Mapping[str, Any]) -> Props:
    """Mend what Pulumi would choke on, or drop in silence: a set, and a name whose level is None."""
    tidied = {key: list(it) if isinstance(it, set | frozenset) else it for key, it in props.items()}
    for key in _LEVEL_MAPS:
        if isinstance(props.get(key), Mapping):
            tidied[key] = {name: "" if level is None else level for name, level in props[key].items()}
    if isinstance(props.get("repos"), Mapping):
        repos = props["repos"].items()
        tidied["repos"] = {
            slug: tidy(it or {}) if isinstance(it, Mapping | None) else it for slug, it in repos
        }
    return tidied


def known_output(resource: pulumi.Resource, value: str) -> pulumi.Output[str]:
    """An output that waits for `resource`, but whose value a preview knows even before it exists."""
    output = resource.urn.apply(lambda _: value)
    vars(output)[_PLAIN_VALUE] = value
    return output


def plain(value: Any) -> Any:
    """An input as far as it is known right now."""
    if isinstance(value, pulumi.Output):
        return vars(value).get(_PLAIN_VALUE, UNKNOWN)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return UNKNOWN if inspect.isawaitable(value) else value


def certain_part(known: Mapping[str, Any]) -> Props:
    """Plain properties that declare no more than `known` will, however its unknown values turn out.

    Only who is declared where can be relied on. An unknown level is filled with one that every scope has.
    """
    if is_unknown(known.get("repository")):
        # Without it, a key or a rule would pass for the whole project's.
        return {}
    part = {key: value for key, value in known.items() if not is_unknown(value)}
    for key, value in part.items():
        if isinstance(value, list):
            part[key] = [item for item in value if not is_unknown(item)]
        elif isinstance(value, dict) and key in _LEVEL_MAPS:
            part[key] = {name: "admin" if is_unknown(level) else level for name, level in value.items()}
        elif isinstance(value, dict):
            part[key] = {slug: certain_part(it) for slug, it in value.items() if isinstance(it, dict)}
    if is_unknown(known.get("permission")):
        part["permission"] = "admin"
    return _not_exclusive(part) if has_unknown(known) else part


def _not_exclusive(part: Props) -> Props:
    repos = part.get("repos")
    inner = (
        {"repos": {slug: _not_exclusive(it) for slug, it in repos.items()}} if isinstance(repos, dict) else {}
    )
    return {**part, **inner, "exclusive": False}


def mentions(known: Mapping[str, Any]) -> Iterator[Principal]:
    """The users and groups that plain properties name."""
    for kind in (Kind.USER, Kind.GROUP):
        lists = (known.get(f"{kind}s"), known.get("keep"))
        for name in [
            known.get(kind),
            *(it for many in lists if isinstance(many, dict | list) for it in many),
        ]:
            if isinstance(name, str):
                yield Principal(kind, Name(name.strip()))
    repos = known.get("repos")
    for repo in repos.values() if isinstance(repos, dict) else ():
        if isinstance(repo, dict):
            yield from mentions(repo)
