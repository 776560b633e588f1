"""An audit as one HTML page that needs nothing else."""

import base64
import hashlib
from collections.abc import Iterator
from importlib.resources import files
from itertools import groupby
from typing import TypeVar

from jinja2 import Environment, StrictUndefined

from ..auditing.audit import Audit
from ..auditing.findings import Concern
from ..auditing.routes import Route, Way
from ..model.levels import LADDERS
from ..model.names import printable
from ..model.scopes import GLOBAL, Scope, ScopeKind

T = TypeVar("T")

_TEMPLATES = files(__package__) / "templates"
_KINDS = (ScopeKind.GLOBAL, ScopeKind.PROJECT, ScopeKind.REPOSITORY)


def as_html(audit: Audit) -> Iterator[str]:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"printable": lambda text: printable(str(text)), "digest": _digest}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(_read("audit.html")).generate(
        audit=audit,
        summary=_summary(audit),
        findings=[(kind, list(alike)) for kind, alike in groupby(audit.findings, lambda it: it.kind)],
        data=_data(audit),
        style=_read("audit.css"),
        script=_read("audit-routes.js") + _read("audit-page.js"),
    )


def _summary(audit: Audit) -> dict[str, str]:
    kinds = [scope.kind for scope in audit.evidence.places]
    counts = {
        "People": len(audit.people),
        "Groups": len(audit.members),
        "Projects": kinds.count(ScopeKind.PROJECT),
        "Repositories": kinds.count(ScopeKind.REPOSITORY),
        "Grants": len(audit.grants),
        "Findings": sum(finding.kind is not Concern.LICENCE_SEATS for finding in audit.findings),
    }
    summary = {label: f"{count:,}" for label, count in counts.items()}
    if seats := audit.evidence.seats:
        summary["Seats used"] = f"{seats.used:,}" + ("" if seats.limit is None else f" of {seats.limit:,}")
    return summary


def _data(audit: Audit) -> dict[str, object]:
    """Grants and members, from which the page works out the one answer that it shows.

    Records refer to each other by position, so the page never compares names.
    """
    reach, places, unseen = audit.reach, audit.evidence.places, audit.evidence.server.unseen
    scopes = _positions([GLOBAL, *places])
    users = _positions([person.name for person in audit.people])
    groups = _positions(sorted({*audit.members, *(it.name for it in audit.grants if it.way is Way.GROUP)}))

    def route(it: Route) -> dict[str, object]:
        return {
            "scope": scopes[it.scope],
            "way": it.way,
            "holder": (groups if it.way is Way.GROUP else users).get(it.name),
            "gives": [level.short if (level := it.level.on(kind)) else None for kind in _KINDS],
            "text": printable(str(it)),
        }

    def scope(it: Scope) -> dict[str, object]:
        return {
            "name": printable(str(it)),
            "lineage": [scopes[source] for source in it.lineage],
            "asked": audit.question.covers(it),
            "archived": it in places and places[it].archived,
            "unseen": it in unseen,
        }

    return {
        "complete": audit.complete,
        "ladders": [list(LADDERS[kind]) for kind in _KINDS],
        "scopes": [scope(it) for it in scopes],
        "users": [
            {
                "name": printable(person.name.text),
                "title": printable(person.display_name),
                "note": reach.status(person.name).note,
                "open": [way for way in (Way.DEFAULT, Way.PUBLIC) if reach.is_open_to(way, person.name)],
            }
            for person in audit.people
        ],
        "groups": [
            {
                "name": printable(group.text),
                "members": [users[it] for it in audit.members[group]] if group in audit.members else None,
            }
            for group in groups
        ],
        "routes": [route(it) for it in audit.grants if it.scope in scopes],
    }


def _positions(items: list[T]) -> dict[T, int]:
    return {item: position for position, item in enumerate(items)}


def _read(name: str) -> str:
    return (_TEMPLATES / name).read_text(encoding="utf-8")


def _digest(source: str) -> str:
    """How a content security policy names the one script or style sheet that it allows."""
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
