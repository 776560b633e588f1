"""The part of the audit log that bears on a question."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, date, datetime, time

from ...api.client import Client
from ...api.errors import MovedError, NotFoundError, NotPermittedError
from ...api.event_records import EventInfo
from ...api.records import PlaceInfo
from ...model.names import Name
from ...model.scopes import Scope
from ...server.directory import Directory
from ..history import History, LoggedChange
from ..question import Question
from .events import changes_in, place_of


def read_history(
    client: Client,
    question: Question,
    since: date | None = None,
    progress: Callable[[int], None] | None = None,
) -> History:
    """The log's own filters on actions and names go by wording, so only time and place are left to it."""
    found, oldest, unreadable = History(), None, 0
    start = datetime.combine(since, time(), UTC) if since else None
    place = _find_place(client, question.scope, found.notes) if question.scope else None
    user_ids = _ids_of(client, question.user) if question.user else set()
    try:
        for count, event in enumerate(client.list_events(since=start, about=place), 1):
            if progress:
                progress(count)
            if event is None:
                unreadable += 1
            elif not start or event.timestamp >= start:
                oldest = min(event.timestamp, oldest or event.timestamp)
                if _is_in(event, question, place):
                    found.changes += _asked_for(event, question, user_ids)
    except NotPermittedError:
        raise NotPermittedError(
            "Bitbucket refused its audit log. Sign in with a password as a global administrator, or give "
            "--project or --repo for one that you administer."
        ) from None
    found.changes.sort(key=lambda change: change.time, reverse=True)
    if unreadable:
        found.notes.append(f"Events that could not be understood, and are left out: {unreadable}.")
    reach = f"The oldest event read is of {oldest:%Y-%m-%d}." if oldest else "It gave no event at all."
    found.notes.append(
        "Bitbucket's audit log can be turned off, and is cut short by its retention, so a change that is "
        f"not listed may still have been made. {reach}"
    )
    return found


def _find_place(client: Client, scope: Scope, notes: list[str]) -> PlaceInfo | None:
    """Its id finds the events from before a rename too."""
    try:
        try:
            return client.get_place(scope)
        except MovedError as moved:
            notes.append(f"The {scope.title} is now {moved.to}.")
            return client.get_place(moved.to)
    except NotFoundError:
        notes.append(f"There is no {scope.title} today, so the log was searched for that name.")
        return None


def _ids_of(client: Client, user: Name) -> set[str]:
    """A rename can lie outside the part of the log that is read."""
    with suppress(NotPermittedError):
        if person := Directory(client).users.get(user):
            return {str(person.id)}
    return set()


def _is_in(event: EventInfo, question: Question, place: PlaceInfo | None) -> bool:
    if place:
        return any(it.id == str(place.id) for it in event.affected(place.scope.kind))
    return question.scope is None or ((scope := place_of(event)) is not None and question.covers(scope))


def _asked_for(event: EventInfo, question: Question, user_ids: set[str]) -> Iterator[LoggedChange]:
    """`user_ids` gains the id of whoever bears the name here, which finds that user in older events."""
    users = [(it.id, Name(it.name)) for it in event.affected("USER") if it.id and it.name]
    user_ids.update(number for number, name in users if name == question.user)
    names = {question.user, *(name for number, name in users if number in user_ids)}
    for change in changes_in(event):
        former = change.before if change.action == "renamed" and change.user else None
        is_user = not question.user or any(it and Name(it) in names for it in (change.user, former))
        if is_user and question.group in (None, Name(change.group or "")):
            yield change
