"""Running one command against the sandbox, and what it cost."""

import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import psutil

from pulumi_bitbucket_dc.sandbox import Sandbox
from pulumi_bitbucket_dc.stack.engine import engine_environment, find_engine

LATENCY = 0.02
CONCURRENCY = 8

# These would lead a run to the developer's own state, credentials or proxy.
_OWN_SETUP = re.compile(r"(BITBUCKET|PULUMI|BBACCESS(?!_CACHE|_ENGINE))_.*|.*_proxy", re.IGNORECASE)


@dataclass(frozen=True)
class Cost:
    seconds: float
    requests: int
    writes: int
    megabytes: float
    cpu_seconds: float
    """Of the command, the engine and the provider together, as `megabytes` is."""
    sandbox_share: float
    """Of one core. The sandbox is one Python process, so near 1 it is what limits."""

    @property
    def limit(self) -> float:
        """L: the least that these requests could take."""
        return self.requests * LATENCY / CONCURRENCY


def bbaccess(server: Sandbox, *arguments: object) -> Cost:
    """The whole command, start-up included."""
    return _run(server, ["pulumi_bitbucket_dc", *arguments], {}, subprocess.DEVNULL)[0]


def program(server: Sandbox, name: str, size: int, operation: str, folder: Path, **settings: str) -> Cost:
    """The seconds are those of the operation alone, without starting Python and making the stack."""
    # The provider's process imports the idle provider from here.
    path = os.pathsep.join(filter(None, [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")]))
    environment = engine_environment(find_engine()) | {"PYTHONPATH": path, **settings}
    arguments = ["benchmarks.programs", name, size, operation, folder]
    cost, printed = _run(server, arguments, environment, subprocess.PIPE)
    return replace(cost, seconds=float(printed))


def _run(server: Sandbox, arguments: list[object], extra: dict[str, str], stdout: int) -> tuple[Cost, str]:
    server.requests.clear()
    inherited = {name: value for name, value in os.environ.items() if not _OWN_SETUP.fullmatch(name)}
    command, environment = [sys.executable, "-m", *map(str, arguments)], inherited | server.env | extra
    with tempfile.TemporaryFile("w+") as errors:
        before, peak = _clocks(), 0
        with psutil.Popen(command, env=environment, stdout=stdout, stderr=errors, text=True) as process:
            while True:
                peak = max(peak, _resident_bytes(process))
                with suppress(psutil.TimeoutExpired):
                    code = process.wait(0.1)
                    break
            seconds, cpu, sandbox_cpu = (now - then for now, then in zip(_clocks(), before, strict=True))
            printed = process.stdout.read() if process.stdout else ""
        if code:
            errors.seek(0)
            raise SystemExit(f"{' '.join(command[2:])} exited with {code}:\n{errors.read()}")
    cost = Cost(seconds, len(server.requests), len(server.writes), peak / 2**20, cpu, sandbox_cpu / seconds)
    return cost, printed


def _clocks() -> tuple[float, float, float]:
    """The wall clock, the CPU of the commands that have ended, and that of the sandbox's threads."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return (
        time.perf_counter(),
        children.ru_utime + children.ru_stime,
        time.process_time() - time.thread_time(),
    )


def _resident_bytes(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        return sum(each.memory_info().rss for each in [process, *process.children(recursive=True)])
    return 0
