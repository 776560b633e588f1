"""Reading a server's lists into a snapshot, in parallel."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ..api.client import Client
from ..api.errors import (
    AuthenticationError,
    BitbucketError,
    NotFoundError,
    NotPermittedError,
    UnexpectedAnswerError,
)
from ..model.levels import Level, rank
from ..model.names import Kind, Name, Principal
from ..model.scopes import Scope, ScopeKind
from ..model.snapshot import Snapshot
from .directory import Directory
from .kinds import store_of
from .kinds.base import Entry
from .parallel import parallel
from .places import noting_absence


class Reading(NamedTuple):
    """One list to read: the entries of one kind in a scope."""

    scope: Scope
    kind: Kind
    only: Name | None = None
    """The one name of interest, which saves reading a long list whole."""
    certain: bool = True
    """Whether that name's absence must be proved by the whole list."""
    optional: bool = False
    """As `partial` in `Reader.read`, for this list alone."""


def whole(scope: Scope, *, default: bool = False) -> list[Reading]:
    """The readings for all of a scope's explicit grants, or its members."""
    if scope.kind is ScopeKind.GROUP:
        return [Reading(scope, Kind.USER)]
    kinds = [Kind.USER, Kind.GROUP, *([Kind.DEFAULT] if default and scope.kind is ScopeKind.PROJECT else [])]
    return [Reading(scope, kind) for kind in kinds]


class Reader:
    """Sends only GETs."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.directory = Directory(client)

    def read(
        self,
        readings: Iterable[Reading],
        server: Snapshot,
        *,
        partial: bool = False,
        tolerant: bool = False,
    ) -> None:
        """Add lists to a snapshot.

        With `partial`, those that the caller may not read are noted as unseen instead of raising. With
        `tolerant`, so are those that fail for any other reason.
        """

        def attempt(reading: Reading) -> None:
            scope = reading.scope
            try:
                with noting_absence(scope, server):
                    self._record(scope, self._entries(reading), server)
            except BitbucketError as error:
                is_refusal = isinstance(error, NotPermittedError)
                is_excused = tolerant or (is_refusal and (partial or reading.optional))
                if isinstance(error, AuthenticationError) or not is_excused:
                    raise
                server.unseen.add(scope)
                if not is_refusal:
                    server.failures[scope] = str(error)

        parallel(attempt, readings, self.client.settings.concurrency)

    def tell_inactive(self, names: Iterable[Name], server: Snapshot) -> None:
        """Note in `server.inactive` which of these users are disabled: neither active nor deleted."""
        absent = [it for it in names if it not in (server.users or ()) and it not in server.services]
        found = parallel(self.directory.disabled, absent, self.client.settings.concurrency)
        server.inactive.update((person.name, person) for person in found if person)

    def search_inherited(self, scopes: Iterable[Scope], server: Snapshot) -> None:
        """Add the grants above these scopes that the caller may not list, but a scope's search shows.

        Nothing promises that it shows them all, so they stay marked as unseen.
        """
        windows: dict[Scope, Scope] = {}
        for scope in scopes:
            if scope in server.entries and scope not in server.unseen:
                windows |= {
                    it: scope for it in scope.lineage[1:] if it in server.unseen and it not in windows
                }

        def search(hidden: Scope) -> None:
            # Servers that are older than the search answer with a bare 404.
            with suppress(NotPermittedError, NotFoundError, UnexpectedAnswerError):
                entries = [
                    Entry(it.principal, it.permission, it.user)
                    for it in self.client.search_permissions(windows[hidden])
                    if isinstance(it.permission, Level)
                    and it.permission.kind is hidden.kind
                    and it.principal.name.text
                ]
                self._record(hidden, entries, server)

        parallel(search, windows, self.client.settings.concurrency)

    def _entries(self, reading: Reading) -> list[Entry]:
        scope, kind, only, certain, _ = reading
        store = store_of(scope, kind)(self.client, scope)
        if only:
            entries = list(store.read(kind, only.text))
            if not certain or any(entry.subject.name == only for entry in entries):
                return entries
        return list(store.read(kind, None))

    def _record(self, scope: Scope, entries: Iterable[Entry], server: Snapshot) -> None:
        active = server.entries.setdefault(scope, {})
        for subject, value, user in entries:
            if user and user.is_service:
                server.services.add(subject.name)
            elif isinstance(subject, Principal) and isinstance(value, Level):
                held = active if user is None or user.active else server.lingering.setdefault(scope, {})
                if subject not in held or rank(value) > rank(held[subject]):
                    held[subject] = value
                if user and not user.active:
                    self.directory.met(user)
                elif user and server.users is not None and subject.name not in server.users:
                    server.users[subject.name] = replace(user.person(), listed=False)
            else:
                server.other_entries.setdefault(scope, {})[subject] = value
