"""The part of the audit log that bears on a question."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time

from ..api.client import Client
from ..api.errors import MovedError, NotFoundError, NotPermittedError
from ..api.event_records import EventInfo
from ..api.records import ProjectInfo, RepositoryInfo
from ..model.names import Name
from .evidence import Question
from .history import Entry, entries_of, place_of


@dataclass
class History:
    entries: list[Entry] = field(default_factory=list)
    """Newest first."""
    notes: list[str] = field(default_factory=list)
    """What a reader must know before trusting it."""


def read_history(
    client: Client,
    question: Question,
    since: date | None = None,
    progress: Callable[[int], None] | None = None,
) -> History:
    """The log's own filters on actions and names go by wording, so only time and place are left to it."""
    found, oldest = History(), None
    start = datetime.combine(since, time(), UTC) if since else None
    place = _find_place(client, question, found)
    names = {question.user}
    try:
        for count, event in enumerate(client.list_events(since=start, about=place), 1):
            if progress:
                progress(count)
            if start and event.timestamp < start:
                continue
            oldest = event.timestamp
            for entry in entries_of(event) if _is_in(event, question, place) else ():
                if _is_about(entry.user, names) and _is_about(entry.group, {question.group}):
                    found.entries.append(entry)
                    # What is older is under the old name.
                    if question.user and entry.action == "renamed" and entry.before:
                        names.add(Name(entry.before))
    except NotPermittedError:
        raise NotPermittedError(
            "Bitbucket refused its audit log. Sign in with a password as a global administrator, or give "
            "--project or --repo for one that you administer."
        ) from None
    reach = f"The oldest event read is of {oldest:%Y-%m-%d}." if oldest else "It gave no event at all."
    found.notes.append(
        "Bitbucket's audit log can be turned off, and is cut short by its retention, so a change that is "
        f"not listed may still have been made. {reach}"
    )
    return found


def _find_place(client: Client, question: Question, found: History) -> ProjectInfo | RepositoryInfo | None:
    """Its id finds the events from before a rename too."""
    if (scope := question.scope) is None:
        return None
    try:
        try:
            return client.get_place(scope)
        except MovedError as moved:
            found.notes.append(f"The {scope.title} is now {moved.to}.")
            return client.get_place(moved.to)
    except NotFoundError:
        found.notes.append(f"There is no {scope.title} today, so the log was searched for that name.")
        return None


def _is_in(event: EventInfo, question: Question, place: ProjectInfo | RepositoryInfo | None) -> bool:
    if place:
        wanted = place.scope.kind.upper(), str(place.id)
        return any(((it.type or "").upper(), it.id) == wanted for it in event.affected_objects)
    return question.scope is None or ((scope := place_of(event)) is not None and question.covers(scope))


def _is_about(name: str | None, asked: set[Name | None]) -> bool:
    return None in asked or (name is not None and Name(name) in asked)
