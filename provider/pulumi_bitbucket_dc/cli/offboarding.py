"""The steps of `bbaccess offboard`."""

import time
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
from .offboarding_roster import Records
from .run import PLAN_KEEPS_FOR, Run


def offboard(
    name: Name, roster: Path | None, stack: str, *, delete: bool, dry_run: bool, yes: bool, as_json: bool
) -> None:
    run = Run(roster, stack) if roster else None
    client, records = run.client if run else Client(), Records(run)
    reader, url, caller = Reader(client), client.settings.url, client.whoami()
    target = f'{url}, as "{caller}"' + (f', with stack "{stack}"' if run else "")
    terminal.say(f'Reading every route of user "{name}" on {target}.')
    leaver = read_leaver(reader, name, records.named, records.state.managed)
    records.prepare(reader, leaver)
    offboarding = records.plan(leaver, delete=delete)
    warnings = [*offboarding.warnings]
    if run and not records.state.run:
        warnings.append(f'The stack "{stack}" has no state, so only the files are edited. Check --stack.')
    result = Result(remaining=[*offboarding.beyond_reach.values(), *leaver.gaps])

    lines = offboarding_lines(offboarding, list(map(str, records.notes)))
    if not as_json:
        terminal.show_styled(lines)
    elif not (yes or dry_run):
        for line, _ in lines:
            terminal.say(line)
    for warning in [*warnings, *(f"Will remain: {it}" for it in [*result.remaining, *records.remaining])]:
        terminal.warn(warning)
    guard(reader, offboarding)

    if not dry_run:
        if offboarding.plan.writes or leaver.credentials or records.has_work:
            asked = time.monotonic()
            terminal.confirm(f"Offboard {leaver.who} from {target}?", yes=yes)
            if time.monotonic() - asked > PLAN_KEEPS_FOR:
                reader = Reader(client)
                now = read_leaver(reader, name, records.named, records.state.managed)
                if (records.plan(now, delete=delete).plan, now.credentials) != (
                    offboarding.plan,
                    leaver.credentials,
                ):
                    raise AccessError(
                        "Nothing was changed: the server changed while the plan waited. Run again."
                    )
        result = carry_out(reader, offboarding)
        records.save(offboarding, result.outcome)
    result.remaining += records.remaining
    if as_json:
        facts = {"server": url, "caller": caller, "stack": stack if run else None, "dry_run": dry_run}
        edited = [note._asdict() for note in records.notes]
        terminal.emit(offboarding_json(offboarding, result, warnings=warnings, **facts, roster=edited))
    if not dry_run:
        _conclude(offboarding, result, as_json=as_json)


def _conclude(offboarding: Offboarding, result: Result, *, as_json: bool) -> None:
    leaver = offboarding.leaver
    if result.remaining:
        terminal.complain(f"All that could be removed is gone, but {leaver.who} is not fully offboarded:")
        for remainder in result.remaining:
            terminal.complain(" ".join(str(remainder).split("\n")))
        raise typer.Exit(1)
    stays = not (offboarding.plan.users or leaver.absence is Cause.DELETED)
    fate = "The account stays; --delete removes it." if stays else "The account is deleted."
    (terminal.say if as_json else terminal.show)(f"Done: {leaver.who} has no access left. {fate}")
