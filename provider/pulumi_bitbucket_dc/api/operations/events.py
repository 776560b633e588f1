"""Bitbucket's audit log."""

from collections.abc import Iterator
from datetime import UTC, datetime

from ..errors import UnexpectedAnswerError
from ..event_records import EventInfo, EventPage
from ..records import PlaceInfo
from ..transport import PAGE_SIZE, Query
from .base import Operations

_EVENTS = "/rest/auditing/1.0/events"


class EventOperations(Operations):
    def list_events(
        self, *, since: datetime | None = None, about: PlaceInfo | None = None
    ) -> Iterator[EventInfo | None]:
        """Newest first, with None for an event that cannot be understood.

        It takes admin on the place given, or else on the server.
        """
        start = f"{since.astimezone(UTC):%Y-%m-%dT%H:%M:%S}.000Z" if since else None
        query: Query = {
            "from": start,
            "affectedObject": f"{about.scope.kind.upper()},{about.id}" if about else None,
            "limit": PAGE_SIZE,
        }
        cursor, followed = None, set[str]()
        while True:
            page = self._http.call(EventPage, "GET", _EVENTS, {**query, "pageCursor": cursor})
            yield from page.entities
            if page.paging_info.last_page:
                return
            # The link that comes with it is not followed: it could take the credentials to another host.
            cursor = page.paging_info.next_page_cursor
            if not cursor or cursor in followed:
                raise UnexpectedAnswerError(
                    f"GET {_EVENTS} gave a page that is not the last, and no next one."
                )
            followed.add(cursor)
