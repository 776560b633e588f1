"""Which users, groups, projects and repositories a stack owned before this run, in whichever resource.

This is how a resource that was renamed, replaced or moved into another class takes over its own.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pydantic import AliasChoices, BaseModel, Field

from ..model.declaration import NOTHING, Account, Declaration, LocalGroup, Named
from ..model.names import Kind, Name, Principal
from ..model.scopes import Scope, slug_of
from .migrations import is_record_only
from .roster import INTENT, Outputs, RosterState, outputs_of, read_passwords, rosters_in


class Definer(NamedTuple):
    """How the properties of a class of resource name what it defines."""

    fields: tuple[str, ...]
    name: Callable[..., Named]

    def named_by(self, props: Mapping[str, Any]) -> Named | None:
        texts = [props.get(it) for it in self.fields]
        try:
            return self.name(*texts) if all(isinstance(it, str) for it in texts) else None
        except ValueError:
            return None


DEFINERS = {
    "User": Definer(("name",), Principal.user),
    "Group": Definer(("name",), Principal.group),
    "Project": Definer(("key",), Scope.project),
    "Repository": Definer(("project", "name"), lambda key, name: Scope.repository(key, slug_of(name))),
}


class Ownership(BaseModel):
    server_id: str | None = Field(default=None, validation_alias=AliasChoices("server_id", "user_id"))
    adopted: bool = False
    password: str | None = None


@dataclass(frozen=True)
class Owned:
    accounts: Declaration = NOTHING
    """Users, groups and ids, without claims."""
    passwords: Mapping[Name, str] = field(default_factory=dict, repr=False)
    places: Mapping[Scope, Ownership] = field(default_factory=dict)

    def of(self, named: Named) -> Ownership | None:
        if isinstance(named, Scope):
            return self.places.get(named)
        if named.kind is Kind.GROUP:
            return Ownership(adopted=it.adopted) if (it := self.accounts.groups.get(named.name)) else None
        if user := self.accounts.users.get(named.name):
            return Ownership(
                server_id=str(user.id), adopted=user.adopted, password=self.passwords.get(named.name)
            )
        return None


def owned_by(outputs: Outputs, wanted: Mapping[tuple[str, str], Named]) -> Owned:
    """`wanted` has what each resource defines today, by class and name. One that wants another lets go."""
    accounts, passwords, places = NOTHING, dict[Name, str](), dict[Scope, Ownership]()
    for roster in rosters_in(outputs):
        managed = RosterState.read(outputs, roster).managed
        users = {name: it for name, it in managed.users.items() if it.id}
        groups = {name: it for name, it in managed.groups.items() if not it.pending}
        accounts |= Declaration({}, users, groups, managed.ids, managed.stale)
        passwords |= read_passwords(outputs_of(outputs, INTENT, roster))
        # A roster deletes no code, and so does not record which places it made.
        places |= {
            scope: Ownership(server_id=str(managed.ids.get(scope)), adopted=True)
            for scope, claim in managed.claims.items()
            if claim.create
        }
    users, groups = {}, {}
    for urn, values in outputs.items():
        _, _, types, resource = urn.split("::", 3)
        kind = types.rpartition(":")[2]
        named = DEFINERS[kind].named_by(values) if kind in DEFINERS and not is_record_only(values) else None
        if named is None or wanted.get((kind, resource), named) != named:
            continue
        name, terms = named.name, Ownership.model_validate(values)
        if isinstance(named, Scope):
            places[named] = terms
        elif named.kind is Kind.GROUP:
            groups[name] = LocalGroup(name, terms.adopted)
        else:
            users[name] = Account(name, id=int(terms.server_id or 0), adopted=terms.adopted)
            passwords |= {name: terms.password} if terms.password else {}
    return Owned(accounts | Declaration({}, users, groups), passwords, places)
