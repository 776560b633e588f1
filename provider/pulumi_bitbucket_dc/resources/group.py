"""A group."""

from typing import Self

import pulumi
from pulumi import Input, Output

from ..dynamic.adoption import claim_existing, is_spared
from ..dynamic.properties import Props
from ..dynamic.provider import Fields, Provider
from ..dynamic.resource import Resource
from ..dynamic.session import Session
from ..model.declaration import Declaration, LocalGroup
from ..model.fields import NameText
from ..model.names import Kind, Name, Principal
from ..plan.changes import Action, GroupChange, Plan


class GroupFields(Fields):
    identity = ("name",)
    computed = frozenset({"adopted"})

    name: NameText
    adopt: bool = False
    adopted: bool = False

    def declaration(self) -> Declaration:
        return Declaration(groups={Name(self.name): LocalGroup(Name(self.name))})

    def differs_from(self, state: Self) -> bool:
        return self.adopt != state.adopt


class GroupProvider(Provider[GroupFields]):
    fields = GroupFields

    def make(self, run: Session, wanted: GroupFields) -> tuple[str, GroupFields]:
        name = Name(wanted.name)
        run.wait_for([Principal.group(name)])
        if settled := run.settled.group(name):
            wanted.adopted = settled.adopted
        elif run.reader.directory.groups.get(name):
            wanted.adopted = claim_existing(run, Principal.group(name), adopt=wanted.adopt).adopted
        else:
            run.accounts.create_group(name)
        return wanted.name, wanted

    def observe(self, run: Session, state: GroupFields) -> GroupFields | None:
        return state if run.reader.directory.groups.get(Name(state.name)) else None

    def change(self, run: Session, state: GroupFields, wanted: GroupFields) -> GroupFields:
        wanted.adopted = (run.settled.group(Name(wanted.name)) or state).adopted
        return wanted

    def remove(self, run: Session, state: GroupFields) -> None:
        name = Name(state.name)
        if not is_spared(run, Principal.group(name), adopted=state.adopted):
            with run.guarded(Plan(groups=[GroupChange(Action.DELETE, name)])):
                run.accounts.delete_group(name)

    def foresee(self, run: Session, old: GroupFields | None, wanted: GroupFields, label: str) -> Props:
        name = Name(wanted.name)
        if not (old or wanted.adopt) and run.reader.directory.groups.is_listed(name):
            claim_existing(run, Principal.group(name), adopt=False)
        return {}

    def compare(self, run: Session, state: GroupFields, wanted: GroupFields) -> tuple[bool, list[str]]:
        changes, replaces = super().compare(run, state, wanted)
        return changes or (run.settled.group(Name(wanted.name)) or state).adopted != state.adopted, replaces


class Group(Resource, provider=GroupProvider):
    """A group. One that exists already is refused, unless `adopt` is set; it then outlives the resource."""

    _defines = Kind.GROUP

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
