"""Where a roster's files say each thing."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from ...model.branches import Matcher, Rule
from ...model.entries import Detail, Subject
from ...model.keys import PublicKey
from ...model.names import Kind, Name, Principal
from ...model.scopes import Scope, ScopeKind
from ..teams import BUILT_IN
from .patch import Operation, Verb
from .syntax import ABSENT, Item, Node, Shape

Path = tuple[str, ...]


def path_of(scope: Scope) -> Path:
    if scope.kind is ScopeKind.GROUP:
        return "groups", scope.name.text
    if scope.kind is ScopeKind.GLOBAL:
        return ("global",)
    return "projects", scope.name.text, *(("repos", scope.slug) if scope.slug else ())


def name_of(item: Item) -> Node:
    """The text that names what an item is about: its key, itself, or a member's `name`."""
    node = (item.key or item.value).resolved
    return node.at("name") if node.shape is Shape.MAP else node


def naming(collection: Node, name: object) -> list[Item]:
    """The items of a mapping or a list that have this name."""
    text = str(name).strip().lower()
    if collection.shape is Shape.MAP:
        return collection.entries.get(text, [])
    if collection.shape is Shape.TEXT:
        # One value can stand for a list of it.
        return [collection.owner] if collection.owner and collection.text.lower() == text else []
    return [item for item in collection.leaves() if name_of(item).text.lower() == text]


class Layout:
    def __init__(self, roots: Sequence[Node]) -> None:
        """What has no place yet goes into the first file."""
        self._roots = [root for root in roots if root is not ABSENT]

    def nodes(self, *path: str) -> list[Node]:
        return [node for root in self._roots if (node := root.at(*path)) is not ABSENT]

    def items(self, *path: str) -> list[Item]:
        return [item for node in self.nodes(*path[:-1]) for item in naming(node, path[-1])]

    def section(self, name: str) -> Iterator[Item]:
        return (items[0] for node in self.nodes(name) for items in node.entries.values())

    def addition(self, path: Path, data: Any) -> Operation:
        """Add at a path, in the file that has the most of it."""

        def depth(root: Node) -> int:
            return next(n for n in range(len(path), -1, -1) if root.at(*path[:n]) is not ABSENT)

        def fitness(root: Node) -> tuple[int, bool]:
            """Any file can have a section, or a project for its `repos`, but only one has each scope."""
            if depth(root) <= (path[0] != "global"):
                return 0, False
            return depth(root), root.at(*path[:2]).entries.keys() != {"repos"}

        root = max(self._roots, key=fitness)
        known = depth(root)
        for key in reversed(path[known:]):
            data = {key: data}
        return Operation(Verb.ADD, root.at(*path[:known]), data)

    def entry(self, scope: Scope, subject: Subject) -> list[Item]:
        """The items that declare an entry. There are none where a template does."""
        here = path_of(scope)
        match subject:
            case Principal() if scope.kind is ScopeKind.GROUP:
                return [
                    it for path in self.member_lists(scope) for it in self.items(*path, subject.name.text)
                ]
            case Principal(Kind.DEFAULT):
                return self.items(*here, "default")
            case Principal():
                return self.items(*here, f"{subject.kind}s", subject.name.text)
            case PublicKey():
                return [it for name in self._keys.get(subject, ()) for it in self.items(*here, "keys", name)]
            case Rule():
                return self.items(*self.branch(scope, subject), subject.type)
            case Detail():
                return self.items(*here, subject.field)

    def member_lists(self, group: Scope) -> list[Path]:
        own = [
            (*path_of(group), *(("members",) if node.shape is Shape.MAP else ()))
            for node in self.nodes(*path_of(group))
        ]
        return own + self._roles.get(group.name, [])

    def is_teams(self, group: Name) -> bool:
        return group in self._roles

    @cached_property
    def _roles(self) -> dict[Name, list[Path]]:
        """The member lists of each group that a team has."""
        templates = {name: {role: it.group for role, it in roles.items()} for name, roles in BUILT_IN.items()}
        for item in self.section("templates"):
            roles = (items[0] for items in item.value.resolved.entries.values())
            templates[item.name.lower()] = {it.name: it.value.at("group").text for it in roles}
        found: dict[Name, list[Path]] = defaultdict(list)
        for team in self.section("teams"):
            template = team.value.at("template")
            for role, pattern in templates[
                "product-team" if template.is_null else template.text.lower()
            ].items():
                found[Name(pattern.replace("{team}", team.name))].append(
                    ("teams", team.name, "members", role)
                )
        return dict(found)

    def branch(self, scope: Scope, rule: Rule) -> Path:
        """The path to a rule's branch, which can be spelled in several ways."""
        here = (*path_of(scope), "branches")
        spellings = [
            items[0].name
            for node in self.nodes(*here)
            for items in node.entries.values()
            if Matcher.parse(items[0].name) == rule.matcher
        ]
        spellings.sort(key=lambda it: not self.items(*here, it, rule.type))
        return *here, next(iter(spellings), str(rule.matcher))

    def exemption(self, scope: Scope, rule: Rule, who: Principal | PublicKey) -> list[Item]:
        names = self._keys.get(who, []) if isinstance(who, PublicKey) else [who.name.text]
        here = (*self.branch(scope, rule), rule.type, f"{who.kind}s")
        return [item for name in names for item in self.items(*here, name)]

    def keep(self, who: Principal) -> list[Item]:
        projects = [item.value for item in self.section("projects")]
        repos = [items[0].value for it in projects for items in it.at("repos").entries.values()]
        blocks = [*self.nodes("global"), *(it.value for it in self.section("groups")), *projects, *repos]
        return [item for block in blocks for item in naming(block.at("keep"), who.name)]

    def teams_of(self, project: Scope) -> Iterator[tuple[Node, Item]]:
        """Each team of a project, and the item with which it names it."""
        for team in self.section("teams"):
            yield from ((team.value, item) for item in naming(team.value.at("project"), project))

    @cached_property
    def _keys(self) -> dict[PublicKey, list[str]]:
        names = defaultdict(list)
        for item in self.section("keys"):
            with suppress(ValueError):
                names[PublicKey.parse(item.value.resolved.text)].append(item.name)
        return dict(names)

    def key_name(self, key: PublicKey) -> tuple[str, list[Operation]]:
        """The roster's name for a key, and what it takes to define that."""
        if key not in self._keys:
            taken = {Name(name) for names in self._keys.values() for name in names}
            stem = re.sub(r"[^\w.@-]+", "-", key.label).strip("-")[:60] or "key"
            names = (stem, *(f"{stem}-{number}" for number in range(2, len(taken) + 2)))
            self._keys[key] = [next(name for name in names if Name(name) not in taken)]
        name = self._keys[key][0]
        return name, [] if self.items("keys", name) else [self.addition(("keys",), {name: key.text})]
