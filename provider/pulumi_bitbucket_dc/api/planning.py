"""A survey, a plan and the guards' verdict on it, in one step that sends only GETs."""

from dataclasses import replace

from ..model.changes import Plan, Problem
from ..model.declaration import Declaration
from ..model.guards import mass_removal
from ..model.plan import NOTHING, make_plan
from .standing import Standing, warn_about_licences
from .survey import Surveyor


def plan_everything(
    surveyor: Surveyor,
    wanted: Declaration,
    managed: Declaration,
    *,
    elsewhere: Declaration = NOTHING,
    inherited: Declaration = NOTHING,
    destroying: bool = False,
) -> Plan:
    """Plan a whole roster. The guards' refusals are among the plan's problems."""
    settings = surveyor.client.settings
    surveyor.client.whoami()
    server = surveyor.survey(wanted, managed)
    plan = make_plan(
        wanted,
        managed,
        server,
        elsewhere=elsewhere,
        inherited=inherited,
        delete_adopted=settings.delete_adopted,
    )
    refusals = Standing(surveyor).refusals(plan)
    if not destroying:
        refusals += mass_removal(plan, server, settings.allow_removals)
    warnings = [] if destroying or plan.problems else warn_about_licences(surveyor, plan, server)
    return replace(
        plan, problems=[*plan.problems, *map(Problem, refusals)], warnings=[*plan.warnings, *warnings]
    )
