"""Reading a server into a snapshot, in parallel."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from ..api.client import Client
from ..api.errors import (
    MovedError,
    NoSuchProjectError,
    NoSuchRepositoryError,
    NotFoundError,
    NotPermittedError,
    UnexpectedAnswerError,
)
from ..api.records import UserInfo
from ..model.declaration import Declaration
from ..model.levels import Level, rank
from ..model.names import EVERYONE, Kind, Name, Principal
from ..model.scopes import GLOBAL, Scope, ScopeKind
from ..model.snapshot import Snapshot
from ..plan.guards import FREE_REMOVALS
from .directory import Directory
from .parallel import parallel


class Reading(NamedTuple):
    """One list to read: the users, the groups or the default permission of a scope."""

    scope: Scope
    kind: Kind
    only: Name | None = None
    """The one name of interest, which saves reading a long list whole."""
    certain: bool = True
    """Whether that name's absence must be proved by the whole list."""


class _Entry(NamedTuple):
    principal: Principal
    level: Level
    user: UserInfo | None = None


def whole(scope: Scope, *, default: bool = False) -> list[Reading]:
    """The readings for all of a scope's explicit entries."""
    if scope.kind is ScopeKind.GROUP:
        return [Reading(scope, Kind.USER)]
    kinds = [Kind.USER, Kind.GROUP, *([Kind.DEFAULT] if default and scope.kind is ScopeKind.PROJECT else [])]
    return [Reading(scope, kind) for kind in kinds]


