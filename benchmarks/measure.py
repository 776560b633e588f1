"""Running one command, and what it cost."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

from pulumi_bitbucket_dc.sandbox import Sandbox

LATENCY = 0.02
CONCURRENCY = 8


@dataclass(frozen=True)
class Cost:
    seconds: float
    requests: int
    writes: int
    megabytes: float

    @property
    def limit(self) -> float:
        """The least that these requests could take."""
        return self.requests * LATENCY / CONCURRENCY


def measure(server: Sandbox, module: str, *arguments: str) -> Cost:
    server.requests.clear()
    began, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as errors:
        command = [sys.executable, "-m", module, *arguments]
        process = psutil.Popen(command, env=os.environ | server.env, stdout=subprocess.DEVNULL, stderr=errors)
        while True:
            peak = max(peak, _resident_bytes(process))
            with suppress(psutil.TimeoutExpired):
                code = process.wait(0.1)
                break
        seconds = time.perf_counter() - began
        if code:
            errors.seek(0)
            raise SystemExit(f"{module} {' '.join(arguments)} exited with {code}:\n{errors.read()}")
    return Cost(seconds, len(server.requests), len(server.writes), peak / 2**20)


def _resident_bytes(process: psutil.Process) -> int:
    """Of the command, the engine and the provider together."""
    with suppress(psutil.Error):
        return sum(each.memory_info().rss for each in [process, *process.children(recursive=True)])
    return 0
