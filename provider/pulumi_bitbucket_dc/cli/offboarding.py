"""The steps of `bbaccess offboard`."""

import time
from functools import partial
from pathlib import Path

import typer

from ..api.client import Client
from ..model.errors import AccessError
from ..model.names import Name
from ..plan.offboarding import Offboarding
from ..plan.stale import Cause
from ..report.offboarding import offboarding_json, offboarding_lines
from ..server.leaver import read_leaver
from ..server.offboarding import Result, carry_out, guard
from ..server.reader import Reader
from . import terminal
from .offboarding_roster import RosterCleanup
from .run import CHANGED_MEANWHILE, PLAN_KEEPS_FOR, Run


def offboard(
    name: Name, roster: Path | None, stack: str, *, delete: bool, dry_run: bool, yes: bool, as_json: bool
) -> None:
    run = Run(roster, stack) if roster else None
    client, cleanup = run.client if run else Client(), RosterCleanup(run)
    reader, url, caller = Reader(client), client.settings.url, client.whoami()
    target = f'{url}, as "{caller}"' + (f', with stack "{stack}"' if run else "")
    terminal.say(f'Reading every route of user "{name}" on {target}.')
    read = partial(read_leaver, name=name, declared=cleanup.named, managed=cleanup.state.managed)
    leaver = read(reader)
    cleanup.prepare(reader, leaver)
    offboarding = cleanup.plan(leaver, delete=delete)
    warnings = [*offboarding.warnings, *cleanup.warnings]
    result = Result(remaining=[*offboarding.beyond_reach.values(), *leaver.gaps])

    lines = offboarding_lines(offboarding, list(map(str, cleanup.notes)))
    if not as_json:
        terminal.show_styled(lines)
    elif not (yes or dry_run):
        for line, _ in lines:
            terminal.say(line)
    for warning in [*warnings, *(f"Will remain: {it}" for it in [*result.remaining, *cleanup.remaining])]:
        terminal.warn(warning)
    guard(reader, offboarding)
    if offboarding.plan.writes and not run:
        terminal.say("A roster that names the user gives that access back at its next `up`. See --roster.")

    if not dry_run:
        if offboarding.plan.writes or leaver.credentials or cleanup.has_work:
            asked, planned = time.monotonic(), (offboarding.plan, leaver.credentials)
            terminal.confirm(f"Offboard {leaver.who} from {target}?", yes=yes)
            if time.monotonic() - asked > PLAN_KEEPS_FOR:
                reader = Reader(client)
                now = read(reader)
                if (cleanup.plan(now, delete=delete).plan, now.credentials) != planned:
                    raise AccessError(CHANGED_MEANWHILE)
        result = carry_out(reader, offboarding)
        cleanup.save(offboarding, result.outcome)
    result.remaining += cleanup.remaining
    if as_json:
        facts = {"server": url, "caller": caller, "stack": stack if run else None, "dry_run": dry_run}
        edited = [note._asdict() for note in cleanup.notes]
        terminal.emit(offboarding_json(offboarding, result, warnings=warnings, **facts, roster=edited))
    if not dry_run:
        _conclude(offboarding, result, as_json=as_json)


def _conclude(offboarding: Offboarding, result: Result, *, as_json: bool) -> None:
    leaver = offboarding.leaver
    if result.remaining:
        heading = f"All that could be removed is gone, but {leaver.who} is not fully offboarded:"
        for line in [heading, *map(str, result.remaining)]:
            terminal.complain(line.replace("\n", " "))
        raise typer.Exit(1)
    stays = not (offboarding.plan.users or leaver.absence is Cause.DELETED)
    fate = "The account stays; --delete removes it." if stays else "The account is deleted."
    (terminal.say if as_json else terminal.show)(f"Done: {leaver.who} has no access left. {fate}")
