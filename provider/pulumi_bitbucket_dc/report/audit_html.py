"""An audit as one HTML page that needs nothing else."""

import base64
import hashlib
from collections.abc import Iterator
from importlib.resources import files
from itertools import groupby
from typing import TypeVar

from jinja2 import Environment, StrictUndefined

from ..auditing.audit import Audit
from ..auditing.credentials import Credential, Exemption
from ..auditing.findings import FindingKind
from ..auditing.gaps import CREDENTIALS_AND_RULES
from ..auditing.routes import Route, Way
from ..model.levels import LADDERS
from ..model.names import Kind, printable
from ..model.scopes import GLOBAL, Scope, ScopeKind
from .audit_table import day

T = TypeVar("T")

_TEMPLATES = files(__package__) / "templates"
_KINDS = (ScopeKind.GLOBAL, ScopeKind.PROJECT, ScopeKind.REPOSITORY)


def as_html(audit: Audit) -> Iterator[str]:
    return page(
        "audit.html",
        audit=audit,
        summary=_summary(audit),
        findings=[(kind, list(alike)) for kind, alike in groupby(audit.findings, lambda it: it.kind)],
        data=_data(audit),
        script="".join(_read(f"audit-{part}.js") for part in ("routes", "elements", "credentials", "page")),
    )


def page(template: str, **values: object) -> Iterator[str]:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"printable": lambda text: printable(str(text)), "digest": _digest}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.from_string(_read(template)).generate(style=_read("audit.css"), **values)


def _summary(audit: Audit) -> dict[str, str]:
    kinds = [scope.kind for scope in audit.evidence.places]
    counts = {
        "People": len(audit.people),
        "Groups": len(audit.members),
        "Projects": kinds.count(ScopeKind.PROJECT),
        "Repositories": kinds.count(ScopeKind.REPOSITORY),
        "Grants": len(audit.grants),
        **({} if audit.question.people_only else {"Keys and tokens": len(audit.credentials)}),
        "Findings": sum(finding.kind is not FindingKind.LICENCE_SEATS for finding in audit.findings),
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

    def credential(it: Credential) -> dict[str, object]:
        return {
            "scope": scopes.get(it.scope) if it.scope else None,
            "user": users.get(it.owner) if it.owner else None,
            "kind": it.kind.noun,
            "label": printable(it.label),
            "holder": printable(str(it.scope or it.owner)),
            "level": it.level,
            "used": day(it.last_used, "no record"),
            "expires": day(it.expires, "never"),
        }

    def exemption(it: Exemption) -> dict[str, object]:
        return {
            "scope": scopes.get(it.scope),
            "user": users.get(it.name) if it.kind is Kind.USER else None,
            "group": groups.get(it.name) if it.kind is Kind.GROUP else None,
            "cells": [
                printable(str(cell)) for cell in (f"{it.kind} {it.name}", it.scope, it.branch, it.rule)
            ],
        }

    question = audit.question
    return {
        "opening": "group" if question.group else "user" if question.user else "scope",
        "asked": {
            "rules": not question.people_only,
            "scopes": question.asks_for_credentials_of(None),
            "users": not question.people_only and bool(question.user or not question.is_filtered),
        },
        "credentials": list(map(credential, audit.credentials)),
        "exemptions": list(map(exemption, audit.exemptions)),
        "unlisted": [
            {
                "scope": gap.scope and scopes.get(gap.scope),
                "user": gap.user and users.get(gap.user),
                "noun": gap.noun,
            }
            for gap in audit.evidence.gaps
            if gap.part in CREDENTIALS_AND_RULES
        ],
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
