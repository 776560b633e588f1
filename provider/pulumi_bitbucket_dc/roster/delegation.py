"""Teams' own files, each of which can touch only its team's projects and groups.

The check reads what a file amounts to once anchors, templates and teams are expanded, and allows only
what is listed here. So it does not depend on the route by which an entry is written.
"""

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from ..model.levels import Level
from ..model.names import Kind, Name, Principal, suggestion
from ..model.scopes import GLOBAL, Scope, ScopeKind
from .facts import Fact
from .folder import MAIN_FILES
from .merging import Merger
from .problems import Flaw
from .schema import is_annotation
from .sources import Location, Source

_ALLOWED = ("groups", "global", "projects", "teams")


@dataclass(frozen=True)
class _Share:
    """What one file is given."""

    team: Name
    projects: frozenset[Scope]
    location: Location


class Delegation:
    def __init__(self, roster: Path, sources: Sequence[Source]) -> None:
        self.flaws: list[Flaw] = []
        self.groups: dict[Name, Location] = {}
        """Those that delegated files define."""
        self._shares = dict(self._read(roster, sources))
        self.files = frozenset(self._shares)

    def check(self, merger: Merger) -> None:
        kept = (name for name, it in merger.definitions["teams"].items() if it.source not in self._shares)
        teams = {*kept, *(share.team for share in self._shares.values())}
        for source, share in self._shares.items():
            self.flaws += self._sections(source, share)
            for fact in merger.facts[source]:
                if fault := self._fault(fact, share, teams, merger):
                    self.flaws.append(Location(source, fact.path).flaw(f"a delegated file {fault}"))
                elif fact.scope.kind is ScopeKind.GROUP and fact.subject is None:
                    self.groups.setdefault(fact.scope.name, Location(source, fact.path))
        self.flaws += self._shared_groups(merger)

    def _read(self, roster: Path, sources: Sequence[Source]) -> Iterator[tuple[Source, _Share]]:
        by_name = {it.path.relative_to(roster).as_posix(): it for it in sources if it.path != roster}
        mains = [by_name.pop(name) for name in MAIN_FILES if name in by_name]
        teams: dict[Name, str] = {}
        for source in sources:
            if source.written("delegate") and source not in mains:
                cure = "Give the folder as the roster." if source.path == roster else "Move it there."
                message = f'"delegate" counts only in the roster.yaml at the top of a folder. {cure}'
                self.flaws.append(Location(source, ("delegate",)).flaw(message))
                continue
            for written, keys in source.file.delegate.items():
                location, path = (
                    Location(source, ("delegate", written)),
                    PurePosixPath(written.replace("\\", "/")),
                )
                if (target := by_name.get(str(path))) is None:
                    # A slip here would leave the file that was meant without any limit.
                    hint = suggestion(path, by_name) or " Give its path from the folder; {} will do in it."
                    self.flaws.append(location.flaw(f'there is no file "{written}" to delegate.{hint}'))
                elif (team := Name(path.stem)) in teams:
                    self.flaws.append(location.flaw(f'team "{team}" has "{teams[team]}" already. Keep one.'))
                else:
                    teams[team] = written
                    yield target, _Share(team, frozenset(map(Scope.project, keys)), location)

    def _sections(self, source: Source, share: _Share) -> Iterator[Flaw]:
        main = share.location.source.path.name
        for section, content in source.tree.items() if isinstance(source.tree, Mapping) else ():
            if content and section not in _ALLOWED and not is_annotation(section):
                message = f'a delegated file may not have "{section}". Move that to {main}.'
                paths = [(section, name) for name in source.written(section)] or [(section,)]
                yield from (Location(source, path).flaw(message) for path in paths)
        for name in source.file.teams:
            if Name(name) != share.team:
                message = f'a delegated file may define only the team of its own name, "{share.team}".'
                yield Location(source, ("teams", name)).flaw(message)
        for setting in ("exclusive", "keep"):
            if getattr(source.file.global_, setting):
                message = f'a delegated file may not set "{setting}" on the whole server.'
                yield Location(source, ("global", setting)).flaw(message)

    def _fault(self, fact: Fact, share: _Share, teams: Set[Name], merger: Merger) -> str | None:
        scope, who = fact.scope, fact.subject
        if scope.kind is ScopeKind.GROUP:
            fault = who is None and self._foreign(scope.name, share, teams)
            return f"may not define {scope.title}: {fault}" if fault else None
        if scope != GLOBAL:
            if scope.its_project in share.projects:
                return None
            given = ", ".join(sorted(map(str, share.projects))) or "no project"
            return f"may not touch {scope.title}: {share.location.source.path.name} gives it {given}."
        if who is None:
            return None
        if fact.value is not Level.LICENSED_USER:
            return f'may give {who} no global level above "licensed".'
        # A licence would take the place of a higher level, and go when its line does.
        own = merger.scopes.get(Scope.group(who.name)) if who.kind is Kind.GROUP else None
        is_own = isinstance(who, Principal) and own and self._shares.get(own.location.source) is share
        return None if is_own else f"may license only the groups that it defines, and {who} is not one."

    def _foreign(self, group: Name, share: _Share, teams: Set[Name]) -> str | None:
        """Why the group is not the team's. Of `search` and `search-infra`, the longer name has it."""
        prefix = f"{share.team.key}-"
        if not group.key.startswith(prefix):
            return f'the names of its groups begin "{share.team}-".'
        if group.is_odd:
            return "the name has an outer space or a control character."
        owners = (it for it in teams if group.key.startswith(f"{it.key}-"))
        owner = max(owners, key=lambda team: len(team.key))
        return None if owner == share.team else f'names that begin "{owner}-" belong to team "{owner}".'

    def _shared_groups(self, merger: Merger) -> Iterator[Flaw]:
        """Whoever fills a group gets its rights, so it cannot also be another file's."""
        for source, facts in merger.facts.items() if self.groups else ():
            for fact in facts:
                is_definition = fact.subject is None and fact.scope.kind is ScopeKind.GROUP
                location = self.groups.get(fact.scope.name) if is_definition else None
                if location and location.source is not source and source not in self._shares:
                    other = Location(source, fact.path).seen_from(location)
                    yield location.flaw(
                        f"a delegated file may not define {fact.scope.title}, as {other} does."
                    )
