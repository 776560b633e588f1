"""A restriction on some branches."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Self

import pulumi
from pulumi import Input, Output
from pydantic import AfterValidator, PositiveInt

from ..dynamic.claims import PlaceEntryProperties
from ..dynamic.diagnostics import notice
from ..dynamic.properties import Props
from ..dynamic.provider import Provider
from ..dynamic.resource import Resource
from ..dynamic.session import Session
from ..model.branches import Exemptions, Matcher, Rule, parse_rule_type
from ..model.declaration import Claim
from ..model.fields import NameText
from ..model.keys import PublicKey
from ..model.names import Kind, Principal
from ..model.scopes import Scope
from ..model.snapshot import Snapshot


class BranchRuleProperties(PlaceEntryProperties):
    identity = ("project", "repository", "branch", "type")

    branch: Annotated[str, AfterValidator(lambda text: str(Matcher.parse(text)))]
    type: Annotated[str, AfterValidator(parse_rule_type)]
    users: list[NameText] = []
    groups: list[NameText] = []
    keys: list[PositiveInt] = []

    def subject(self) -> Rule:
        return Rule.parse(self.branch, self.type)

    def exemptions(self) -> Exemptions:
        people = [*map(Principal.user, self.users), *map(Principal.group, self.groups)]
        return Exemptions(frozenset([*people, *map(PublicKey.numbered, self.keys)]))

    def id(self) -> str:
        return f"{self.scope()}:rule:{self.type}:{self.branch}"

    def claims(self) -> Mapping[Scope, Claim]:
        return {self.scope(): Claim({self.subject(): self.exemptions()})}

    def as_actual(self, server: Snapshot) -> Self | None:
        actual = server.actual(self.scope()).get(self.subject())
        if not isinstance(actual, Exemptions):
            return None
        if actual.by_number() == self.exemptions():
            return self
        names = {"users": actual.names(Kind.USER), "groups": actual.names(Kind.GROUP)}
        return self.model_copy(update={**names, "keys": [key.ids[0] for key in actual.keys]})

    def preview(self, run: Session, old: Self | None, label: str) -> Props:
        if old and (run.after_moves(old.scope()), old.subject()) != (self.scope(), self.subject()):
            notice(f"{label} OPENS ACCESS: it will lift {old.subject()} on {old.scope().title}.")
        elif old and (wider := self.exemptions().holders - old.exemptions().holders):
            notice(f"{label} OPENS ACCESS: it will also exempt {Exemptions(wider).listed}.")
        return super().preview(run, old, label)


class BranchRuleProvider(Provider):
    properties = BranchRuleProperties


class BranchRule(Resource, provider=BranchRuleProvider):
    """One type of restriction on a branch or a pattern. Without `repository` it covers the whole project.

    `users`, `groups` and `keys` are all who are exempt.
    """

    _protects = True

    project: Output[str]
    repository: Output[str | None]
    branch: Output[str]
    type: Output[str]
    users: Output[list[str]]
    groups: Output[list[str]]
    keys: Output[list[int]]

    def __init__(
        self,
        resource_name: str,
        opts: pulumi.ResourceOptions | None = None,
        *,
        project: Input[str],
        branch: Input[str],
        type: Input[str],
        repository: Input[str] | None = None,
        users: Input[Sequence[Input[str]]] = (),
        groups: Input[Sequence[Input[str]]] = (),
        keys: Input[Sequence[Input[int]]] = (),
    ) -> None:
        props = {"project": project, "repository": repository, "branch": branch, "type": type}
        super().__init__(resource_name, {**props, "users": users, "groups": groups, "keys": keys}, opts)
