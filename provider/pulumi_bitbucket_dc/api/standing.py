"""What the guards and the licence warnings need to know, beyond the survey for a plan."""

from contextlib import suppress
from functools import cached_property

from ..model.changes import Plan
from ..model.guards import endangered, lock_out
from ..model.levels import Level, rank
from ..model.licences import Seats, licence_warnings
from ..model.names import Kind, Name, Principal
from ..model.scopes import GLOBAL, Scope
from ..model.snapshot import Snapshot
from .errors import NotFoundError, NotPermittedError
from .memberships import searches_by_group
from .survey import Reading, Surveyor, whole


class Standing:
    """The caller's own rights, as far as the caller may see them."""

    def __init__(self, surveyor: Surveyor) -> None:
        self._surveyor = surveyor
        self._client = surveyor.client

    def at_stake(self, plan: Plan) -> set[Scope]:
        """The scopes in which the plan might lock someone out."""
        if not (plan.users or plan.groups or any(change.reduces for change in plan.grants)):
            return set()
        return endangered(plan, self._caller, self._level)

    def refusals(self, plan: Plan) -> list[str]:
        scopes = self.at_stake(plan)
        return list(lock_out(plan, self._survey(scopes, plan), self._caller, scopes)) if scopes else []

    @property
    def _caller(self) -> Name:
        return Name(self._client.whoami())

    @cached_property
    def _level(self) -> Level | None:
        """The caller's global level. It can be kept, since the guard lets nothing lower it."""
        server = Snapshot()
        self._surveyor.read(whole(GLOBAL), server, partial=True)
        if server.unseen:
            return None
        mine = {Principal.user(self._caller), *map(Principal.group, self._my_groups(server))}
        return max((level for who, level in server.at(GLOBAL).items() if who in mine), key=rank, default=None)

    def _survey(self, scopes: set[Scope], plan: Plan) -> Snapshot:
        server = Snapshot()
        sources = {source for scope in scopes for source in scope.lineage}
        self._surveyor.read((it for scope in sources for it in whole(scope)), server, partial=True)
        self._surveyor.search_inherited(scopes, server)
        granted = [*server.at(GLOBAL).items(), *((it.principal, it.after) for it in plan.grants)]
        top = {who.name for who, level in granted if who.kind is Kind.GROUP and level is Level.SYS_ADMIN}
        if GLOBAL in scopes:
            self._surveyor.read((Reading(Scope.group(name), Kind.USER) for name in top), server, partial=True)
        for name in self._my_groups(server):
            server.entries.setdefault(Scope.group(name), {})[Principal.user(self._caller)] = Level.MEMBER
        return server

    def _my_groups(self, server: Snapshot) -> set[Name]:
        me = self._caller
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


def warn_about_licences(surveyor: Surveyor, plan: Plan, server: Snapshot) -> list[str]:
    """Nothing, for a caller who may not see who is licensed."""
    if not (plan.grants or plan.after.names(Kind.USER)):
        return []
    known = Snapshot()
    surveyor.read(whole(GLOBAL), known, partial=True)
    if known.unseen:
        return []
    licensed = [*known.at(GLOBAL), *(change.principal for change in plan.grants if change.scope == GLOBAL)]
    groups = {Scope.group(who.name) for who in licensed if who.kind is Kind.GROUP} - server.missing
    known.entries |= {scope: server.entries[scope] for scope in groups if scope in server.entries}
    surveyor.read((Reading(scope, Kind.USER) for scope in groups - known.entries.keys()), known, partial=True)
    return list(licence_warnings(plan, known, read_seats(surveyor) if plan.grants else None))


def read_seats(surveyor: Surveyor) -> Seats | None:
    """None when there is no licence, or the caller may not see it."""
    try:
        licence = surveyor.client.get_licence()
    except (NotPermittedError, NotFoundError):
        return None
    limit = licence.maximum_number_of_users
    unlimited = licence.unlimited_number_of_users or limit is None or limit < 0
    return Seats(
        licence.status.current_number_of_users if licence.status else 0, None if unlimited else limit
    )
