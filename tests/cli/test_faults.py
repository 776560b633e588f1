"""`up` on the real engine, while the server misbehaves or the process is killed."""

import os
import random
import signal
import threading
import time
from contextlib import suppress

import psutil
import pytest

from pulumi_bitbucket_dc.sandbox import Fault


def roster(size):
    names = [f"new{number}" for number in range(size)]
    return {
        "users": {name: {"email": f"{name}@example.com"} for name in names} | {"bo": {}},
        "groups": {"one": names[::2], "two": names[1::2], "devs": ["bo"]},
        "projects": {"PAY": {"groups": {"one": "read"}, "repos": {"ledger": {"groups": {"two": "write"}}}}},
    }


def finishes_and_leaves_nothing(server, bbaccess, fresh, size):
    server.on_request = None
    bbaccess.up(flags="--break-lock")
    added = {fact: value for fact, value in server.state.dump().items() if fact not in fresh}
    assert len(added) == 2 * size + 5
    assert fresh.items() <= server.state.dump().items()
    assert bbaccess("user password new0").stdout.strip() == server.state.user("new0").password
    bbaccess("destroy roster.yaml --yes")
    assert server.state.dump() == fresh


def up_at_write(server, bbaccess, size, number, through=()):
    """A running `up`, once that write of it has arrived, which then stalls a little."""
    reached = threading.Event()

    def watch(request):
        if len(server.writes) >= number and request.method != "GET":
            reached.set()
            time.sleep(0.2)

    server.on_request = watch
    bbaccess.write(roster(size))
    process = bbaccess.start("up roster.yaml --yes", through)
    assert reached.wait(120)
    return process


def kill(process):
    """Kill the command and the engine. Gives what is still running a while later, after ending it too."""
    family = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    survivors = []
    for orphan in psutil.wait_procs(family, timeout=3)[1]:
        with suppress(psutil.NoSuchProcess):
            if orphan.status() != psutil.STATUS_ZOMBIE:
                orphan.kill()
                survivors.append(orphan)
    return survivors


@pytest.mark.parametrize(("seed", "size"), [pytest.param(1, 6, marks=pytest.mark.slow), (2, 45)])
def test_a_flaky_server(server, bbaccess, monkeypatch, seed, size):
    fresh = server.state.dump()
    monkeypatch.setenv("BITBUCKET_TIMEOUT", "1")
    kinds = [
        {"status": 429, "retry_after": 0},
        {"status": 503},
        {"drop": True, "after": True},
        {"status": 504, "after": True},
    ]
    server.faults += [Fault(rate=0.04, seed=seed * 10 + number, **kind) for number, kind in enumerate(kinds)]
    server.faults.append(Fault(method="POST", path="/admin/users", times=1, after=True, delay=1.5))
    bbaccess.up(roster(size), expect=None)
    finishes_and_leaves_nothing(server, bbaccess, fresh, size)
    assert sum(fault.strikes for fault in server.faults) > 3


def seeds(quick, slow):
    return [*quick, *(pytest.param(seed, marks=pytest.mark.slow) for seed in slow)]


@pytest.mark.parametrize("seed", seeds([1], range(2, 8)))
def test_killed_at_a_write(server, bbaccess, seed):
    fresh, size = server.state.dump(), (6, 45)[seed % 2]
    process = up_at_write(server, bbaccess, size, random.Random(seed).randint(1, size + 6))
    assert not kill(process), "a provider that is writing must end with its engine"
    assert "--break-lock" in bbaccess.up(expect=1).stderr
    finishes_and_leaves_nothing(server, bbaccess, fresh, size)


@pytest.mark.parametrize("seed", seeds([0], range(1, 12)))
def test_killed_at_any_moment(server, bbaccess, seed):
    fresh, size = server.state.dump(), (6, 45)[seed % 2]
    bbaccess.write(roster(size))
    process = bbaccess.start("up roster.yaml --yes")
    while process.poll() is None and not psutil.Process(process.pid).children():
        time.sleep(0.01)
    time.sleep(random.Random(seed).uniform(0, 1.5))
    # A provider that had no call yet survives, idle: none of our code is loaded in it.
    kill(process)
    finishes_and_leaves_nothing(server, bbaccess, fresh, size)


# A shell starts its background jobs with SIGINT ignored.
AS_BACKGROUND_JOB = ["sh", "-c", 'trap "" INT; exec "$@"', "sh"]


@pytest.mark.parametrize(
    ("send", "through"), [(os.kill, []), (os.killpg, AS_BACKGROUND_JOB)], ids=["process", "background job"]
)
def test_ctrl_c_saves_the_state_and_frees_the_lock(server, bbaccess, send, through):
    fresh = server.state.dump()
    process = up_at_write(server, bbaccess, 20, 3, through)
    send(process.pid, signal.SIGINT)
    _, errors = process.communicate(timeout=120)
    assert (process.returncode, errors.splitlines()[-1][:39]) == (
        1,
        "error: Interrupted. The state is saved:",
    )
    assert "Traceback" not in errors
    assert not server.state.grants("PAY")
    server.on_request = None
    bbaccess.up()
    bbaccess("destroy roster.yaml --yes")
    assert server.state.dump() == fresh


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL], ids=["interrupted", "killed"])
def test_an_engine_that_ends_alone_is_reported_in_one_line(server, bbaccess, sent):
    fresh = server.state.dump()
    process = up_at_write(server, bbaccess, size=6, number=3)
    (engine,) = psutil.Process(process.pid).children()
    engine.send_signal(sent)
    _, output = process.communicate(timeout=120)
    errors = [line for line in output.splitlines() if line.startswith("error:")]
    assert (process.returncode, len(errors)) == (1, 1), output
    assert "the same command again" in errors[0]
    server.on_request = None
    bbaccess("destroy roster.yaml --yes --break-lock")
    assert server.state.dump() == fresh


def test_of_two_ups_at_once_one_is_refused(server, bbaccess):
    server.latency = 0.1
    bbaccess.write(roster(45))
    runs = [bbaccess.start("up roster.yaml --yes") for _ in range(2)]
    errors = [run.communicate(timeout=120)[1] for run in runs]
    assert sorted(run.returncode for run in runs) == [0, 1], errors
    assert "another run" in "".join(errors)
    bbaccess("preview roster.yaml --check")


def test_a_failed_rename_can_be_taken_back(server, bbaccess):
    bbaccess.up("users: {fay: {email: f@example.com}}\nprojects: {WEB: {users: {fay: read}}}")
    server.faults.append(Fault(status=500, path="/rename"))
    bbaccess.up("users: {fay2: {previously: fay}}\nprojects: {WEB: {users: {fay2: read}}}", expect=1)
    assert "- user fay  read" in bbaccess.up("users: {fay: {}}").stdout
    assert not server.state.grants("WEB")
    assert bbaccess("user password fay").stdout.strip() == server.state.user("fay").password


@pytest.mark.slow
def test_bitbuckets_default_rate_limit(server, bbaccess):
    server.rate_limit(tokens=60, per_second=5)
    bbaccess.up(roster(150))
    assert len(server.state.members("one")) == 75
    assert 0 < sum(request.status == 429 for request in server.requests) < len(server.requests) / 4
