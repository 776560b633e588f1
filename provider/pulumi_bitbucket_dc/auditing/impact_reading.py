"""The survey for a plan's impact: the people and the scopes that its changes reach, and no others."""

from collections.abc import Iterable, Iterator, Set
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

from ..api.errors import NotFoundError, NotPermittedError
from ..model.entries import PUBLIC
from ..model.levels import Level, administers
from ..model.names import EVERYONE, Kind, Name, Principal, listing
from ..model.scopes import GLOBAL, Scope, ScopeKind
from ..model.snapshot import Entries, Snapshot
from ..plan.plan import Action, Plan
from ..server.inventory import Inventory
from ..server.memberships import read_members
from ..server.parallel import parallel
from ..server.places import noting_absence
from ..server.reader import Reader, Reading, whole
from .evidence import Evidence, Place
from .impact import Impact, impact_of, new_places, sees_licences, users_with
from .places import read_places


def read_impact(reader: Reader, plan: Plan) -> Impact:
    """Sends only GETs, and none for a plan that changes nobody's access."""
    return _Survey(reader, plan).impact()


class _Survey:
    """Users go by the names that the server has today."""

    def __init__(self, reader: Reader, plan: Plan) -> None:
        self._reader, self._client, self._plan = reader, reader.client, plan
        self._workers = reader.client.settings.concurrency
        self._grants = [it for it in plan.grants if not it.inactive]
        self._public = {it.scope for it in plan.changes if it.subject == PUBLIC}
        self._created, self._deleted = plan.principals(Action.CREATE), plan.principals(Action.DELETE)
        self._new_places, self._newcomers = new_places(plan), users_with(Action.CREATE, plan)

        self._found = Inventory()
        self._server = self._found.server
        self._places: dict[Scope, Place] = {}
        self._done: set[Reading] = set()
        self._groups_of: dict[Name, list[Name]] = {}
        self._not_seen: list[str] = []

    def impact(self) -> Impact:
        if not (self._grants or self._public or self._new_places or self._newcomers or self._deleted):
            return Impact()
        self._read(whole(GLOBAL))
        people = self._people_named()
        self._read_groups_of(people)
        scopes = self._places_reached(impact_of(self._plan, self._evidence(), [GLOBAL], people))
        lineage = {it for scope in scopes for it in scope.lineage} & self._places.keys()
        self._read(it for scope in lineage for it in whole(scope, default=True))
        self._reader.search_inherited(lineage, self._server)
        people |= self._people_unnamed()
        self._read_groups_of(people, lineage)
        impact = impact_of(self._plan, self._evidence(), [GLOBAL, *scopes], people)
        return replace(impact, not_seen=[*self._not_seen, *_gaps(self._server)])

    def _people_named(self) -> set[Name]:
        """The users whom the changes name, and the members of the groups that they name."""
        today = {new: old for old, new in self._plan.renames().items()}
        subjects = {*(it.subject for it in self._grants), *self._deleted} - self._created
        users = {today.get(who, who).name for who in subjects if who.kind is Kind.USER}
        known = self._reader.directory.users.find(users)
        if known is not None:
            # A plan that is refused can name a user who does not exist.
            users &= known.keys()
            self._server.users = {known[name].name: known[name] for name in users}
        return users | self._read_members({who.name for who in subjects if who.kind is Kind.GROUP})

    def _people_unnamed(self) -> set[Name]:
        """Those who gain by what a new place inherits, or by a route that is open to all."""
        above = {it for scope in self._new_places for it in scope.lineage}
        heirs = {
            who
            for scope in above
            for who, level in self._server.at(scope).items()
            if level.on(ScopeKind.REPOSITORY)
        }
        people = {who.name for who in heirs if who.kind is Kind.USER}
        people |= self._read_members({who.name for who in heirs if who.kind is Kind.GROUP})
        places = [self._places[scope] for scope in above & self._places.keys()]
        people.update(place.owner for place in places if place.owner)
        people.update([Name(self._client.whoami())] if above else [])
        subjects = heirs.union(it.subject for it in self._grants)
        if self._public or EVERYONE in subjects or any(place.public for place in places):
            try:
                self._server.users = self._reader.directory.users.everything()
            except NotPermittedError:
                self._not_seen.append("the users whom no grant or group names")
            people |= self._server.named(Kind.USER).union(self._server.users or ())
        return people

    def _places_reached(self, on_server: Impact) -> set[Scope]:
        """`on_server` has the changes of global level."""
        changed = {it.scope for it in self._grants if it.scope.is_place} | self._public | self._new_places
        is_everywhere = any(administers(it.before) != administers(it.after) for it in on_server.changes)
        movers = self._movers(on_server)
        meets_public = bool(self._newcomers or users_with(Action.DELETE, self._plan))
        if is_everywhere or movers or meets_public:
            self._list_everything()
        else:
            self._list_projects({it.its_project for it in changed} - self._new_places)
        self._places = read_places(self._client, self._found)
        if is_everywhere:
            return {*self._places, *self._new_places}
        # Bitbucket cannot be asked where a user or a group has grants, so every scope is.
        kinds = {who.kind for who in movers}
        self._read(it for scope in self._places for it in whole(scope, default=True) if it.kind in kinds)
        for scope, place in self._places.items():
            held = [*self._server.at(scope), *self._server.lingering.get(scope, ())]
            held += [Principal.user(place.owner)] if place.owner else []
            if not movers.isdisjoint(held) or (place.public and meets_public):
                changed.add(scope)
        reached = {scope for scope in self._places if not changed.isdisjoint(scope.lineage)}
        return reached | self._new_places

    def _movers(self, on_server: Impact) -> set[Principal]:
        """Those whose grants, wherever they are, come to serve other people than today."""
        groups = {Principal.group(it.scope.name) for it in self._grants if it.scope.kind is ScopeKind.GROUP}
        movers = (groups - self._created) | self._deleted
        leavers = users_with(Action.DELETE, self._plan).intersection(self._server.users or ())
        movers.update(map(Principal.group, self._groups_with(leavers)))
        if any(None in (it.before, it.after) for it in on_server.changes):
            movers.add(EVERYONE)
        newcomers = list(self._newcomers)
        revived = parallel(self._client.is_deleted, map(str, newcomers), self._workers)
        return movers.union(Principal.user(name) for name, was in zip(newcomers, revived, strict=True) if was)

    def _list_everything(self) -> None:
        found = self._found
        found.projects.update((it.scope, it) for it in self._client.list_projects())
        for repository in self._client.list_repositories():
            found.repositories[repository.scope] = repository
            found.projects.setdefault(repository.project.scope, repository.project)
        if GLOBAL in self._server.unseen:
            self._not_seen.append("any projects and repositories hidden from the caller")

    def _list_projects(self, projects: Set[Scope]) -> None:
        found = self._found

        def list_one(project: Scope) -> None:
            for repository in self._client.search_repositories(project.name.text):
                found.repositories[repository.scope], found.projects[project] = repository, repository.project
            if project not in found.projects:
                with suppress(NotPermittedError), noting_absence(project, self._server):
                    found.projects[project] = self._client.get_project(project.name.text)

        parallel(list_one, projects, self._workers)

    def _read(self, readings: Iterable[Reading]) -> None:
        # A personal project has no grants of its own.
        unread = {it for it in readings if it.scope.slug or not it.scope.is_personal} - self._done
        self._done |= unread
        self._reader.read(unread, self._server, tolerant=True)

    def _read_members(self, groups: Set[Name]) -> set[Name]:
        self._read(it for name in groups for it in whole(Scope.group(name)))
        # Where a list was refused, this tries the search.
        read_members(self._reader, groups, self._server)
        return {who.name for name in groups for who in self._server.at(Scope.group(name))}

    def _read_groups_of(self, people: Set[Name], places: Iterable[Scope] = ()) -> None:
        """Which of the groups with a grant here they are in: by person or by group, whichever is fewer."""
        holders = (who for scope in [GLOBAL, *places] for who in self._server.at(scope))
        groups = {who.name for who in holders if who.kind is Kind.GROUP}
        unread = {name for name in groups if Scope.group(name) not in self._server.entries}
        if len(people - self._groups_of.keys()) < len(unread):
            self._ask_for_groups(people)
        if not people <= self._groups_of.keys():
            self._read_members(unread)

    def _ask_for_groups(self, people: Set[Name]) -> None:
        def ask(user: Name) -> None:
            self._groups_of[user] = [Name(it.name) for it in self._client.list_groups_of(user.text)]

        with suppress(NotPermittedError, NotFoundError):
            parallel(ask, people - self._groups_of.keys(), self._workers)

    def _groups_with(self, people: Set[Name]) -> set[Name]:
        self._ask_for_groups(people)
        if unknown := sorted(people - self._groups_of.keys()):
            self._not_seen.append(f"the groups of {listing(unknown)}")
        return {group for user in people for group in self._groups_of.get(user, ())}

    def _evidence(self) -> Evidence:
        members: dict[Scope, Entries] = {}
        for user, groups in self._groups_of.items():
            for group in groups:
                members.setdefault(Scope.group(group), {})[Principal.user(user)] = Level.MEMBER
        server = replace(self._server, entries=members | self._server.entries)
        return Evidence(
            self._client.settings.url, self._client.whoami(), datetime.now(UTC), server, self._places
        )


def _gaps(server: Snapshot) -> Iterator[str]:
    unseen = sorted({*server.unseen, *server.moved}, key=Scope.order)
    if GLOBAL in unseen:
        yield "the global grants"
    if not sees_licences(server):
        yield "who holds a licence"
    if groups := [f'"{it.name}"' for it in unseen if it.kind is ScopeKind.GROUP]:
        yield f"the members of {listing(groups)}"
    if places := [it for it in unseen if it.is_place]:
        yield f"the grants of {listing(places)}"
