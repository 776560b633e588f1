"""How each kind of entry is read and written. `plan/changes.py` says how each is compared and shown."""

from typing import Any

from ...model.names import Kind
from ...model.scopes import Scope, ScopeKind
from .base import Store
from .branch_rules import BranchRules
from .details import DefaultBranches, Details
from .grants import Defaults, Grants, Memberships
from .keys import AccessKeys

_STORES: dict[Kind, type[Store[Any]]] = {
    Kind.USER: Grants,
    Kind.GROUP: Grants,
    Kind.DEFAULT: Defaults,
    Kind.KEY: AccessKeys,
    Kind.RULE: BranchRules,
    Kind.DETAIL: Details,
    Kind.DEFAULT_BRANCH: DefaultBranches,
}


def store_of(scope: Scope, kind: Kind) -> type[Store[Any]]:
    return Memberships if scope.kind is ScopeKind.GROUP else _STORES[kind]
