"""Which project or repository a name stands for, and where an id is today, asked once for a whole run."""

from ..api.errors import NotPermittedError
from ..model.scopes import Scope
from ..server.places import find_place
from ..server.shared_reader import SharedReader


class PlaceIds:
    def __init__(self, lists: SharedReader) -> None:
        self._lists = lists
        self._unlisted: dict[Scope, int] = {}
        self._homes: dict[tuple[Scope, int], Scope | None] = {}

    def of(self, scope: Scope) -> int | None:
        """The id of what has this name. None too where the caller may not look."""
        unlisted = self._unlisted
        if number := unlisted.get(scope) or self._lists.place_ids(scope).get(scope):
            return number
        try:
            place = find_place(self._lists.client, scope)
        except NotPermittedError:
            return None
        return unlisted.setdefault(scope, place.id) if place else None

    def home(self, scope: Scope, number: int) -> Scope | None:
        """Where the place is that had this name and id. None: it was deleted."""
        homes = self._homes
        if (scope, number) not in homes and self.of(scope) != number:
            try:
                place = find_place(self._lists.client, scope, number)
            except NotPermittedError:
                return scope
            homes[scope, number] = place.scope if place else None
        return homes.get((scope, number), scope)

    def moved(self, old: Scope, new: Scope) -> None:
        self._lists.forget([*old.lineage, *new.lineage])
        self._unlisted, self._homes = {}, {}
