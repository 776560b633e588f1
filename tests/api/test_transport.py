import logging
import traceback
from concurrent.futures import ThreadPoolExecutor

import pytest

from pulumi_bitbucket_dc import BitbucketError, Client
from pulumi_bitbucket_dc.api import errors
from pulumi_bitbucket_dc.api.pacing import Retries
from pulumi_bitbucket_dc.api.transport import Transport
from pulumi_bitbucket_dc.sandbox import Fault

SECRET = "s3cret/with+marks"


@pytest.mark.parametrize(
    "fault",
    [{"status": it} for it in (429, 502, 503, 504)] + [{"drop": True}, {"status": 429, "retry_after": 0}],
)
def test_setbacks_are_retried_with_growing_pauses(server, waits, fault):
    server.faults.append(Fault(times=3, **fault))
    assert len(Client().list_users()) == 4
    assert len(waits) == 3
    assert waits[0] < waits[1] < waits[2]


def test_retry_after_is_obeyed_within_bounds(server, waits):
    server.faults.append(Fault(status=429, retry_after=7))
    with pytest.raises(errors.UnavailableError, match="429"):
        Client().list_users()
    assert waits == [7] * 6
    server.faults[:] = [Fault(status=429, retry_after=86400)]
    with pytest.raises(errors.UnavailableError, match="86400"):
        Client().list_users()
    assert len(waits) == 6


def test_an_address_where_nothing_listens_fails_soon(server, waits):
    client = Client()
    server.stop()
    with pytest.raises(errors.UnavailableError, match="nothing answers"):
        client.list_users()
    assert len(waits) == 2


def test_a_stalled_request_times_out(server):
    server.faults.append(Fault(delay=1))
    with pytest.raises(errors.UnavailableError, match="BITBUCKET_TIMEOUT"):
        Client(timeout=0.05, retries=Retries(attempts=2, first_wait=0.01)).list_users()


def test_a_wrong_password_costs_one_sign_in_for_the_whole_process(server):
    server.latency = 0.05
    with ThreadPoolExecutor(16) as pool:
        calls = [pool.submit(Client(password="wrong").list_users) for _ in range(16)]
    assert {type(call.exception()) for call in calls} == {errors.AuthenticationError}
    assert server.state.failed_sign_ins == 1


def test_a_token_bucket_is_met_by_slowing_down(server):
    server.rate_limit(tokens=20, per_second=20)
    client = Client()
    with ThreadPoolExecutor(8) as pool:
        assert len(list(pool.map(client.get_project, ["PAY"] * 60))) == 60
    assert 0 < sum(request.status == 429 for request in server.requests) < 30


@pytest.mark.parametrize(
    "fault",
    [
        Fault(drop=True),
        Fault(status=500, body=f"POST failed for password={SECRET}"),
        Fault(status=400, body=f'{{"errors": [{{"message": "Bad password {SECRET}"}}]}}'),
        Fault(status=301, headers={"Location": f"https://elsewhere.example/users?password={SECRET}"}),
    ],
)
def test_a_new_users_password_reaches_no_error_or_log(server, client, caplog, fault):
    caplog.set_level(logging.DEBUG)
    client.create_user("first", "First", "first@example.com", SECRET)
    server.faults.append(fault)
    with pytest.raises(BitbucketError) as failure:
        client.create_user("new", "New", "new@example.com", SECRET)
    assert "password=***" in caplog.text
    assert "s3cret" not in caplog.text + "".join(traceback.format_exception(failure.value))
    assert failure.value.__context__ is None


def test_a_list_can_be_the_body(server, client):
    server.faults.append(Fault(status=400, body='{"errors": [{"message": "No."}]}'))
    with pytest.raises(errors.InvalidRequestError):
        Transport(client.settings).send("POST", "/projects", body=[{"key": "A"}])


@pytest.mark.parametrize(
    ("path", "fault", "kind", "words"),
    [
        (
            "/rest/keys/latest/projects/PAY/ssh",
            Fault(status=404, body=""),
            "UnexpectedAnswer",
            "lack /rest/keys",
        ),
        (
            "/rest/keys/latest/projects/PAY/repos/rest/ssh",
            Fault(status=307, headers={"Location": "/projects/x/rest/keys/1.0/projects/FIN/repos/rest/ssh"}),
            "Moved",
            "FIN/rest",
        ),
        ("/rest/api/1.0/admin/users", Fault(status=403, body='{"errors": [{}]}'), "LicenceFull", "seat"),
        ("/rest/ssh/1.0/admin/users", Fault(status=403, body='{"errors": [{}]}'), "NotPermitted", "refused"),
    ],
)
def test_a_refusal_under_another_root(server, client, path, fault, kind, words):
    server.faults.append(fault)
    with pytest.raises(getattr(errors, f"{kind}Error"), match=words):
        Transport(client.settings).send("POST", path)
