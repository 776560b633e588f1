"""What a roster says, one entry at a time, and where it says it."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import NamedTuple

from ..model.branches import Exemptions, Matcher, Rule, parse_rule_type
from ..model.entries import DESCRIPTION, DETAILS, NAME, Subject, Value
from ..model.keys import PublicKey
from ..model.levels import DEFAULTS, LADDERS, Level
from ..model.names import EVERYONE, Kind, Name, Principal, suggestion
from ..model.scopes import Scope, check_new
from .entries import GroupEntry, Member, PlaceEntry, ProjectEntry, ScopeEntry
from .problems import without_keys
from .tree import Steps


class Fact(NamedTuple):
    scope: Scope
    subject: Subject | None
    """None only says that the scope is declared."""
    value: Value | None
    path: Steps
    until: date | None = None
    creates: bool = False


class Remark(NamedTuple):
    """A flaw or a warning about the entry at `path`."""

    path: Steps
    message: str


Keys = Mapping[Name, PublicKey | None]
"""The roster's public keys. None for one that is malformed, which is told where it is defined."""


def facts_of(scope: Scope, entry: ScopeEntry, path: Steps, keys: Keys) -> Iterator[Fact | Remark]:
    """The entries of one scope's own block, and its flaws."""
    if isinstance(entry, GroupEntry):
        yield from memberships(scope, entry.members, (*path, "members"))
        return
    for kind, section, grants in ((Kind.USER, "users", entry.users), (Kind.GROUP, "groups", entry.groups)):
        for name, it in grants.items():
            yield Fact(scope, Principal(kind, Name(name)), Level(it.level), (*path, section, name), it.until)
    if isinstance(entry, ProjectEntry) and (default := entry.default):
        yield Fact(scope, EVERYONE, DEFAULTS[default.level], (*path, "default"), default.until)
    if isinstance(entry, PlaceEntry):
        yield from _details(scope, entry, path)
        for name, grant in entry.keys.items():
            here, level = (*path, "keys", name), LADDERS[scope.kind][grant.level]
            if key := keys.get(Name(name)):
                yield Fact(scope, key, level, here, grant.until)
            yield from _unknown_keys([name], here, keys)
        yield from _rules(scope, entry, (*path, "branches"), keys)


def memberships(group: Scope, members: Iterable[Member], path: Steps) -> Iterator[Fact]:
    for index, member in enumerate(members):
        yield Fact(group, Principal.user(member.name), Level.MEMBER, (*path, index), member.until)


def _details(scope: Scope, entry: PlaceEntry, path: Steps) -> Iterator[Fact | Remark]:
    given = {it: getattr(entry, it.field) for it in DETAILS if it.field in entry.model_fields_set}
    if not (given or entry.create):
        return
    fields = [*(["create"] if entry.create else []), *(it.field for it in given)]
    if scope.is_wildcard:
        for field in {"create", NAME.field, DESCRIPTION.field}.intersection(fields):
            yield Remark(
                (*path, field), f'"{field}" is for one repository, not for "*". List it by its slug.'
            )
    elif scope.is_personal and not scope.slug:
        for field in fields:
            message = f'a personal project comes with its user, and takes no "{field}". Its repositories do.'
            yield Remark((*path, field), message)
    elif entry.create and entry.name and scope.slug:
        # Without `create` the name may be the server's own, which only a plan can tell.
        try:
            check_new(scope, entry.name)
        except ValueError as error:
            yield Remark((*path, NAME.field), without_keys(f"{error}."))
    if entry.create:
        yield Fact(scope, None, None, (*path, "create"), creates=True)
    yield from (Fact(scope, detail, value, (*path, detail.field)) for detail, value in given.items())


def _rules(scope: Scope, entry: PlaceEntry, path: Steps, keys: Keys) -> Iterator[Fact | Remark]:
    for branch, rules in entry.branches.items():
        try:
            matcher = Matcher.parse(branch)
        except ValueError as error:
            yield Remark((*path, branch), without_keys(f"{error}."))
            continue
        for type_, exempt in rules.items():
            here = (*path, branch, type_)
            yield from _unknown_keys(exempt.keys, (*here, "keys"), keys)
            holders: list[Principal | PublicKey] = [key for it in exempt.keys if (key := keys.get(Name(it)))]
            holders += [*map(Principal.user, exempt.users), *map(Principal.group, exempt.groups)]
            try:
                yield Fact(scope, Rule(matcher, parse_rule_type(type_)), Exemptions(frozenset(holders)), here)
            except ValueError as error:
                yield Remark(here, without_keys(str(error)))


def _unknown_keys(names: Iterable[str], path: Steps, keys: Keys) -> Iterator[Remark]:
    for name in names:
        if Name(name) not in keys:
            hint = suggestion(name, keys) or ' Define it under the top-level "keys", and use its name here.'
            yield Remark((*path, name), without_keys(f'there is no key "{name}".{hint}'))
