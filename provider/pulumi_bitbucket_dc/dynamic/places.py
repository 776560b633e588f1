"""The four operations that `Project` and `Repository` share. Both are followed by id."""

from abc import abstractmethod
from typing import Annotated, Self

from pydantic import AfterValidator

from ..api.client import Client
from ..api.errors import explained
from ..api.records import PlaceInfo
from ..model.declaration import NOTHING, Claim, Declaration
from ..model.entries import DETAILS, NAME, Subject, Value
from ..model.errors import AccessError
from ..model.scopes import Scope, moved_message
from ..server.kinds.details import details_of
from ..server.places import find_place
from .adoption import is_spared, take_over
from .apply import apply
from .diagnostics import notice
from .properties import Props
from .provider import Properties
from .session import Session


class PlaceProperties(Properties):
    computed = frozenset({"server_id", "adopted"})

    description: Annotated[str, AfterValidator(str.strip)] | None = None
    public: bool | None = None
    adopt: bool = False
    allow_delete: bool = False
    by_name: bool | None = None
    """It only has to exist under this key or slug, as a team's does. Another name means another place."""
    server_id: str = ""
    adopted: bool = False

    @abstractmethod
    def scope(self) -> Scope:
        """Where it is declared to be."""

    @abstractmethod
    def add(self, client: Client) -> PlaceInfo: ...

    @abstractmethod
    def move(self, client: Client, place: PlaceInfo) -> PlaceInfo:
        """Give it the declared key, project and name, unless it has them."""

    @abstractmethod
    def remove(self, run: Session, place: PlaceInfo) -> None: ...

    @abstractmethod
    def located(self, place: PlaceInfo) -> Props:
        """The properties that say where the server has it."""

    def details(self) -> dict[Subject, Value | None]:
        """Those that are given, and so are managed."""
        managed = () if self.by_name else DETAILS
        return {it: value for it in managed if (value := getattr(self, it.field, None)) is not None}

    def declaration(self) -> Declaration:
        return Declaration({self.scope(): Claim(self.details(), create=True)})

    def differs_from(self, state: Self) -> bool:
        options = (self.scope(), self.adopt, self.allow_delete)
        is_held = self.details().items() <= state.details().items()
        return options != (state.scope(), state.adopt, state.allow_delete) or not is_held

    def replaced_fields(self, state: Self) -> list[str]:
        is_another = self.by_name and self.scope() != state.scope()
        return ["project" if self.scope().slug else "key"] if is_another else []

    def preview(self, run: Session, old: Self | None, label: str) -> Props:
        scope = self.scope()
        if old and not self.by_name:
            run.moves_due[old.scope()] = scope
        if self.public and not (old and old.public):
            notice(f"{label} OPENS ACCESS: anyone can read {scope.title}, without signing in.")
        if not old and (number := run.lists.place_ids(scope).get(scope)):
            take_over(run, scope, adopt=self.adopt, server_id=number)
        elif not old:
            self.check_new(run)
        return {}

    def check_new(self, run: Session) -> None:
        """Refuse a creation that is bound to fail."""

    def create(self, run: Session) -> tuple[str, Self]:
        client, scope = run.reader.client, self.scope()
        if found := self.namesake(client):
            adopted = take_over(run, scope, adopt=self.adopt, server_id=found.id).adopted
            return str(found.id), self._applied(run, found, adopted=adopted)
        self.check_new(run)
        with explained(f"create {scope.title}"):
            made = self.add(client)
        try:
            return str(made.id), self._applied(run, made, adopted=False)
        except AccessError as error:
            raise AccessError(f"{error}\nThe {scope.kind} was created. Run again with adopt=True.") from None

    def namesake(self, client: Client) -> PlaceInfo | None:
        """What has the declared name already."""
        return find_place(client, self.scope())

    def read(self, run: Session) -> Self | None:
        place = (self.namesake(run.reader.client) if self.by_name else None) or self._find(run)
        if place and self.by_name and place.scope != self.scope():
            raise AccessError(moved_message(self.scope(), place.scope))
        return self.as_actual(place) if place else None

    def update(self, run: Session, state: Self) -> Self:
        if not (place := state._find(run)):
            raise AccessError(
                f"Cannot update {state.scope().title}: it was deleted. Refresh, then run again."
            )
        return self._applied(run, place, adopted=state.adopted)

    def delete(self, run: Session) -> None:
        is_kept = (self.scope().kind, self.server_id) in run.kept_places
        if is_kept or not (self.allow_delete and (place := self._find(run))):
            return
        if not any(is_spared(run, it, adopted=self.adopted) for it in (self.scope(), place.scope)):
            with explained(f"delete {place.scope.title}"):
                self.remove(run, place)
            run.deleted_places.add(place.scope)

    def as_actual(self, place: PlaceInfo) -> Self:
        actual = {it.name.text: value for it, value in details_of(place).items()}
        return self.model_copy(update={**actual, **self.located(place), "server_id": str(place.id)})

    def _find(self, run: Session) -> PlaceInfo | None:
        """The place that this state is about. On another server, its id leads to a stranger's."""
        client, scope, number = run.reader.client, self.scope(), int(self.server_id)
        if self.server == run.settings.url:
            return find_place(client, scope, number)
        found = find_place(client, scope)
        return found if found and found.id == number else None

    def _applied(self, run: Session, place: PlaceInfo, *, adopted: bool) -> Self:
        former = place.scope
        run.kept_places.add((former.kind, str(place.id)))
        with explained(f"rename or move {former.title}"):
            place = place if self.by_name else self.move(run.reader.client, place)
        if place.scope != former:
            run.place_ids.moved(former, place.scope)
        actual, details = details_of(place), self.details()
        details.pop(NAME, None)
        if not details.items() <= actual.items():
            run.lists.forget([place.scope])
            apply(run, Declaration({place.scope: Claim(details)}), NOTHING)
        declared = {it.name.text: value for it, value in details.items()}
        return self.as_actual(place).model_copy(update={**declared, "adopted": adopted})
