"""What a program or a roster says should exist."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from .levels import Level
from .names import Kind, Name, Principal
from .scopes import Scope, ScopeKind

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Claim:
    """What is declared about one scope."""

    levels: Mapping[Principal, Level | None] = field(default_factory=dict)
    """None declares an absence, which only a project's default permission can be."""
    exclusive: bool = False
    keep: frozenset[Name] = frozenset()

    def keeps(self, principal: Principal) -> bool:
        return principal.name in self.keep

    def excludes(self, principal: Principal) -> bool:
        """Whether `exclusive` removes this principal."""
        return (
            self.exclusive
            and principal.kind is not Kind.DEFAULT
            and principal not in self.levels
            and not self.keeps(principal)
        )


NO_CLAIM = Claim()


@dataclass(frozen=True, slots=True)
class Account:
    """A local user. A detail that is None is left as the server has it."""

    name: Name
    display_name: str | None = None
    email: str | None = None
    previously: Name | None = field(default=None, compare=False)
    id: int | None = None
    """The server's number for the user, once known. Unlike the name, it survives a rename."""
    adopted: bool = False


@dataclass(frozen=True, slots=True)
class LocalGroup:
    name: Name
    adopted: bool = False
    pending: bool = False
    """A run set out to create it, and is not known to have done so."""


@dataclass(frozen=True, slots=True)
class Declaration:
    """Users, groups and claims: either those that are wanted, or those that a stack manages."""

    claims: Mapping[Scope, Claim] = field(default_factory=dict)
    users: Mapping[Name, Account] = field(default_factory=dict)
    groups: Mapping[Name, LocalGroup] = field(default_factory=dict)
    ids: Mapping[Name, int] = field(default_factory=dict, compare=False)
    """Who the users were that the claims name without defining, to find them again after a rename."""

    def claim(self, scope: Scope) -> Claim:
        return self.claims.get(scope, NO_CLAIM)

    def facts(self) -> Iterator[tuple[Scope, Principal, Level]]:
        """Every declared grant and membership."""
        for scope, claim in self.claims.items():
            yield from ((scope, principal, level) for principal, level in claim.levels.items() if level)

    def defined(self) -> list[Principal]:
        """The users and groups that are defined, and not only named."""
        return [*map(Principal.user, self.users), *map(Principal.group, self.groups)]

    def names(self, kind: Kind) -> set[Name]:
        """Every user, or every group, that is defined or named."""
        named = {principal.name for _, principal, _ in self.facts() if principal.kind is kind}
        if kind is Kind.USER:
            return named | self.users.keys()
        filled = {scope.name for scope in self.claims if scope.kind is ScopeKind.GROUP}
        return named | filled | self.groups.keys()

    def known_ids(self) -> dict[Name, int]:
        """The server's number for each user, defined or named, whose number is known."""
        return {**self.ids, **{name: user.id for name, user in self.users.items() if user.id is not None}}

    def with_users_renamed(self, renames: Mapping[Name, Name]) -> "Declaration":
        if not renames:
            return self
        claims = {
            scope: replace(claim, levels=rename_users(claim.levels, renames))
            for scope, claim in self.claims.items()
        }
        users = [replace(user, name=renames.get(name, name)) for name, user in self.users.items()]
        ids = {renames.get(name, name): number for name, number in self.ids.items()}
        return Declaration(claims, {user.name: user for user in users}, self.groups, ids)

    def with_scopes_moved(self, moves: Mapping[Scope, Scope]) -> "Declaration":
        if not moves:
            return self
        staying = {scope: claim for scope, claim in self.claims.items() if scope not in moves}
        moving = {moves[scope]: claim for scope, claim in self.claims.items() if scope in moves}
        return Declaration(moving) | replace(self, claims=staying)

    def __or__(self, later: "Declaration") -> "Declaration":
        """Everything in either. Where they differ the later wins, except that it forgets no grant."""
        claims = dict(self.claims)
        for scope, claim in later.claims.items():
            earlier = self.claim(scope).levels
            levels = {who: level or earlier.get(who) for who, level in claim.levels.items()}
            claims[scope] = replace(claim, levels={**earlier, **levels})
        users, groups = {**self.users, **later.users}, {**self.groups, **later.groups}
        return Declaration(claims, users, groups, {**self.ids, **later.ids})


def rename_users(entries: Mapping[Principal, T], renames: Mapping[Name, Name]) -> dict[Principal, T]:
    return {
        Principal.user(renames.get(who.name, who.name)) if who.kind is Kind.USER else who: value
        for who, value in entries.items()
    }
