"""What a resource manages in a project or repository goes where that goes, whatever takes its name."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

from ..api.errors import BitbucketError
from ..model.declaration import Claim, Declaration
from ..model.errors import RefusedError
from ..model.names import Name
from ..model.scopes import Scope, moved_message
from ..plan.request import Request
from .session import Session


def ids_of(run: Session, scopes: Iterable[Scope]) -> dict[str, int]:
    """For the state. A write that was made is not failed for want of them: the name then has to serve."""
    with suppress(BitbucketError):
        return {str(it): number for it in scopes if it.is_place and (number := run.place_ids.of(it))}
    return {}


def followed(run: Session, managed: Declaration, ids: Mapping[str, int], desired: Declaration) -> Declaration:
    """`managed` under today's names. Refuses where the program goes on using a former one."""
    request = Request(desired, accept=frozenset(map(Name, run.settings.accept)))
    claims: dict[Scope, Claim] = {}
    for scope, claim in managed.claims.items():
        home = run.place_ids.home(scope, ids[str(scope)]) if str(scope) in ids else scope
        if home and home != scope and _is_left_behind(run, desired, scope, claim, home):
            if not run.place_ids.of(scope):
                raise RefusedError([moved_message(scope, home)])
            if not request.accepts(scope):
                cure = f"Another has its name now. To mean that one, set BBACCESS_ACCEPT={scope} for one run."
                raise RefusedError([f"{moved_message(scope, home)} {cure}"])
        elif home:
            claims[home] = claims[home] | claim if home in claims else claim
    return replace(managed, claims=claims)


def _is_left_behind(run: Session, desired: Declaration, scope: Scope, claim: Claim, home: Scope) -> bool:
    """Whether the program declares this claim under the former name, and nothing under the new one."""
    with run.declared() as declarations:
        declared = declarations.among({scope: claim.entries, home: ()})
    uses_former = scope in desired.claims or bool(declared.claim(scope).entries)
    return uses_former and home not in desired.claims and home not in declared.claims
