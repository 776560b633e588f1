"""What the guards and the licence warnings need to know, beyond the survey for a plan."""

from contextlib import suppress
from functools import cached_property

from ..api.errors import NotFoundError, NotPermittedError
from ..model.levels import Level, rank
from ..model.names import Kind, Name, Principal
from ..model.scopes import GLOBAL, Scope
from ..model.snapshot import Snapshot
from ..plan.guards import endangered, lock_out
from ..plan.licences import Seats, licence_warnings
from ..plan.plan import Plan
from .memberships import searches_by_group
from .reader import Reader, Reading, whole


class Caller:
    """The caller's own rights, as far as the caller may see them."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._client = reader.client

    def at_stake(self, plan: Plan) -> set[Scope]:
        """The scopes in which the plan might lock someone out."""
        # Whatever could endanger a caller of some level endangers one of none, and that takes no request.
        if not (plan.writes and endangered(plan, self._name, None)):
            return set()
        return endangered(plan, self._name, self._level)

    def refusals(self, plan: Plan, new_places: Snapshot | None = None) -> list[str]:
        """`new_places` has the grants that come with what the plan creates."""
        if not (scopes := self.at_stake(plan)):
            return []
        server = self._read_routes(scopes, plan)
        server.entries |= new_places.entries if new_places else {}
        return list(lock_out(plan, server, self._name, scopes))

    @property
    def _name(self) -> Name:
        return Name(self._client.whoami())

    @cached_property
    def _level(self) -> Level | None:
        """The caller's global level. It can be kept, since the guard lets nothing lower it."""
        server = Snapshot()
        own = Reading(GLOBAL, Kind.USER, self._name, certain=False)
        self._reader.read([own, Reading(GLOBAL, Kind.GROUP)], server, partial=True)
        if server.unseen:
            return None
        mine = {Principal.user(self._name), *map(Principal.group, self._my_groups(server))}
        return max((level for who, level in server.at(GLOBAL).items() if who in mine), key=rank, default=None)

    def _read_routes(self, scopes: set[Scope], plan: Plan) -> Snapshot:
        server = Snapshot()
        sources = {source for scope in scopes for source in scope.lineage}
        self._reader.read((it for scope in sources for it in whole(scope)), server, partial=True)
        self._reader.search_inherited(scopes, server)
        granted = [*server.at(GLOBAL).items(), *((it.subject, it.after) for it in plan.grants)]
        top = {who.name for who, level in granted if who.kind is Kind.GROUP and level is Level.SYS_ADMIN}
        if GLOBAL in scopes:
            self._reader.read((Reading(Scope.group(name), Kind.USER) for name in top), server, partial=True)
        for name in self._my_groups(server):
            server.entries.setdefault(Scope.group(name), {})[Principal.user(self._name)] = Level.MEMBER
        return server

    def _my_groups(self, server: Snapshot) -> set[Name]:
        me = self._name
        with suppress(NotPermittedError):
            return {Name(group.name) for group in self._client.list_groups_of(me.text)}
        with suppress(NotPermittedError):
            mine = {
                group
                for group in server.named(Kind.GROUP)
                if any(Name(user.name) == me for user in self._client.search_users(me.text, group=group.text))
            }
            if mine and searches_by_group(self._client):
                return mine
        return set()


def warn_about_licences(reader: Reader, plan: Plan, server: Snapshot) -> list[str]:
    """Nothing, for a caller who may not see who is licensed."""
    users = plan.after.names(Kind.USER) - {it.named.name for it in plan.stale if it.kind == Kind.USER}
    users -= {it.subject.name for it in plan.changes if it.inactive}
    users -= {it.name for claim in plan.after.claims.values() for it in claim.owed}
    if not (plan.grants or users):
        return []
    known = Snapshot()
    reader.read(whole(GLOBAL), known, partial=True)
    if known.unseen:
        return []
    licensed = [*known.at(GLOBAL), *(change.subject for change in plan.grants if change.scope == GLOBAL)]
    groups = {Scope.group(who.name) for who in licensed if who.kind is Kind.GROUP} - server.missing
    known.entries |= {scope: server.entries[scope] for scope in groups if scope in server.entries}
    reader.read((Reading(scope, Kind.USER) for scope in groups - known.entries.keys()), known, partial=True)
    return list(licence_warnings(plan, users, known, read_seats(reader) if plan.grants else None))


def read_seats(reader: Reader) -> Seats | None:
    """None when there is no licence, or the caller may not see it."""
    try:
        licence = reader.client.get_licence()
    except (NotPermittedError, NotFoundError):
        return None
    limit = licence.maximum_number_of_users
    unlimited = licence.unlimited_number_of_users or limit is None or limit < 0
    return Seats(
        licence.status.current_number_of_users if licence.status else 0, None if unlimited else limit
    )
