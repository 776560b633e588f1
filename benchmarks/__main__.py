"""Print the table of docs/benchmarks.md: each figure, and its ratio to what its target allows."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from pulumi_bitbucket_dc.sandbox import Sandbox

from .measure import LATENCY
from .parts import HELD_TO_E, PARTS, Result, engine_cost

HEADING = """\
| Run | n | Seconds | L | Requests | Writes | Peak MB | CPU seconds | Sandbox CPU | Against the target |
|---|--:|--:|--:|--:|--:|--:|--:|--:|---|"""


def row(result: Result, size: int | str) -> str:
    cost = result.cost
    verdicts = "; ".join(
        f"{ratio:.2f} of {target}: {'met' if ratio <= 1 else '**missed**'}"
        for target, ratio in result.ratios.items()
    )
    return (
        f"| {result.run} | {size} | {cost.seconds:.1f} | {cost.limit:.1f} | {cost.requests:,} "
        f"| {cost.writes:,} | {cost.megabytes:.0f} | {cost.cpu_seconds:.1f} | {cost.sandbox_share:z.0%} "
        f"| {verdicts} |"
    )


def main() -> None:
    by_name = {part.__name__: part for part in PARTS}
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--part", choices=by_name, nargs="+", action="extend", help="default: all")
    parser.add_argument("--size", type=int, nargs="+", action="extend", help="n; default: each part's own")
    chosen = parser.parse_args()
    parts = [by_name[name] for name in chosen.part or by_name]
    print(HEADING)
    if HELD_TO_E.intersection(parts):
        print(row(Result("E: `up` of one idle resource", engine_cost()), ""), flush=True)
    for part in parts:
        for size in chosen.size or PARTS[part]:
            with Sandbox(empty=True, latency=LATENCY) as server, TemporaryDirectory() as folder:
                for result in part(server, size, Path(folder)):
                    print(row(result, size), flush=True)


main()