class Reader:
    """Sends only GETs."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.directory = Directory(client)

    def survey(self, wanted: Declaration, managed: Declaration, *, narrow: bool = False) -> Snapshot:
        """What a plan from `managed` to `wanted` needs to know, and no more.

        With `narrow`, a scope where only one name matters is read by filter, not whole.
        """
        server = Snapshot()
        both = managed | wanted
        names = both.names(Kind.USER) | {it.previously for it in wanted.users.values() if it.previously}
        server.users = self.directory.users.find(names)
        server.groups = self.directory.groups.find(both.names(Kind.GROUP))
        self._follow_renamed_users(both, managed, server)
        managed = managed.with_users_renamed(server.strays(managed.ids))
        absent = [
            it for it in both.claims if it.kind is ScopeKind.GROUP and server.lacks(Principal.group(it.name))
        ]
        server.missing.update(absent)
        scopes = [scope for scope in both.claims if scope not in server.missing]
        self.read((it for scope in scopes for it in _needed(scope, wanted, managed, narrow)), server)
        self.read((it for scope in server.moved.values() for it in whole(scope, default=True)), server)
        self._set_aside_deleted_groups(both, server)
        self._look_nearby(wanted, server)
        return server

    def read(self, readings: Iterable[Reading], server: Snapshot, *, partial: bool = False) -> None:
        """Add lists to a snapshot. With `partial`, those refused are noted as unseen instead of raising."""

        def attempt(reading: Reading) -> None:
            scope = reading.scope
            try:
                _record(scope, self._entries(reading), server)
            except NoSuchProjectError:
                server.missing.update(scope.lineage[:-1])
            except NoSuchRepositoryError:
                server.missing.add(scope)
            except MovedError as moved:
                server.moved[scope] = moved.to
            except NotPermittedError:
                if not partial:
                    raise
                server.unseen.add(scope)

        parallel(attempt, readings, self.client.settings.concurrency)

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
                for grant in self.client.search_permissions(windows[hidden]):
                    level, who = grant.permission, grant.principal
                    if isinstance(level, Level) and level.kind is hidden.kind and who.name.text:
                        lists = server.lingering if grant.user and not grant.user.active else server.entries
                        lists.setdefault(hidden, {})[who] = level

        parallel(search, windows, self.client.settings.concurrency)

    def _entries(self, reading: Reading) -> list[_Entry]:
        if reading.only:
            entries = list(self._list(reading, reading.only.text))
            if not reading.certain or any(entry.principal.name == reading.only for entry in entries):
                return entries
        return list(self._list(reading, None))

    def _list(self, reading: Reading, text: str | None) -> Iterator[_Entry]:
        scope, client = reading.scope, self.client
        if reading.kind is Kind.DEFAULT:
            if default := client.get_default_permission(scope.name.text):
                yield _Entry(EVERYONE, default)
        elif scope.kind is ScopeKind.GROUP:
            for user in client.list_members(scope.name.text, text):
                yield _Entry(Principal.user(user.name), Level.MEMBER, user)
        else:
            listing = (
                client.list_user_permissions if reading.kind is Kind.USER else client.list_group_permissions
            )
            for grant in listing(scope, text):
                if not isinstance(grant.permission, Level) or grant.permission.kind is not scope.kind:
                    raise UnexpectedAnswerError(
                        f"{scope.title} grants {grant.permission!s} to {grant.principal}, which this release "
                        f"does not know as a {scope.kind} level. Upgrade pulumi-bitbucket-dc."
                    )
                yield _Entry(grant.principal, grant.permission, grant.user)

    def _follow_renamed_users(self, both: Declaration, managed: Declaration, server: Snapshot) -> None:
        people = server.users or {}
        strayed = server.users is not None and any(
            name not in people or people[name].id != number for name, number in managed.known_ids().items()
        )
        # Where the caller may not look this raises, as it should: accounts cannot be managed blind.
        if strayed or (both.users and server.users is None):
            server.users = self.directory.users.everything()
        if both.groups and server.groups is None:
            server.groups = self.directory.groups.everything()

    def _set_aside_deleted_groups(self, both: Declaration, server: Snapshot) -> None:
        named = both.names(Kind.GROUP)
        exclusive = (server.at(scope) for scope, claim in both.claims.items() if claim.exclusive)
        met = {who.name for held in exclusive for who in held if who.kind is Kind.GROUP}
        if server.groups is not None and met - named:
            server.groups |= self.directory.groups.find(met - named) or {}
        server.set_aside_deleted(named | met)

    def _look_nearby(self, wanted: Declaration, server: Snapshot) -> None:
        missing = [
            scope for scope in wanted.claims if scope in server.missing and scope.kind is not ScopeKind.GROUP
        ]
        projects = {scope.lineage[-2] for scope in missing}
        with suppress(NotPermittedError):
            if projects & server.missing:
                server.nearby.update(project.scope for project in self.client.list_projects())
            for project in projects - server.missing:
                server.nearby.update(it.scope for it in self.client.list_repositories(project.name.text))


def _needed(scope: Scope, wanted: Declaration, managed: Declaration, narrow: bool) -> list[Reading]:
    claim, previous = wanted.claim(scope), managed.claim(scope)
    named: Mapping[Principal, object] = {**previous.levels, **claim.levels}
    default = [Reading(scope, Kind.DEFAULT)] if EVERYONE in named else []
    # The guard on mass removal needs the size of the scope.
    if claim.exclusive or len(previous.levels.keys() - claim.levels.keys()) > FREE_REMOVALS:
        return whole(scope) + default
    if not named:
        return whole(scope)[-1:] if scope != GLOBAL else []
    if narrow and len(named) == 1 and not default:
        # Wrongly missing an entry that is only being added costs no more than a needless write.
        (who,) = named
        return [Reading(scope, who.kind, who.name, certain=bool(previous.levels))]
    return [Reading(scope, kind) for kind in sorted({who.kind for who in named})]


def _record(scope: Scope, entries: Iterable[_Entry], server: Snapshot) -> None:
    living = server.entries.setdefault(scope, {})
    for who, level, user in entries:
        held = living if user is None or user.active else server.lingering.setdefault(scope, {})
        if rank(level) > rank(held.get(who)):
            held[who] = level
        if user and user.active and server.users is not None and who.name not in server.users:
            server.users[who.name] = replace(user.person(), listed=False)
