"""An earlier audit under the names of a later one. Access follows identity, so a new name is no change."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

from ...model.names import Kind, Name, Principal
from ...model.scopes import Scope
from ...model.snapshot import Entries, Person
from ..evidence import Evidence

Named = TypeVar("Named", Name, Scope)


class Renames:
    """A repository that moves to another project comes under other grants, and is not followed."""

    def __init__(self, earlier: Evidence, later: Evidence) -> None:
        self._earlier = earlier
        # Another server gives the same ids to other things.
        self._later = later if later.url == earlier.url else earlier
        self._users = _renamed(_user_ids(earlier), _user_ids(self._later))
        self._places = _renamed(*(_place_ids(it, repositories=False) for it in (earlier, self._later)))
        had, has = (_place_ids(it, repositories=True) for it in (earlier, self._later))
        for old, new in _renamed(had, has).items():
            if self._scope(old.its_project) == new.its_project:
                self._places[old] = new

    def notes(self) -> Iterator[str]:
        for old, new in self._users.items():
            yield f'User "{old}" is now "{new}", and is compared under that name.'
        for was, now in self._places.items():
            if not was.slug or was.slug != now.slug:
                yield f"The {was.title} is now {now}, and is compared under that name."
        had, has = _user_ids(self._earlier), _user_ids(self._later)
        for name in sorted(had.keys() & has.keys() - self._users.keys()):
            if had[name] and has[name] not in (0, had[name]):
                yield f'User "{name}" is another account than before. The two are compared as one.'

    def applied(self) -> Evidence:
        """The earlier evidence, apart from its findings."""
        old, server, scope, user = self._earlier, self._earlier.server, self._scope, self._user

        def holder(who: Principal) -> Principal:
            return Principal.user(user(who.name)) if who.kind is Kind.USER else who

        def lists(held: dict[Scope, Entries]) -> dict[Scope, Entries]:
            return {scope(at): {holder(who): it for who, it in held[at].items()} for at in held}

        def people(known: dict[Name, Person]) -> dict[Name, Person]:
            return {user(name): replace(it, name=user(name)) for name, it in known.items()}

        return replace(
            old,
            server=replace(
                server,
                entries=lists(server.entries),
                lingering=lists(server.lingering),
                users=people(server.users or {}),
                inactive=people(server.inactive),
                unseen=set(map(scope, server.unseen)),
            ),
            places={
                scope(at): replace(it, owner=it.owner and user(it.owner)) for at, it in old.places.items()
            },
            licensed=old.licensed and set(map(user, old.licensed)),
            credentials=[
                replace(it, owner=it.owner and user(it.owner), scope=it.scope and scope(it.scope))
                for it in old.credentials
            ],
            exemptions=[
                it._replace(scope=scope(it.scope), name=holder(Principal(it.kind, it.name)).name)
                for it in old.exemptions
            ],
            gaps={
                gap._replace(scope=gap.scope and scope(gap.scope), user=gap.user and user(gap.user)): cause
                for gap, cause in old.gaps.items()
            },
            findings=(),
        )

    def _user(self, name: Name) -> Name:
        return self._users.get(name, name)

    def _scope(self, scope: Scope) -> Scope:
        if scope in self._places or not scope.slug:
            return self._places.get(scope, scope)
        return scope._replace(name=self._scope(scope.its_project).name)


def _renamed(had: dict[Named, int], has: dict[Named, int]) -> dict[Named, Named]:
    """0 is no id. A name that something else had is not given twice."""
    today = {number: name for name, number in has.items() if number and name not in had}
    return {name: today[number] for name, number in had.items() if number in today}


def _user_ids(evidence: Evidence) -> dict[Name, int]:
    server = evidence.server
    return {name: it.id for name, it in (server.inactive | (server.users or {})).items()}


def _place_ids(evidence: Evidence, *, repositories: bool) -> dict[Scope, int]:
    """Projects and repositories are numbered apart."""
    return {scope: it.id for scope, it in evidence.places.items() if bool(scope.slug) == repositories}
