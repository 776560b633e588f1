"""From an edit of a roster to operations on its YAML."""

from collections.abc import Iterable, Iterator, Mapping
from textwrap import dedent
from typing import Any

from ...model.branches import Exemptions, Rule
from ...model.declaration import Declaration
from ...model.entries import Detail, Subject, Value
from ...model.keys import PublicKey
from ...model.levels import Level
from ...model.names import Kind, Principal
from ...model.scopes import Scope, ScopeKind
from ..text import FileText
from . import edits
from .lookup import Lookup, path_of
from .patch import Operation, Verb, addition, patched
from .rendering import Moved
from .syntax import Item, Node, Shape, Syntax

_FROM_A_TEAM = "it comes from a team and its template"


class UnsafeEditError(Exception):
    """The message says why."""


def root_of(node: Node) -> Node:
    return [node, *(item.parent for item in node.holders())][-1]


class Translator:
    def __init__(self, declared: Declaration, lookup: Lookup, files: Iterable[Syntax]) -> None:
        self._declared, self._lookup = declared, lookup
        self._files = {syntax.root: syntax for syntax in files}

    def operations(self, edit: edits.Edit) -> Iterator[Operation]:
        lookup = self._lookup
        match edit:
            case edits.SetEntry(scope, subject, value):
                yield from self._set(scope, subject, value)
            case edits.DropEntry(scope, subject):
                yield from _removals(lookup.entry(scope, subject))
            case edits.DropOutlasted(scope, subject, until):
                lines = lookup.entry(scope, subject)
                yield from _removals([it for it in lines if it.value.at("until").text.strip() == str(until)])
            case edits.SetExemption(scope, rule, who, False):
                yield from _removals(lookup.exemption(scope, rule, who))
            case edits.SetExemption(scope, rule, who):
                yield from self._add_rule(scope, rule, [who])
            case edits.SetDetails(who, display_name, email):
                here, old = ("users", who.name.text), self._declared.users[who.name]
                details = ("display_name", old.display_name, display_name), ("email", old.email, email)
                for key, before, after in details:
                    if before != after:
                        yield Operation(Verb.REPLACE, lookup.items(*here, key)[0].value, after)
            case edits.DropDefinition(who):
                if who.kind is Kind.GROUP and lookup.belongs_to_team(who.name):
                    raise UnsafeEditError(_FROM_A_TEAM)
                yield from _removals(lookup.items(f"{who.kind}s", who.name.text))
            case edits.DropKeep(who):
                yield from _removals(lookup.keep(who))
            case edits.RenameUser(who, new):
                yield from (Operation(Verb.REPLACE, it.label, new.name.text) for it in self._naming(who))
            case edits.DropPlace(scope):
                teams = self._in_teams(scope)
                if not scope.slug and any(
                    len(it.at("project").items) < 2 for it, _ in lookup.teams_of(scope)
                ):
                    raise UnsafeEditError("it is a team's only project")
                yield from _removals([*lookup.items(*path_of(scope)), *teams])
            case edits.MovePlace(old, new, name):
                yield from self._move(old, new, name)
            case edits.ListRepository(scope):
                wildcard = _required(lookup.items(*path_of(Scope.wildcard(scope.name.text))))[0]
                yield lookup.addition(path_of(scope), wildcard.value.data())

    def _set(self, scope: Scope, subject: Subject, value: Value | None) -> Iterator[Operation]:
        lookup, here = self._lookup, path_of(scope)
        text = value.short if isinstance(value, Level) else "none" if value is None else value
        if subject in self._declared.claim(scope).entries:
            node = _required(lookup.entry(scope, subject))[0].value
            level = node.resolved.item("level")
            yield Operation(Verb.REPLACE, level.value if level else node, text)
        elif isinstance(subject, Rule) and isinstance(value, Exemptions):
            yield from self._add_rule(scope, subject, [*value.principals, *value.keys])
        elif isinstance(subject, PublicKey):
            name, definition = lookup.key_name(subject)
            yield from (*definition, lookup.addition((*here, "keys"), {name: text}))
        elif isinstance(subject, Detail) or subject.kind is Kind.DEFAULT:
            yield lookup.addition(here, {subject.name.text or "default": text})
        elif scope.kind is ScopeKind.GROUP:
            yield lookup.addition(lookup.member_lists(scope)[0], [subject.name.text])
        else:
            yield lookup.addition((*here, f"{subject.kind}s"), {subject.name.text: text})

    def _add_rule(self, scope: Scope, rule: Rule, exempt: list[Principal | PublicKey]) -> Iterator[Operation]:
        lookup = self._lookup
        branch = lookup.branch(scope, rule)
        bare = next((node for node in lookup.nodes(*branch) if node.shape is Shape.LIST), None)
        if not exempt:
            yield lookup.addition(branch, [rule.type] if bare else {rule.type: {}})
        elif bare and not bare.is_flow and any(self._comment(item) for item in bare.items):
            raise UnsafeEditError("the list of rules would have to become a mapping, and lose its comments")
        for who in exempt:
            name, definition = lookup.key_name(who) if isinstance(who, PublicKey) else (who.name.text, [])
            yield from (*definition, lookup.addition((*branch, rule.type, f"{who.kind}s"), [name]))

    def _comment(self, item: Item) -> str:
        return self._files[root_of(item.value)].rest_of_line(item.end)

    def _naming(self, who: Principal) -> Iterator[Item]:
        lookup = self._lookup
        yield from (*lookup.items("users", who.name.text), *lookup.keep(who))
        for scope, subject, named in self._declared.mentions():
            if named == who:
                yield from (
                    lookup.exemption(scope, subject, who)
                    if isinstance(subject, Rule)
                    else lookup.entry(scope, who)
                )

    def _in_teams(self, place: Scope) -> list[Item]:
        """The items with which teams name a place: as `KEY`, `slug` or `KEY/slug`."""
        found = []
        for team, item in self._lookup.teams_of(place.its_project):
            repos = team.at("repos")
            if place.slug:
                found += [*repos.named(place.slug), *repos.named(str(place))]
            else:
                found += [
                    item,
                    *(it for it in repos.leaves() if it.name.lower().startswith(f"{place.name.key}/")),
                ]
        return found

    def _move(self, old: Scope, new: Scope, name: str | None) -> Iterator[Operation]:
        lookup = self._lookup
        own, teams = lookup.items(*path_of(old)), self._in_teams(old)
        if old.slug and old.name != new.name:
            if teams:
                raise UnsafeEditError("a team lists it, and the team has another project")
            moved = self._moved(_required(own)[0], new.slug, self._settings(old, new, name))
            yield from (*_removals(own), lookup.addition(path_of(new)[:-1], {new.slug: moved}))
            return
        delegated = [it for file in lookup.section("delegate") for it in file.value.resolved.named(str(old))]
        for node in [*(item.label for item in own), *(item.value.resolved for item in [*teams, *delegated])]:
            _, slash, slug = node.text.partition("/")
            text = f"{new.name}/{new.slug or slug}" if slash else new.slug or new.name.text
            yield Operation(Verb.REPLACE, node, text)
        for item in lookup.items(*path_of(old), "name")[:1] if name else ():
            yield Operation(Verb.REPLACE, item.value, name)

    def _settings(self, old: Scope, new: Scope, name: str | None) -> dict[str, Any]:
        """What a repository must say for itself, to mean the same in another project."""
        declared = self._declared
        claim, project = declared.claim(old), declared.claim(new.its_project)
        inherited = claim.keep & declared.claim(old.its_project).keep - project.keep
        settings: dict[str, Any] = {"name": name} if name else {}
        if claim.exclusive != project.exclusive:
            settings["exclusive"] = claim.exclusive
        return settings | ({"keep": sorted(map(str, inherited))} if inherited else {})

    def _moved(self, item: Item, key: str, settings: Mapping[str, Any]) -> Moved:
        data = item.value.data()
        data |= {name: [*data.get(name, ()), *it] if name == "keep" else it for name, it in settings.items()}
        syntax = self._files[root_of(item.value)]
        text = dedent(syntax.view[syntax.line_start(item.start) : syntax.next_line(item.end)])
        if item.parent.is_flow or any(item in alias.holders() for alias in syntax.aliases):
            return Moved([], data)
        part = Syntax(text)
        block = part.root.items[0]
        changes = [Operation(Verb.REPLACE, block.label, key)]
        for name, value in settings.items():
            if name == "keep":
                changes.append(addition(part.root, (block.name, name), value))
            elif written := block.value.item(name):
                changes.append(Operation(Verb.REPLACE, written.value, value))
            else:
                changes.append(addition(part.root, (block.name,), {name: value}))
        lines = patched(FileText(text), part, changes).text.rstrip().split("\n")
        return Moved([line.rstrip() for line in lines], data)


def _required(items: list[Item]) -> list[Item]:
    if not items:
        raise UnsafeEditError(_FROM_A_TEAM)
    return items


def _removals(items: list[Item]) -> list[Operation]:
    return [Operation(Verb.REMOVE, item.value) for item in _required(items)]
