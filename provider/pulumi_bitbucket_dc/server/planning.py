"""A survey, a plan and the guards' verdict on it, in one step that sends only GETs."""

from dataclasses import dataclass, replace

from ..api.errors import NotPermittedError
from ..model.errors import AccessError
from ..model.names import Kind
from ..model.scopes import GLOBAL
from ..model.snapshot import Snapshot
from ..plan.accounts import another_server
from ..plan.changed import split
from ..plan.guards import mass_removal
from ..plan.outcome import only_removals
from ..plan.plan import Action, Plan, Problem
from ..plan.planner import make_plan, with_new_places
from ..plan.recovery import after_server_move, without_place_ids
from ..plan.request import Request
from .accounts import NEW_USERS_CHECKED, Accounts
from .caller import Caller, warn_about_licences
from .reader import Reader
from .survey import survey


@dataclass(frozen=True)
class Mode:
    destroying: bool = False
    changed_only: bool = False
    removals_only: bool = False


def plan_everything(reader: Reader, request: Request, mode: Mode, applied_to: str | None) -> Plan:
    """Plan a whole roster. The guards' refusals are among the plan's problems.

    `applied_to` is the address of the server from which the state comes.
    """
    settings = reader.client.settings
    has_moved = applied_to not in (None, settings.url)
    if has_moved and not settings.server_moved:
        raise AccessError(
            f"This stack was applied to {applied_to}, and BITBUCKET_URL is now {settings.url}. For another "
            "server, use another stack. If the same server has moved, pass --server-moved "
            "(BBACCESS_SERVER_MOVED=true) once."
        )
    reader.client.whoami()
    known = request.managed.known_ids() if has_moved else {}
    if has_moved:
        request = replace(request, managed=without_place_ids(request.managed))
    parts = split(request) if mode.changed_only else None
    part = parts.part if parts else request
    matched, server = survey(reader, part, narrow=mode.changed_only, tolerant=mode.removals_only)
    if has_moved:
        for old, new in server.renames(known).items():
            raise AccessError(another_server(old.name, new.name, applied_to, settings.url))
        matched = replace(matched, managed=after_server_move(matched.managed, known, server))
    plan = make_plan(matched, server)
    plan = parts.joined(plan) if parts else plan
    plan = only_removals(plan) if mode.removals_only else plan

    new_places = with_new_places(Snapshot(caller=server.caller), plan)
    refusals = [*Caller(reader).refusals(plan, new_places)]
    if not mode.destroying:
        refusals += mass_removal(plan, server, settings.allow_removals)
    warnings: list[str] = []
    if not (plan.problems or mode != Mode()):
        warnings += warn_about_licences(reader, plan, server)
    created = sorted(who.name for who in plan.principals(Action.CREATE) if who.kind is Kind.USER)
    if len(created) <= NEW_USERS_CHECKED:
        warnings += Accounts(reader).revival_warnings(created)
    return replace(
        plan,
        problems=[*plan.problems, *_refused_to_tokens(reader, plan), *map(Problem, refusals)],
        warnings=[*plan.warnings, *map(Problem, warnings)],
    )


def _refused_to_tokens(reader: Reader, plan: Plan) -> list[Problem]:
    projects = [it for it in plan.places if it.action is Action.CREATE and not it.scope.slug]
    if not projects or can_create_projects(reader):
        return []
    return [Problem(f"Cannot {it}: {TOKEN_CANNOT_CREATE}", it.scope) for it in projects]


TOKEN_CANNOT_CREATE = (
    "Bitbucket lets no HTTP access token create a project. "
    "Use a password, or an administrator's OAuth 2.0 token."
)


def can_create_projects(reader: Reader) -> bool:
    """False for an HTTP access token, which shows by being kept out of `/admin`."""
    if reader.client.settings.token:
        try:
            reader.client.list_user_permissions(GLOBAL, reader.client.whoami())
        except NotPermittedError:
            return False
    return True
