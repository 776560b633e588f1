"""A survey, a plan and the guards' verdict on it, in one step that sends only GETs."""

from dataclasses import replace

from ..model.declaration import Declaration
from ..model.errors import AccessError
from ..model.names import Kind
from ..plan.accounts import another_server
from ..plan.changes import Action, Plan, Problem
from ..plan.guards import mass_removal
from ..plan.planner import NOTHING, make_plan
from .accounts import Accounts
from .caller import Standing, warn_about_licences
from .reader import Reader

# Past this many, only the lingering grants that the survey happens to meet are warned of.
_NEW_USERS_CHECKED = 50


def plan_everything(
    reader: Reader,
    wanted: Declaration,
    managed: Declaration,
    *,
    elsewhere: Declaration = NOTHING,
    inherited: Declaration = NOTHING,
    destroying: bool = False,
    applied_to: str | None = None,
) -> Plan:
    """Plan a whole roster. The guards' refusals are among the plan's problems.

    `applied_to` is the address of the server from which `managed` comes.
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
    server = reader.survey(wanted, managed)
    if has_moved and (strays := server.strays(managed.known_ids())):
        raise AccessError(another_server(*min(strays.items()), applied_to, settings.url))
    plan = make_plan(
        wanted,
        managed,
        server,
        elsewhere=elsewhere,
        inherited=inherited,
        delete_adopted=settings.delete_adopted,
    )
    refusals = Standing(reader).refusals(plan)
    if not destroying:
        refusals += mass_removal(plan, server, settings.allow_removals)
    warnings = [] if destroying or plan.problems else warn_about_licences(reader, plan, server)
    created = sorted(who.name for who in plan.principals(Action.CREATE) if who.kind is Kind.USER)
    if len(created) <= _NEW_USERS_CHECKED:
        warnings += Accounts(reader).revival_warnings(created)
    return replace(
        plan, problems=[*plan.problems, *map(Problem, refusals)], warnings=[*plan.warnings, *warnings]
    )
