"""Putting files and teams together, so that each entry has one owner."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from ..model.blocks import kept_names
from ..model.branches import Exemptions
from ..model.declaration import Account, Claim, Declaration, LocalGroup
from ..model.entries import Subject, Value
from ..model.keys import PublicKey
from ..model.levels import Level
from ..model.names import Kind, Name
from ..model.scopes import GLOBAL, Scope, ScopeKind
from .entries import PlaceEntry, ScopeEntry
from .facts import Fact, Remark, facts_of
from .parsing import MAX_VALUES
from .problems import Flaw
from .schema import RosterFile
from .sources import Location, Source
from .teams import (
    TeamEntry,
    Template,
    expand,
    find_template,
    group_name,
    no_template,
    size_of,
    team_flaws,
    team_warnings,
)
from .tree import Steps

_NAMED = {"users": "user", "keys": "key", "templates": "template", "teams": "team"}
_LISTS = {"keys": Kind.KEY, "branches": Kind.RULE}


@dataclass(slots=True)
class Declared:
    """All that is said of one scope."""

    location: Location
    block: ScopeEntry | None = None
    """None where no file has a block of its own for it, as where only teams name it."""
    creates: bool = False
    entries: dict[Subject, tuple[Fact, Source]] = field(default_factory=dict)

    def location_of(self, subject: Subject) -> Location:
        fact, source = self.entries[subject]
        return Location(source, fact.path)


class Merger:
    def __init__(self, sources: Sequence[Source], delegated: Set[Source] = frozenset()) -> None:
        self.sources, self.delegated = sources, delegated
        self.flaws: list[Flaw] = []
        self.warnings: list[Flaw] = []
        self.scopes: dict[Scope, Declared] = {}
        self.facts: dict[Source, list[Fact]] = {source: [] for source in sources}
        """All that each file says, also where another says it too."""
        self.roles: dict[Name, list[tuple[str, ...]]] = {}
        """For each group of a team, the paths at which its members go."""
        self.definitions = {section: self._definitions(section) for section in _NAMED}
        self.keys: dict[Name, PublicKey | None] = dict.fromkeys(self.definitions["keys"])
        for name, text in (it for source in sources for it in source.file.keys.items()):
            self.keys[Name(name)] = PublicKey.parse(text, name)
        guests = []
        for source in sources:
            for scope, block, path in _blocks(source.file):
                # These add to a scope as a team does, and leave its block to any other file.
                if (scope == GLOBAL and source in delegated) or block.model_fields_set == {"repos"}:
                    guests.append((scope, block, Location(source, path)))
                else:
                    self._add_block(scope, block, Location(source, path))
        for guest in guests:
            self._add_facts(*guest)
        self._add_teams()

    def _definitions(self, section: str) -> dict[Name, Location]:
        locations: dict[Name, Location] = {}
        for source in self.sources:
            for name in source.written(section):
                location = Location(source, (section, name))
                if (first := locations.setdefault(Name(name), location)) is not location:
                    self._written_twice(f'{_NAMED[section]} "{name}"', first, location)
        return locations

    def _written_twice(self, what: str, first: Location, again: Location) -> None:
        self.flaws.append(again.flaw(f"{what} is also written in {first.seen_from(again)}. Keep it in one."))

    def _add_block(self, scope: Scope, block: ScopeEntry, location: Location) -> None:
        if (earlier := self.scopes.get(scope)) and earlier.block:
            self._written_twice('"global"' if scope == GLOBAL else scope.title, earlier.location, location)
            return
        self.scopes[scope] = Declared(location, block)
        self._add_facts(scope, block, location)

    def _add_facts(self, scope: Scope, block: ScopeEntry, location: Location) -> None:
        self._add(Fact(scope, None, None, location.path), location.source)
        for found in facts_of(scope, block, location.path, self.keys):
            if isinstance(found, Remark):
                self.flaws.append(Location(location.source, found.path).flaw(found.message))
            else:
                self._add(found, location.source)

    def _add_teams(self) -> None:
        own = {name: it for source in self.sources for name, it in source.file.templates.items()}
        size = 0
        for source, name, team in ((it, *team) for it in self.sources for team in it.file.teams.items()):
            here = ("teams", name)
            if (template := find_template(team.template, own)) is None:
                if Name(team.template) not in self.definitions["templates"]:
                    self.flaws.append(
                        Location(source, (*here, "template")).flaw(no_template(team.template, own))
                    )
                continue
            if (size := size + size_of(team, template)) > MAX_VALUES:
                message = f"with teams expanded, this passes the limit of {MAX_VALUES:,} values."
                self.flaws.append(Location(source, here).flaw(message))
                return
            for told, check in ((self.flaws, team_flaws), (self.warnings, team_warnings)):
                told += (
                    Location(source, here + path).flaw(text) for path, text in check(name, team, template)
                )
            for role_name, role in template.items():
                self.roles.setdefault(Name(group_name(role, name)), []).append((*here, "members", role_name))
            for fact in expand(name, team, template):
                self._add(fact._replace(path=here + fact.path), source)

    def _add(self, fact: Fact, source: Source) -> None:
        self.facts[source].append(fact)
        if (declared := self.scopes.get(fact.scope)) is None:
            declared = self.scopes[fact.scope] = Declared(Location(source, fact.path))
        declared.creates |= fact.creates
        if fact.subject is None:
            return
        earlier, origin = declared.entries.setdefault(fact.subject, (fact, source))
        if earlier is fact:
            return
        here, there = Location(source, fact.path), Location(origin, earlier.path)
        if earlier.value != fact.value:
            # A team's `protect` asks only that the rule exist. Its exemptions are the project's to give.
            if not (fact.path[0] == "teams" and isinstance(fact.value, Exemptions)):
                self.flaws.append(here.flaw(_conflict(fact, earlier, there.seen_from(here))))
        elif earlier.until != fact.until:
            # Each line gives the access up to its own end, so the later end holds.
            if (fact.until or date.max) > (earlier.until or date.max):
                declared.entries[fact.subject] = fact, source
                fact, earlier, here, there = earlier, fact, there, here
            longer = f"until {earlier.until}" if earlier.until else "without an end"
            message = f"The access of {fact.subject} to {fact.scope.title} does not end on {fact.until}"
            self.warnings.append(here.flaw(f"{message}: {there.seen_from(here)} gives it {longer}."))

    def declaration(self) -> Declaration:
        """A repository that only a team names is not listed under `repos`, so "*" goes on covering it."""
        with_repos = {scope.its_project for scope, it in self.scopes.items() if scope.slug and it.block}
        claims = {}
        for scope, declared in self.scopes.items():
            rest = self.scopes.get(Scope.wildcard(scope.name.text)) if not declared.block else None
            if scope.slug and rest:
                declared.block, declared.entries = rest.block, rest.entries | declared.entries
            project = self.scopes.get(scope.its_project) if scope.slug else None
            claim = _claim(declared, project.block if project else None)
            if _is_needed(scope, claim, has_repos=scope in with_repos):
                claims[scope] = claim
        users = [
            Account(Name(name), it.display_name, it.email, Name(it.previously) if it.previously else None)
            for source in self.sources
            for name, it in source.file.users.items()
        ]
        groups = {scope.name: LocalGroup(scope.name) for scope in claims if scope.kind is ScopeKind.GROUP}
        return Declaration(claims, {user.name: user for user in users}, groups)


def declare_team(name: str, team: TeamEntry, template: Template) -> Declaration:
    """What a team amounts to, without a file. Raises `ValueError` with every flaw."""
    entry = team.model_copy(update={"template": "its own"})
    file = RosterFile.model_validate({}).model_copy(
        update={"teams": {name: entry}, "templates": {entry.template: template}}
    )
    merger = Merger([Source(Path(), None, file)])
    if merger.flaws:
        raise ValueError(" ".join(dict.fromkeys(flaw.message for flaw in merger.flaws)))
    return merger.declaration()


def _blocks(file: RosterFile) -> Iterator[tuple[Scope, ScopeEntry, Steps]]:
    if file.global_.model_fields_set:
        yield GLOBAL, file.global_, ("global",)
    for key, project in file.projects.items():
        # One that only holds repositories says nothing of the project itself.
        if project.model_fields_set != {"repos"} or not project.repos:
            yield Scope.project(key), project, ("projects", key)
        for slug, repository in project.repos.items():
            yield Scope.repository(key, slug), repository, ("projects", key, "repos", slug)
    for name, group in file.groups.items():
        yield Scope.group(name), group, ("groups", name)


def _claim(declared: Declared, project: ScopeEntry | None) -> Claim:
    blocks = [it for it in (declared.block, project) if it]
    written = declared.block.model_fields_set if isinstance(declared.block, PlaceEntry) else ()
    return Claim(
        {subject: fact.value for subject, (fact, _) in declared.entries.items()},
        exclusive=next((it.exclusive for it in blocks if it.exclusive is not None), False),
        keep=kept_names(name for it in blocks for name in it.keep),
        lists=frozenset(kind for section, kind in _LISTS.items() if section in written),
        create=declared.creates,
        until={subject: fact.until for subject, (fact, _) in declared.entries.items() if fact.until},
    )


def _is_needed(scope: Scope, claim: Claim, *, has_repos: bool) -> bool:
    """A personal project has no list of its own, and a repository's administrator may not read its project's.

    So a project is claimed only where there is a reason to.
    """
    if claim.entries or claim.create or scope.kind in (ScopeKind.GROUP, ScopeKind.REPOSITORY):
        return True
    has_settings = claim.exclusive or bool(claim.keep)
    return has_settings if scope == GLOBAL else not scope.is_personal and (has_settings or not has_repos)


def _conflict(fact: Fact, other: Fact, where: str) -> str:
    def short(value: Value | None) -> str:
        return value.short if isinstance(value, Level | Exemptions) else str(value)

    who, what = fact.subject, f"{short(fact.value)} on {fact.scope.title}"
    if fact.path[:2] == other.path[:2] and fact.path[0] == "teams":
        return f"two roles give {who} different levels on {fact.scope.title}."
    author = f'team "{fact.path[1]}"' if fact.path[0] == "teams" else "this line"
    cure = "Make them agree, or remove one."
    return f"{author} gives {who} {what}, but {where} gives it {short(other.value)}. {cure}"
