"""Print the table of docs/benchmarks.md."""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml

from pulumi_bitbucket_dc.sandbox import Sandbox

from . import estate
from .measure import LATENCY, Cost, measure

BBACCESS = "pulumi_bitbucket_dc"
Results = Iterator[tuple[str, Cost]]


def roster(server: Sandbox, size: int, folder: Path) -> Results:
    path, document = folder / "roster.yaml", estate.roster(size)
    path.write_text(yaml.safe_dump(document))
    yield "first `up`", measure(server, BBACCESS, "up", str(path), "--yes")
    yield "`preview --check`", measure(server, BBACCESS, "preview", str(path), "--check")
    document["projects"]["P0"]["repos"]["repo-0"]["groups"]["p0-read"] = "write"
    path.write_text(yaml.safe_dump(document))
    yield "`up`, one changed grant", measure(server, BBACCESS, "up", str(path), "--yes")


def baseline(server: Sandbox, size: int, folder: Path) -> Results:
    yield "baseline, first apply", measure(server, "benchmarks.baseline", "up", str(size), str(folder))
    yield "baseline, drift check", measure(server, "benchmarks.baseline", "check", str(size), str(folder))


def survey(server: Sandbox, size: int, folder: Path) -> Results:
    estate.add_access(server.state, size)
    yield "`export`", measure(server, BBACCESS, "export")
    yield "`audit`, JSON", measure(server, BBACCESS, "audit", "--format", "json")
    yield "`audit`, HTML", measure(server, BBACCESS, "audit", "--format", "html")


SUITES = {"roster": (roster, (5, 10, 50)), "baseline": (baseline, (10, 50)), "survey": (survey, (50, 500))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", choices=SUITES, action="append", help="default: all")
    parser.add_argument("--size", type=int, action="append", help="projects; default: those of the docs")
    chosen = parser.parse_args()
    print("| Run | n | Seconds | Limit | Requests | Writes | Peak MB |\n|---|--:|--:|--:|--:|--:|--:|")
    for name in chosen.suite or SUITES:
        suite, sizes = SUITES[name]
        for size in chosen.size or sizes:
            with Sandbox(empty=True, latency=LATENCY) as server, tempfile.TemporaryDirectory() as folder:
                estate.add_projects(server.state, size)
                for run, cost in suite(server, size, Path(folder)):
                    print(
                        f"| {run} | {size} | {cost.seconds:.1f} | {cost.limit:.1f} | {cost.requests:,} "
                        f"| {cost.writes:,} | {cost.megabytes:.0f} |",
                        flush=True,
                    )


main()
