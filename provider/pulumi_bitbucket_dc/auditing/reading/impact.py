"""The survey for a plan's impact: the people and the scopes that its changes reach, and no others."""

from collections.abc import Iterable, Set
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from ...api.errors import BitbucketError
from ...model.entries import PUBLIC
from ...model.levels import Level, administers
from ...model.names import EVERYONE, Kind, Name, Principal
from ...model.scopes import GLOBAL, Scope, ScopeKind
from ...model.snapshot import Entries
from ...plan.plan import Action, Plan
from ...server.parallel import parallel
from ...server.places import noting_absence
from ...server.reader import Reader
from ..evidence import Evidence, Place
from ..gaps import Gap, Part
from ..impact import Impact, impact_of, new_places, sees_licences, users_with
from .queue import Progress
from .survey import Survey


def read_impact(reader: Reader, plan: Plan, progress: Progress | None = None) -> Impact:
    """Sends no request for a plan that changes nobody's access."""
    return _ImpactSurvey(reader, plan, progress).impact()


class _ImpactSurvey(Survey):
    """Users go by the names that the server has today."""

    def __init__(self, reader: Reader, plan: Plan, progress: Progress | None) -> None:
        super().__init__(reader, progress)
        self._plan, self._workers = plan, reader.client.settings.concurrency
        self._grants = [it for it in plan.grants if not it.inactive]
        self._public = {it.scope for it in plan.changes if it.subject == PUBLIC}
        self._created, self._deleted = plan.principals(Action.CREATE), plan.principals(Action.DELETE)
        self._new_places, self._newcomers = new_places(plan), users_with(Action.CREATE, plan)
        self._places: dict[Scope, Place] = {}
        self._groups_of: dict[Name, list[Name]] = {}
        self._needs_every_place = False

    def impact(self) -> Impact:
        if not (self._grants or self._public or self._new_places or self._newcomers or self._deleted):
            return Impact()
        self._add_lists([GLOBAL])
        self._finish()
        people = self._people_named()
        self._read_groups_of(people)
        scopes = self._places_reached(impact_of(self._plan, self._evidence(), [GLOBAL], people))
        lineage = {it for scope in scopes for it in scope.lineage} & self._places.keys()
        self._add_lists(lineage)
        self._finish()
        self._search_inherited(lineage)
        people |= self._people_unnamed()
        self._read_groups_of(people, lineage)
        return impact_of(self._plan, self._evidence(), [GLOBAL, *scopes], people)

    def _people_named(self) -> set[Name]:
        """The users whom the changes name, and the members of the groups that they name."""
        today = {new: old for old, new in self._plan.renames().items()}
        subjects = {*(it.subject for it in self._grants), *self._deleted} - self._created
        users = {today.get(who, who).name for who in subjects if who.kind is Kind.USER}
        known = self._directory.users.find(users)
        if known is not None:
            # A plan that is refused can name a user who does not exist.
            users &= known.keys()
            self._server.users = {known[name].name: known[name] for name in users}
        return users | self._read_members({who.name for who in subjects if who.kind is Kind.GROUP})

    def _people_unnamed(self) -> set[Name]:
        """Those who gain by what a new place inherits, or by a route that is open to all."""
        above = {it for scope in self._new_places for it in scope.lineage}
        inherited = {
            who
            for scope in above
            for who, level in self._server.at(scope).items()
            if level.on(ScopeKind.REPOSITORY)
        }
        people = {who.name for who in inherited if who.kind is Kind.USER}
        people |= self._read_members({who.name for who in inherited if who.kind is Kind.GROUP})
        places = [self._places[scope] for scope in above & self._places.keys()]
        people.update(place.owner for place in places if place.owner)
        people.update([Name(self._client.whoami())] if above else [])
        subjects = inherited.union(it.subject for it in self._grants)
        if self._public or EVERYONE in subjects or any(place.public for place in places):
            with self._queue.noting(Gap(Part.USERS)):
                self._server.users = self._directory.users.everything()
            people |= self._server.named(Kind.USER).union(self._server.users or ())
        return people

    def _places_reached(self, on_server: Impact) -> set[Scope]:
        """`on_server` has the changes of global level."""
        changed = {it.scope for it in self._grants if it.scope.is_place} | self._public | self._new_places
        is_everywhere = any(administers(it.before) != administers(it.after) for it in on_server.changes)
        holders = self._holders_changed(on_server)
        meets_public = bool(self._newcomers or users_with(Action.DELETE, self._plan))
        self._needs_every_place = bool(is_everywhere or holders or meets_public)
        if self._needs_every_place:
            self._list_every_place()
        else:
            self._list_projects({it.its_project for it in changed} - self._new_places)
        self._places = self._describe_places()
        if is_everywhere:
            return {*self._places, *self._new_places}
        # Bitbucket cannot be asked where a user or a group has grants, so every scope is.
        self._add_lists(self._places, {who.kind for who in holders})
        self._finish()
        for scope, place in self._places.items():
            held = [*self._server.at(scope), *self._server.lingering.get(scope, ())]
            held += [Principal.user(place.owner)] if place.owner else []
            if not holders.isdisjoint(held) or (place.public and meets_public):
                changed.add(scope)
        reached = {scope for scope in self._places if not changed.isdisjoint(scope.lineage)}
        return reached | self._new_places

    def _holders_changed(self, on_server: Impact) -> set[Principal]:
        """Those whose grants, wherever they are, come to serve other people than today."""
        groups = {Principal.group(it.scope.name) for it in self._grants if it.scope.kind is ScopeKind.GROUP}
        holders = (groups - self._created) | self._deleted
        leavers = users_with(Action.DELETE, self._plan).intersection(self._server.users or ())
        holders.update(map(Principal.group, self._groups_with(leavers)))
        if any(None in (it.before, it.after) for it in on_server.changes):
            holders.add(EVERYONE)
        newcomers = list(self._newcomers)
        revived = parallel(self._client.is_deleted, map(str, newcomers), self._workers)
        return holders.union(
            Principal.user(name) for name, was in zip(newcomers, revived, strict=True) if was
        )

    def _list_projects(self, projects: Set[Scope]) -> None:
        def look_up(project: Scope) -> None:
            with noting_absence(project, self._server):
                self._add_places([self._client.get_place(project)])

        for project in projects:
            self._add_repositories_of(project)
        self._finish()
        for empty in projects - self._listed.keys():
            self._queue.add(Gap(Part.PLACES, empty), partial(look_up, empty))
        self._finish()

    def _read_groups_of(self, people: Set[Name], places: Iterable[Scope] = ()) -> None:
        """Which of the groups with a grant here they are in: by person or by group, whichever is fewer."""
        granted = (who for scope in [GLOBAL, *places] for who in self._server.at(scope))
        groups = {who.name for who in granted if who.kind is Kind.GROUP}
        unread = {name for name in groups if Scope.group(name) not in self._server.entries}
        if len(people - self._groups_of.keys()) < len(unread):
            self._ask_for_groups(people)
        if not people <= self._groups_of.keys():
            self._read_members(unread)

    def _ask_for_groups(self, people: Set[Name]) -> None:
        def ask(user: Name) -> None:
            self._groups_of[user] = [Name(it.name) for it in self._client.list_groups_of(user.text)]

        # The groups' own lists are the other way, and make the gap if they fail too.
        with suppress(BitbucketError):
            parallel(ask, people - self._groups_of.keys(), self._workers)

    def _groups_with(self, people: Set[Name]) -> set[Name]:
        self._ask_for_groups(people)
        self._queue.gaps |= {Gap(Part.GROUPS, user=user): None for user in people - self._groups_of.keys()}
        return {group for user in people for group in self._groups_of.get(user, ())}

    def _evidence(self) -> Evidence:
        members: dict[Scope, Entries] = {}
        for user, groups in self._groups_of.items():
            for group in groups:
                members.setdefault(Scope.group(group), {})[Principal.user(user)] = Level.MEMBER
        server = replace(self._server, entries=members | self._server.entries)
        hidden = {
            Part.PLACES: self._needs_every_place and GLOBAL in server.unseen,
            Part.LICENCES: not sees_licences(server),
        }
        url, caller = self._client.settings.url, self._client.whoami()
        return Evidence(url, caller, datetime.now(UTC), server, self._places, gaps=self._gaps(hidden))
