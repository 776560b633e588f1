"""A group."""

from typing import Self

import pulumi
from pulumi import Input, Output

from ..dynamic.adoption import is_spared, take_over
from ..dynamic.properties import Props
from ..dynamic.provider import Properties, Provider
from ..dynamic.resource import Resource
from ..dynamic.session import Session
from ..model.declaration import Declaration, LocalGroup
from ..model.fields import NameText
from ..model.names import Name, Principal
from ..plan.plan import Action, GroupChange, Plan


class GroupProperties(Properties):
    identity = ("name",)
    computed = frozenset({"adopted"})

    name: NameText
    adopt: bool = False
    adopted: bool = False

    @property
    def group(self) -> Principal:
        return Principal.group(self.name)

    def declaration(self) -> Declaration:
        return Declaration(groups={Name(self.name): LocalGroup(Name(self.name))})

    def differs_from(self, state: Self) -> bool:
        return self.adopt != state.adopt

    def preview(self, run: Session, old: Self | None, label: str) -> Props:
        if not (old or self.adopt) and run.reader.directory.groups.listed(self.group.name):
            take_over(run, self.group, adopt=False)
        return {}

    def create(self, run: Session) -> tuple[str, Self]:
        run.wait_for([self.group])
        if run.reader.directory.groups.listed(self.group.name):
            self.adopted = take_over(run, self.group, adopt=self.adopt).adopted
        else:
            run.accounts.create_group(self.group.name)
        return self.name, self

    def read(self, run: Session) -> Self | None:
        return self if run.reader.directory.groups.get(self.group.name) else None

    def update(self, run: Session, state: Self) -> Self:
        return self.model_copy(update={"adopted": state.adopted})

    def delete(self, run: Session) -> None:
        if not is_spared(run, self.group, adopted=self.adopted):
            with run.guarded(Plan(groups=[GroupChange(Action.DELETE, self.group.name)])):
                run.accounts.delete_group(self.group.name)


class GroupProvider(Provider):
    properties = GroupProperties


class Group(Resource, provider=GroupProvider):
    """A group. One that exists already is refused, unless `adopt` is set; it then outlives the resource."""

    name: Output[str]
    adopt: Output[bool]
    adopted: Output[bool]

    def __init__(
        self,
        resource_name: str,
        opts: pulumi.ResourceOptions | None = None,
        *,
        name: Input[str],
        adopt: Input[bool] = False,
    ) -> None:
        super().__init__(resource_name, {"name": name, "adopt": adopt, "adopted": None}, opts)
