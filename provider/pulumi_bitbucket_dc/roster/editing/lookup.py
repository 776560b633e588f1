"""From what a roster declares to the items that say it. The loader knows the path to each."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import chain
from typing import Any

from ...model.branches import Rule
from ...model.entries import Subject
from ...model.keys import PublicKey
from ...model.names import Name, Principal
from ...model.scopes import Scope, ScopeKind
from ..merging import Merger
from ..sources import Source
from .patch import Operation, addition
from .syntax import ABSENT, Item, Node, Shape

KeyPath = tuple[str, ...]


def path_of(scope: Scope) -> KeyPath:
    if scope.kind is ScopeKind.GROUP:
        return "groups", scope.name.text
    if scope.kind is ScopeKind.GLOBAL:
        return ("global",)
    return "projects", scope.name.text, *(("repos", scope.slug) if scope.slug else ())


class Lookup:
    def __init__(self, merger: Merger, roots: Mapping[Source, Node]) -> None:
        """What has no place yet goes into the first file."""
        self._merger = merger
        self._roots = [root for root in roots.values() if root is not ABSENT]
        self._delegated = {roots[source] for source in merger.delegated}

    def nodes(self, *path: str) -> list[Node]:
        return [node for root in self._roots if (node := root.at(*path)) is not ABSENT]

    def items(self, *path: str) -> list[Item]:
        return [item for node in self.nodes(*path[:-1]) for item in node.named(path[-1])]

    def section(self, name: str) -> Iterator[Item]:
        return (items[0] for node in self.nodes(name) for items in node.entries.values())

    def addition(self, path: KeyPath, data: Any) -> Operation:
        """Add at a path, in the file that has the most of it."""

        def fitness(root: Node) -> tuple[int, bool]:
            """Any file can have a section, or a project for its `repos`, but only one has each scope."""
            if path[0] == "global":
                return root not in self._delegated, root.at("global") is not ABSENT
            depth = root.depth_of(path)
            return (depth, root.at(*path[:2]).entries.keys() != {"repos"}) if depth > 1 else (0, False)

        return addition(max(self._roots, key=fitness), path, data)

    def entry(self, scope: Scope, subject: Subject) -> list[Item]:
        """The items that declare an entry. There are none where a template does."""
        if scope.kind is ScopeKind.GROUP:
            return [it for path in self.member_lists(scope) for it in self.items(*path, subject.name.text)]
        return [it for path in self._paths[scope].get(subject, ()) for it in self.items(*path)]

    @cached_property
    def _paths(self) -> dict[Scope, dict[Subject, list[KeyPath]]]:
        """Of the entries that are written in their scope's block."""
        paths: dict[Scope, dict[Subject, list[KeyPath]]] = defaultdict(dict)
        facts = [(it.scope, it) for it in chain(*self._merger.facts.values())]
        # A repository that only a team names has the lines of "*".
        for scope, declared in self._merger.scopes.items():
            facts += [(scope, it) for it, _ in declared.entries.values() if it.scope != scope]
        for scope, fact in facts:
            if fact.subject and fact.path[0] in ("global", "projects"):
                paths[scope].setdefault(fact.subject, []).append(tuple(map(str, fact.path)))
        return paths

    def member_lists(self, group: Scope) -> list[KeyPath]:
        here = path_of(group)
        own = [(*here, "members") if node.shape is Shape.MAP else here for node in self.nodes(*here)]
        return own + self._merger.roles.get(group.name, [])

    def belongs_to_team(self, group: Name) -> bool:
        return group in self._merger.roles

    def branch(self, scope: Scope, rule: Rule) -> KeyPath:
        """The path to a rule's branch, which can be spelled in several ways."""
        written = self._paths[scope]
        for other in [rule, *written]:
            if other in written and isinstance(other, Rule) and other.matcher == rule.matcher:
                return written[other][0][:-1]
        return *path_of(scope), "branches", str(rule.matcher)

    def exemption(self, scope: Scope, rule: Rule, who: Principal | PublicKey) -> list[Item]:
        names = self._keys.get(who, []) if isinstance(who, PublicKey) else [who.name]
        lists = [(*path, f"{who.kind}s") for path in self._paths[scope].get(rule, ())]
        return [item for path in lists for name in names for item in self.items(*path, name.text)]

    def keep(self, who: Principal) -> list[Item]:
        blocks = (it.location.path for it in self._merger.scopes.values() if it.block and it.block.keep)
        return [item for path in blocks for item in self.items(*map(str, path), "keep", who.name.text)]

    def teams_of(self, project: Scope) -> Iterator[tuple[Node, Item]]:
        """Each team of a project, and the item with which it names it."""
        for team in self.section("teams"):
            yield from ((team.value, item) for item in team.value.at("project").named(str(project)))

    @cached_property
    def _keys(self) -> dict[PublicKey, list[Name]]:
        names: dict[PublicKey, list[Name]] = {}
        for name, key in self._merger.keys.items():
            if key:
                names.setdefault(key, []).append(name)
        return names

    def key_name(self, key: PublicKey) -> tuple[str, list[Operation]]:
        """The roster's name for a key, and what it takes to define that."""
        if key not in self._keys:
            taken = {name for names in self._keys.values() for name in names}
            stem = re.sub(r"[^\w.@-]+", "-", key.label).strip("-")[:60] or "key"
            names = (stem, *(f"{stem}-{number}" for number in range(2, len(taken) + 2)))
            self._keys[key] = [next(name for name in map(Name, names) if name not in taken)]
        name = self._keys[key][0]
        return name.text, [] if name in self._merger.keys else [
            self.addition(("keys",), {name.text: key.text})
        ]
