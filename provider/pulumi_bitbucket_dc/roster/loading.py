"""From a file to a declaration, with the line of everything in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..model.blocks import RepoGrants
from ..model.declaration import Account, Claim, Declaration, LocalGroup
from ..model.entries import Subject, Value
from ..model.levels import Level
from ..model.names import Kind, Name, Principal
from ..model.scopes import Scope, ScopeKind
from ..plan.plan import Problem
from .problems import Flaw, RosterError
from .schema import RosterFile
from .teams import TeamFact, expand, find_template, no_template, team_flaws
from .text import read_text
from .tree import MAX_VALUES, Table, line_of, read_tree
from .validation import validate

Spot = tuple[Scope | None, Principal | None]


@dataclass(frozen=True)
class LoadedRoster:
    path: Path
    declaration: Declaration
    _tree: Any
    _from_teams: dict[Spot, tuple[str, ...]]
    server: str | None = None
    warnings: Sequence[str] = ()

    @property
    def name(self) -> str:
        """What the state remembers it by."""
        return self.path.name

    @property
    def is_blank(self) -> bool:
        return self._tree is None

    def locate(self, scope: Scope | None, subject: Subject | None) -> tuple[str, int | None]:
        """The file and the line of an entry, of a scope, or of a user's or group's definition."""
        declared = self.declaration
        if isinstance(subject, Principal) and not scope and subject not in declared.defined():
            scope = next((scope for scope, _, who in declared.mentions() if who == subject), None)
        elif isinstance(subject, Principal) and not scope and subject.kind is Kind.GROUP:
            scope, subject = Scope.group(subject.name), None
        is_present = (
            any(scope in it.lineage for it in declared.claims) if scope else subject in declared.defined()
        )
        who = subject if isinstance(subject, Principal) else None
        path = self._from_teams.get((scope, who)) or _path(scope, who)
        return str(self.path), line_of(self._tree, path) if is_present else None

    def describe(self, problem: Problem) -> str:
        """With the place that it is about, if the roster still has one."""
        is_general = not (problem.scope or problem.subject)
        line = None if is_general else self.locate(problem.scope, problem.subject)[1]
        return Flaw(line, problem.message).at(self.path)

    def another_server(self, url: str) -> str:
        message = f"This roster is for {self.server}, and BITBUCKET_URL is {url}. Correct one of them."
        return Flaw(line_of(self._tree, ["server"]), message).at(self.path)


def load_roster(path: str | Path) -> LoadedRoster:
    """Read and check a roster, offline. Raises `RosterError` with every problem found."""
    path = Path(path)
    tree, flaws, readable = read_tree(read_text(path))
    if not readable:
        raise RosterError(path, flaws)
    file, invalid = validate(tree)
    merger = _Merger(file, tree)
    if flaws := [*flaws, *invalid, *merger.add_teams(), *_rename_flaws(file, tree)]:
        raise RosterError(path, flaws)
    return LoadedRoster(path, merger.declaration(), tree, merger.from_teams)


class _Merger:
    """Puts the teams' grants together with those of the scopes, so that each has one owner."""

    def __init__(self, file: RosterFile, tree: Any) -> None:
        self._file, self._tree = file, tree
        self._claims = file.global_.global_claims()
        for key, project in file.projects.items():
            self._claims |= project.claims_of(key)
        for name, group in file.groups.items():
            self._claims |= group.claims_of(name)
        self._levels: dict[Scope, dict[Subject, Value | None]] = {
            scope: dict(claim.entries) for scope, claim in self._claims.items()
        }
        self.from_teams: dict[Spot, tuple[str, ...]] = {}

    def add_teams(self) -> Iterator[Flaw]:
        written = self._tree.get("templates") if isinstance(self._tree, Table) else None
        facts = 0
        for name, team in self._file.teams.items():
            here = ("teams", name)
            template = find_template(team.template, self._file.templates)
            if template is None:
                if not (isinstance(written, Table) and team.template.lower() in written.places):
                    yield self._flaw((*here, "template"), no_template(team.template, self._file.templates))
                continue
            yield from (self._flaw((*here, *path), text) for path, text in team_flaws(name, team, template))
            facts += len(template) * (len(team.repos) + 1)
            if facts > MAX_VALUES:
                yield self._flaw(
                    here, f"with teams expanded, this passes the limit of {MAX_VALUES:,} values."
                )
                return
            for fact in expand(name, team, template):
                yield from self._add(fact, (*here, *fact.path))

    def _add(self, fact: TeamFact, path: tuple[str, ...]) -> Iterator[Flaw]:
        scope, who, level, _ = fact
        if scope not in self._levels:
            self._levels[scope] = {}
            self.from_teams[scope, None] = path
        if scope.slug and scope.name.text not in self._file.projects:
            self.from_teams.setdefault((scope.lineage[1], None), (*path[:2], "project"))
        if who is None or level is None:
            return
        if who not in self._levels[scope]:
            self._levels[scope][who] = level
            self.from_teams[scope, who] = path
        elif isinstance(other := self._levels[scope][who], Level) and other != level:
            line = line_of(self._tree, self.from_teams.get((scope, who)) or _path(scope, who))
            yield self._flaw(
                path,
                f'team "{path[1]}" gives {who} {level.short} on {scope.title}, but line {line} gives it '
                f"{other.short}. Make them agree, or remove one.",
            )

    def _flaw(self, path: tuple[str, ...], message: str) -> Flaw:
        return Flaw(line_of(self._tree, path), message)

    def declaration(self) -> Declaration:
        claims = {
            scope: replace(self._claims.get(scope) or self._implied(scope), entries=levels)
            for scope, levels in self._levels.items()
        }
        users = [
            Account(Name(name), it.display_name, it.email, Name(it.previously) if it.previously else None)
            for name, it in self._file.users.items()
        ]
        groups = {scope.name: LocalGroup(scope.name) for scope in claims if scope.kind is ScopeKind.GROUP}
        return Declaration(claims, {user.name: user for user in users}, groups)

    def _implied(self, scope: Scope) -> Claim:
        """A repository that only a team lists takes its project's settings like any other."""
        if scope.slug and (project := self._file.projects.get(scope.name.text)):
            return RepoGrants().claim(exclusive=project.exclusive, keep=project.keep)
        return Claim()


def _rename_flaws(file: RosterFile, tree: Any) -> Iterator[Flaw]:
    claimed = {Name(name): name for name in file.users}
    for name, user in file.users.items():
        if user.previously and (other := claimed.setdefault(Name(user.previously), name)) != name:
            yield Flaw(
                line_of(tree, ("users", name, "previously")),
                f'the former name "{user.previously}" also belongs to the user "{other}". '
                'Apply the rename first, then remove "previously".',
            )


def _path(scope: Scope | None, who: Principal | None) -> tuple[str, ...]:
    """Where the file would declare this, if not through a team."""
    if scope is None:
        return ("users", who.name.text) if who else ()
    if scope.kind is ScopeKind.GROUP:
        return ("groups", scope.name.text, *(("members", who.name.text) if who else ()))
    place = ("global",) if scope.kind is ScopeKind.GLOBAL else ("projects", scope.name.text)
    within = ("repos", scope.slug) if scope.slug else ()
    if who is None:
        return (*place, *within)
    return (*place, *within, *(("default",) if who.kind is Kind.DEFAULT else (f"{who.kind}s", who.name.text)))
