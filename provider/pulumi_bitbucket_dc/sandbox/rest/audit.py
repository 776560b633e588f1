"""`/rest/auditing`: the audit log, newest first, with paging of its own."""

import itertools
import json
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from urllib.parse import urlencode

from ..audit_log import Event, Party, Text
from ..levels import reaches
from . import errors, events
from .call import Call, base_url
from .documents import Document, milliseconds, timestamp, without_nulls
from .routing import Routes, route

routes = Routes("auditing")

_DEFAULT_LIMIT = 200
_HIGHEST_LIMIT = 100_000
_LEGACY = "bitbucket.audit.attribute.legacy"


@route(routes, "GET", "/events", needs="LICENSED_USER")
def search(call: Call) -> Document:
    objects = {
        tuple(part.upper().split(",", 1)) for part in call.query.text("affectedObject").split(";") if part
    }
    _require_admin(call, objects)
    offset, limit = call.query.number("offset", 0), call.query.number("limit", _DEFAULT_LIMIT)
    if offset < 0 or not 0 < limit <= _HIGHEST_LIMIT:
        raise errors.invalid("limit", f"The limit is 1 to {_HIGHEST_LIMIT}, and the offset is not negative.")
    filters, log = list(_filters(call, objects)), call.state.audit_log.events
    matching = (event for event in reversed(log) if all(wanted(event) for wanted in filters))
    offset = min(offset, len(log))
    window = list(itertools.islice(matching, offset, offset + limit + 1))
    shown = window[:limit]
    paging: Document = {"lastPage": len(window) <= limit, "size": len(shown)}
    if len(window) > limit:
        cursor = f"{milliseconds(shown[-1].time)},{shown[-1].number}"
        query = call.request.args.to_dict() | {"offset": "0", "limit": str(limit), "pageCursor": cursor}
        link = f"{call.request.base_url}?{urlencode(query, safe=',')}"
        paging |= {"nextPageOffset": 0, "nextPageCursor": cursor, "nextPageLink": link}
    events.search(call)
    return {"entities": [_show(call, event) for event in shown], "pagingInfo": paging}


def _require_admin(call: Call, objects: set[tuple[str, ...]]) -> None:
    """Of the server, or of every object asked about."""
    call.require_access_to_credentials()
    if not call.caller.confined and reaches(call.state.rights.level(call.me, call.state.instance), "ADMIN"):
        return
    administered = {
        (scope.kind.upper(), str(scope.id))
        for project in call.state.catalogue.every_project()
        for scope in (project, *project.repositories.values())
        if call.level(scope) == scope.levels[-1]
    }
    if not objects or objects - administered:
        raise errors.not_permitted()


def _filters(call: Call, objects: set[tuple[str, ...]]) -> Iterator[Callable[[Event], bool]]:
    def listed(name: str) -> set[str]:
        return set(filter(None, call.query.text(name).split(",")))

    def filtered_as(text: Text) -> str:
        return text.key if call.quirks.audit_filters_take_keys else _wording(call, text)

    if cursor := call.query.text("pageCursor"):
        number = cursor.rpartition(",")[2]
        if not number.isdecimal():
            raise errors.invalid("pageCursor", "That is not a cursor.")
        yield lambda event: event.number < int(number)
    if start := _moment(call, "from"):
        yield lambda event: event.time >= start
    if end := _moment(call, "to"):
        yield lambda event: event.time <= end
    if authors := listed("userIds"):
        yield lambda event: event.author.id in authors
    if categories := listed("categories"):
        yield lambda event: filtered_as(event.category) in categories
    if actions := listed("actions"):
        yield lambda event: filtered_as(event.action) in actions
    if objects:
        yield lambda event: objects <= {(party.type, (party.id or "").upper()) for party in event.affected}
    if words := call.query.text("search").lower().split():
        yield lambda event: all(word in _search_text(event) for word in words)


def _search_text(event: Event) -> str:
    names = (party.name for party in (event.author, *event.affected))
    return " ".join((event.action.wording, event.category.wording, *names)).lower()


def _moment(call: Call, name: str) -> datetime | None:
    text = call.query.text(name)
    if not text:
        return None
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is None:
        raise errors.invalid(name, f"The value of {name} must be an ISO 8601 time with its zone.")
    return moment.astimezone(UTC)


def _wording(call: Call, text: Text) -> str:
    return (
        text.wording.replace("removed", "revoked").title() if call.quirks.older_audit_events else text.wording
    )


def _show(call: Call, event: Event) -> Document:
    attributes = event.attributes
    if call.quirks.older_audit_events:
        details = json.dumps({name.wording.lower(): value for name, value in attributes.items()})
        places = [party.name for party in event.affected if party.type in ("PROJECT", "REPOSITORY")]
        attributes = {
            Text(f"{_LEGACY}.target", "target"): "/".join(places) or "Global",
            Text(f"{_LEGACY}.details", "details"): details,
        } | attributes
    return {
        "timestamp": timestamp(event.time),
        "author": _party(event.author) | {"avatarUri": ""},
        "type": {
            "categoryI18nKey": event.category.key,
            "category": _wording(call, event.category),
            "actionI18nKey": event.action.key,
            "action": _wording(call, event.action),
        },
        "affectedObjects": [_party(party) for party in event.affected],
        "changedValues": [
            {"key": name.wording, "i18nKey": name.key, "from": before, "to": after}
            for name, before, after in event.changes
        ],
        "source": "127.0.0.1",
        "system": base_url(call.request),
        "node": "00000000-0000-0000-0000-000000000000",
        "method": "Browser",
        "extraAttributes": [
            {"nameI18nKey": name.key, "name": name.wording, "value": value}
            for name, value in attributes.items()
        ],
    }


def _party(party: Party) -> Document:
    return without_nulls(name=party.name, type=party.type, id=party.id)
