"""What is measured, and the target that each figure is held to."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from pulumi_bitbucket_dc.sandbox import Sandbox

from . import company
from .measure import Cost, bbaccess, program


@dataclass(frozen=True)
class Result:
    run: str
    cost: Cost
    ratios: Mapping[str, float] = field(default_factory=dict)
    """For each target, what was measured over what it allows. Up to 1 meets it."""


Results = Iterator[Result]


@cache
def engine_cost() -> Cost:
    """E: the first `up` of one resource that does nothing. The median of three."""
    costs = []
    for _ in range(3):
        with Sandbox(empty=True) as server, TemporaryDirectory() as folder:
            costs.append(program(server, "idle", 1, "up", Path(folder)))
    return sorted(costs, key=lambda cost: cost.seconds)[1]


def roster(server: Sandbox, size: int, folder: Path) -> Results:
    company.add_projects(server.state, size)
    document = company.roster(size)
    grants, user = document["projects"]["P0"]["repos"]["repo-0"]["groups"], document["users"]["user-0-0"]
    yield from _up_and_check("roster", server, document, folder)

    grants["p0-read"], user["display_name"] = "write", "Second Name"
    cost = bbaccess(server, "up", _written(document, folder), "--yes")
    yield Result("roster: `up` of a changed grant and user", cost, _as_an_up(cost))

    for what, block, change in [
        ("grant", grants, {"p0-read": "read"}),
        ("user", user, {"display_name": "Third Name"}),
    ]:
        block.update(change)
        cost = bbaccess(server, "up", _written(document, folder), "--yes", "--changed-only")
        yield Result(f"roster: `up --changed-only` of a {what}", cost, {"20 requests": cost.requests / 20})


def create(server: Sandbox, size: int, folder: Path) -> Results:
    yield from _up_and_check(
        "with `create`, keys and rules", server, company.roster_from_nothing(size), folder
    )


def wildcard(server: Sandbox, size: int, folder: Path) -> Results:
    company.add_projects(server.state, size)
    yield from _up_and_check('with `"*"`', server, company.roster_with_wildcards(size), folder)


def survey(server: Sandbox, size: int, folder: Path) -> Results:
    company.add_projects(server.state, size)
    company.add_access(server.state, size)
    for line in ("export", "audit --people-only --format json"):
        cost = bbaccess(server, *line.split())
        yield Result(f"`{line}`", cost, _time(cost, 1.2))
    cost = bbaccess(server, "audit", "--format", "html")
    yield Result("`audit --format html`", cost, _time(cost, 1.25) | _memory(cost))


def loose(server: Sandbox, size: int, folder: Path) -> Results:
    company.add_projects(server.state, size)
    count = size * company.FACTS_PER_PROJECT
    # With checkpoints, the engine's quadratic cost would hide the provider's.
    run = partial(program, server, folder=folder, PULUMI_SKIP_CHECKPOINTS="true")
    for operation, title, times in [("up", "first `up`", 1.5), ("preview", "`preview --refresh`", 1.25)]:
        idle = run("idle", count, operation)
        yield Result(f"{count:,} idle resources: {title}", idle)
        cost = run("loose", size, operation)
        ratios = {f"{times} times idle": cost.seconds / (times * idle.seconds)}
        yield Result(f"{count:,} loose resources: {title}", cost, ratios)


PARTS: dict[Callable[[Sandbox, int, Path], Results], tuple[int, ...]] = {
    roster: (5, 50, 500),
    create: (50,),
    wildcard: (50,),
    survey: (500,),
    loose: (10,),
}
"""Each with its usual sizes."""
HELD_TO_E = {roster, create, wildcard}


def _up_and_check(title: str, server: Sandbox, document: company.Roster, folder: Path) -> Results:
    path = _written(document, folder)
    cost = bbaccess(server, "up", path, "--yes")
    yield Result(f"{title}: first `up`", cost, _as_an_up(cost))
    cost = bbaccess(server, "preview", path, "--check")
    yield Result(f"{title}: `preview --check`", cost, _time(cost, 1.15, 0.35))


def _written(document: company.Roster, folder: Path) -> Path:
    (path := folder / "roster.yaml").write_text(yaml.dump(document, Dumper=yaml.CSafeDumper))
    return path


def _as_an_up(cost: Cost) -> dict[str, float]:
    return _time(cost, 1.25, 2) | _memory(cost)


def _time(cost: Cost, limits: float, engines: float = 0) -> dict[str, float]:
    if not engines:
        return {f"{limits} L": cost.seconds / (limits * cost.limit)}
    allowed = limits * cost.limit + engines * engine_cost().seconds
    return {f"{limits} L + {engines} E": cost.seconds / allowed}


def _memory(cost: Cost) -> dict[str, float]:
    return {"500 MB": cost.megabytes / 500}
