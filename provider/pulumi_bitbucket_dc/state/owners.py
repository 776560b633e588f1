"""Which users and groups a stack owned before this run, whichever of its resources held them.

This is how a resource that was renamed, replaced or moved into another class takes over its own.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pydantic import BaseModel

from ..model.declaration import NOTHING, Account, Declaration, LocalGroup
from ..model.names import Kind, Name, Principal
from .migrations import is_record_only
from .roster import INTENT, Outputs, RosterState, outputs_of, read_passwords, rosters_in

_KINDS = {"User": Kind.USER, "Group": Kind.GROUP}


class Ownership(BaseModel):
    user_id: str | None = None
    adopted: bool = False
    password: str | None = None


@dataclass(frozen=True)
class Owned:
    accounts: Declaration = NOTHING
    """Users, groups and ids, without claims."""
    passwords: Mapping[Name, str] = field(default_factory=dict, repr=False)

    def of(self, who: Principal) -> Ownership | None:
        if who.kind is Kind.GROUP:
            return Ownership(adopted=group.adopted) if (group := self.accounts.groups.get(who.name)) else None
        if user := self.accounts.users.get(who.name):
            return Ownership(
                user_id=str(user.id), adopted=user.adopted, password=self.passwords.get(who.name)
            )
        return None


def owned_by(outputs: Outputs, declared_names: Mapping[tuple[Kind, str], Name]) -> Owned:
    """`declared_names` has the name that each `User` and `Group` wants. One that wants another lets go."""
    accounts, passwords = NOTHING, dict[Name, str]()
    for roster in rosters_in(outputs):
        managed = RosterState.read(outputs, roster).managed
        users = {name: it for name, it in managed.users.items() if it.id}
        groups = {name: it for name, it in managed.groups.items() if not it.pending}
        accounts |= Declaration({}, users, groups, managed.ids, managed.stale)
        passwords |= read_passwords(outputs_of(outputs, INTENT, roster))
    users, groups = {}, {}
    for urn, values in outputs.items():
        _, _, types, resource = urn.split("::", 3)
        if (kind := _KINDS.get(types.rpartition(":")[2])) and values and not is_record_only(values):
            name, terms = Name(values["name"]), Ownership.model_validate(values)
            if declared_names.get((kind, resource), name) != name:
                continue
            if kind is Kind.GROUP:
                groups[name] = LocalGroup(name, terms.adopted)
            else:
                users[name] = Account(name, id=int(terms.user_id or 0), adopted=terms.adopted)
                passwords |= {name: terms.password} if terms.password else {}
    return Owned(accounts | Declaration({}, users, groups), passwords)
