import pytest
import requests

from pulumi_bitbucket_dc.sandbox import Fault
from pulumi_bitbucket_dc.sandbox.rate_limit import RateLimit


def statuses(api, count):
    return [api.get("/projects").status_code for _ in range(count)]


@pytest.mark.parametrize(
    ("narrowing", "expected"),
    [
        ({}, [503] * 4),
        ({"every": 2}, [200, 503, 200, 503]),
        ({"times": 2}, [503, 503, 200, 200]),
        ({"every": 2, "times": 1}, [200, 503, 200, 200]),
        ({"method": "put"}, [200] * 4),
        ({"path": "/admin"}, [200] * 4),
        ({"method": "GET", "path": "proj"}, [503] * 4),
    ],
)
def test_which_requests_are_struck(box, admin, narrowing, expected):
    box.faults.append(Fault(503, **narrowing))
    assert statuses(admin, 4) == expected
    assert box.faults[0].strikes == expected.count(503)


def test_a_share_of_requests_repeats_with_its_seed(box, admin):
    runs = []
    for seed in (1, 1, 2):
        box.faults = [Fault(500, rate=0.5, seed=seed)]
        runs.append(statuses(admin, 12))
    assert runs[0] == runs[1] != runs[2]
    assert set(runs[0]) == {200, 500}


def test_a_fault_chooses_its_answer(box, admin):
    box.faults.append(Fault(429, times=1, retry_after=3, body={"slow": "down"}, headers={"X-Node": "2"}))
    box.faults.append(Fault(body="<html>Log in</html>"))
    first, second = admin.get("/projects"), admin.get("/projects")
    assert (first.json(), first.headers["Retry-After"], first.headers["X-Node"]) == (
        {"slow": "down"},
        "3",
        "2",
    )
    assert (second.status_code, second.text) == (200, "<html>Log in</html>")
    assert "X-AUSERNAME" not in second.headers


@pytest.mark.parametrize("after", [False, True])
def test_a_failed_write_may_have_happened(box, admin, after):
    box.faults.append(Fault(502, after=after))
    assert admin.post("/admin/groups?name=new").status_code == 502
    assert box.state.has_group("new") == after


@pytest.mark.parametrize("after", [False, True])
def test_a_dropped_connection(box, admin, after):
    box.faults.append(Fault(drop=True, after=after, times=1))
    with pytest.raises(requests.ConnectionError):
        admin.post("/admin/groups?name=new")
    assert (box.state.has_group("new"), box.requests[0].status) == (after, None)
    assert admin.get("/projects").ok


def test_a_stalled_request_blocks_neither_others_nor_stopping(box, admin):
    box.faults.append(Fault(delay=3600, method="POST"))
    with pytest.raises(requests.Timeout):
        admin.post("/admin/groups?name=new", timeout=0.05)
    assert admin.get("/projects").ok
    box.stop()
    assert not box.state.has_group("new")


def test_each_user_has_a_rate_limit(box, admin, connect):
    box.rate_limit(tokens=2, per_second=0.001)
    assert statuses(admin, 3) == [200, 200, 429]
    assert 0 < int(admin.get("/projects").headers["Retry-After"]) <= 1000
    assert statuses(connect("ana"), 1) == [200]
    box.rate_limit(None)
    assert statuses(admin, 1) == [200]


def test_a_bucket_refills_up_to_its_size():
    limit = RateLimit(tokens=2, per_second=0.5)
    assert [limit.take("ana", now) for now in (0, 0, 0, 1, 2, 99, 99, 99)] == [0, 0, 2, 1, 0, 0, 0, 2]
