import logging
import traceback
from concurrent.futures import ThreadPoolExecutor

import pytest

from pulumi_bitbucket_dc import BitbucketError, Client
from pulumi_bitbucket_dc.api import errors, transport
from pulumi_bitbucket_dc.api.pacing import Retries
from pulumi_bitbucket_dc.sandbox import Fault
from tests.support.tls import tls_front

SECRET = "s3cret/with+marks"


@pytest.fixture
def waits(monkeypatch):
    """The pauses that the transport asks for, which then take no time."""

    class Clock:
        monotonic = staticmethod(transport.time.monotonic)
        sleep = (asked := []).append

    monkeypatch.setattr(transport, "time", Clock)
    return Clock.asked


@pytest.mark.parametrize("fault", [{"status": it} for it in (429, 502, 503, 504)] + [{"drop": True}])
def test_setbacks_are_retried_with_growing_pauses(server, waits, fault):
    server.faults.append(Fault(times=3, **fault))
    assert len(Client().list_users()) == 4
    assert len(waits) == 3
    assert waits == sorted(waits)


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


def test_tls_with_a_private_authority(server, tmp_path):
    with tls_front(server.url, tmp_path / "ca.pem") as url:
        assert Client(url, ca_bundle=tmp_path / "ca.pem").whoami() == "admin"
        with pytest.raises(errors.UnavailableError, match="BITBUCKET_CA_BUNDLE"):
            Client(url).list_users()
        with pytest.raises(errors.UnavailableError, match="another host"):
            Client(url.replace("127.0.0.1", "localhost"), ca_bundle=tmp_path / "ca.pem").list_users()


def test_the_systems_trust_store_is_used(server, tmp_path, monkeypatch):
    with tls_front(server.url, tmp_path / "ca.pem") as url:
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        assert Client(url).whoami() == "admin"


def test_a_proxy_is_used(server, monkeypatch):
    # The sandbox answers a proxy's form of request too, and this name resolves nowhere.
    monkeypatch.setenv("http_proxy", server.url)
    assert Client("http://bitbucket.invalid").whoami() == "admin"
