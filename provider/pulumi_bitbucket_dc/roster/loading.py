"""From a file or a folder to a declaration, with the file and line of everything in it."""

import gc
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from types import MappingProxyType

from ..model.declaration import Declaration
from ..model.entries import Subject
from ..model.names import Kind, Name, Principal
from ..model.scopes import Scope, ScopeKind
from ..plan.plan import Problem
from .delegation import Delegation
from .merging import Merger
from .problems import Flaw, RosterError
from .sources import Location, Source, read_sources


@dataclass(frozen=True, eq=False)
class LoadedRoster:
    path: Path
    declaration: Declaration
    """With the entries that have ended. `Declaration.on` takes them out."""
    delegated_groups: Mapping[Name, Location]
    merger: Merger
    flaws: Sequence[Flaw]
    """Only `read_roster` lets any through. The declaration then lacks the entries that have them."""
    is_complete: bool
    """Every file could be read to its end."""

    @property
    def name(self) -> str:
        return source_name(self.path)

    @property
    def blank_files(self) -> list[Path]:
        return [source.path for source in self.merger.sources if source.tree is None]

    @property
    def is_blank(self) -> bool:
        return len(self.blank_files) == len(self.merger.sources)

    @property
    def server(self) -> str | None:
        return next((url for url, _ in _servers(self.merger.sources)), None)

    @property
    def warnings(self) -> list[str]:
        return [warning.at(self.path) for warning in dict.fromkeys(self.merger.warnings)]

    def locate(self, scope: Scope | None, subject: Subject | None) -> tuple[str, int | None]:
        """The file and the line of an entry, of a scope, or of a user's, group's or key's definition."""
        if isinstance(subject, Principal):
            subject = self.as_written(subject)
        location = self._entry(scope, subject) if scope else self._definition(subject) if subject else None
        return (str(location.source.path), location.line) if location else (str(self.path), None)

    def as_written(self, who: Principal) -> Principal:
        """A plan drops the outer spaces of a name that the server does not have with them."""
        return self._padded.get(who, who)

    def describe(self, problem: Problem) -> str:
        """With the place that it is about, if the roster still has one."""
        file, line = self.locate(problem.scope, problem.subject)
        return Flaw(line, problem.message, Path(file)).at(self.path)

    def another_server(self, url: str) -> str:
        server, location = next(_servers(self.merger.sources))
        message = f"This roster is for {server}, and BITBUCKET_URL is {url}. Correct one of them."
        return location.flaw(message).at(self.path)

    def _definition(self, subject: Subject) -> Location | None:
        """Or else the first line that names it."""
        if subject.kind is Kind.GROUP:
            found = self._entry(Scope.group(subject.name), None)
        else:
            found = self.merger.definitions.get(f"{subject.kind}s", {}).get(subject.name)
        return found or (self._entry(*self._mentions[subject]) if subject in self._mentions else None)

    def _entry(self, scope: Scope, subject: Subject | None) -> Location | None:
        scopes = self.merger.scopes
        if scope.kind is ScopeKind.GROUP:
            scope = Scope.group(self.as_written(Principal.group(scope.name)).name)
        if declared := scopes.get(scope) or (scope.slug and scopes.get(Scope.wildcard(scope.name.text))):
            return (
                declared.location_of(subject)
                if subject and subject in declared.entries
                else declared.location
            )
        return self._projects.get(scope)

    @cached_property
    def _projects(self) -> dict[Scope, Location]:
        """Where each project is first named for the sake of a repository."""
        locations = ((scope, it.location) for scope, it in reversed(self.merger.scopes.items()) if scope.slug)
        return {
            scope.its_project: Location(source, (*path[:2], "project")) for scope, (source, path) in locations
        }

    @cached_property
    def _mentions(self) -> dict[Subject, tuple[Scope, Subject]]:
        return {who: (scope, subject) for scope, subject, who in reversed([*self.declaration.mentions()])}

    @cached_property
    def _padded(self) -> dict[Principal, Principal]:
        named = self.declaration.principals()
        trimmed = {Principal(it.kind, Name(it.name.text.strip())): it for it in named if it.name.is_odd}
        return {plain: written for plain, written in trimmed.items() if plain not in named}


@contextmanager
def _without_collections() -> Iterator[None]:
    """A large roster is a million small objects, none of them garbage. Scanning them doubles the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def load_roster(path: str | Path) -> LoadedRoster:
    """Read and check a roster, offline. Raises `RosterError` with every problem found."""
    roster = read_roster(Path(path))
    if roster.flaws:
        raise RosterError(roster.path, roster.flaws)
    return roster


@_without_collections()
def read_roster(path: Path, edited: Mapping[Path, bytes] = MappingProxyType({})) -> LoadedRoster:
    """All that can be understood, flaws or not. `edited` has content in place of what some files hold."""
    sources, flaws, is_complete = read_sources(path, edited)
    delegation = Delegation(path, sources)
    merger = Merger(sources, delegation.files)
    delegation.check(merger)
    # Whatever an unread file defines would be missed in all the others.
    if is_complete:
        flaws += [*merger.flaws, *delegation.flaws, *_rename_flaws(sources), *_server_flaws(sources)]
    return LoadedRoster(path, merger.declaration(), delegation.groups, merger, flaws, is_complete)


def source_name(path: Path) -> str:
    """What the state remembers a roster by. A folder's ends in a slash."""
    return f"{path.resolve().name}/" if path.is_dir() else path.name


def _servers(sources: Sequence[Source]) -> Iterator[tuple[str, Location]]:
    return ((it.file.server, Location(it, ("server",))) for it in sources if it.file.server)


def _server_flaws(sources: Sequence[Source]) -> Iterator[Flaw]:
    for (url, first), (other, again) in pairwise(_servers(sources)):
        if url != other:
            yield again.flaw(f"the server is {other} here, and {url} in {first.seen_from(again)}. Keep one.")


def _rename_flaws(sources: Sequence[Source]) -> Iterator[Flaw]:
    users = [(source, name, user) for source in sources for name, user in source.file.users.items()]
    claimed = {Name(name): name for _, name, _ in users}
    for source, name, user in users:
        if user.previously and (other := claimed.setdefault(Name(user.previously), name)) != name:
            yield Location(source, ("users", name, "previously")).flaw(
                f'the former name "{user.previously}" also belongs to the user "{other}". '
                'Apply the rename first, then remove "previously".'
            )
