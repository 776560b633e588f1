import http.client
import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import psutil
import pytest
import requests

from pulumi_bitbucket_dc.sandbox import Sandbox


def test_both_versions_work_under_a_context_path(connect):
    with Sandbox(context_path="bitbucket/") as box:
        api = connect("admin", to=box)
        assert box.env["BITBUCKET_URL"] == f"http://127.0.0.1:{urlsplit(box.url).port}/bitbucket"
        for version in ("latest", "1.0"):
            user = api.get(f"{box.url}/rest/api/{version}/users/ana").json()
            assert user["links"]["self"] == [{"href": f"{box.url}/users/ana"}]
        assert api.get(f"{box.url}/status").json() == {"state": "RUNNING"}
        assert api.get(api.root.replace("/bitbucket", "") + "/users").status_code == 404


@pytest.mark.parametrize(("method", "path", "status"), [("GET", "/nope", 404), ("PATCH", "/projects", 405)])
def test_an_unknown_route_has_no_errors_array(admin, method, path, status):
    response = admin.request(method, path)
    assert response.status_code == response.json()["status-code"] == status
    assert "errors" not in response.json()


@pytest.mark.parametrize(("length", "status"), [(7800, 200), (8200, 400)])
def test_the_request_line_and_headers_are_limited(admin, length, status):
    assert admin.get("/groups", params={"filter": "x" * length}).status_code == status


def test_requests_are_logged_without_passwords(box, admin):
    admin.get("/groups")
    admin.post("/admin/users?name=a%2Bb&password=s3cret")
    (write,) = box.writes
    assert (write.method, write.path, write.status, write.user) == ("POST", "/admin/users", 400, "admin")
    assert write.query == {"name": ["a+b"], "password": ["***"]}
    assert box.requests[0].time <= write.time
    box.requests.clear()
    assert box.writes == []


def test_a_hook_can_race_a_request(box, admin):
    box.on_request = lambda record: box.state.add_group(record.query["name"][0])
    assert admin.post("/admin/groups?name=new").status_code == 409


def test_one_connection_survives_empty_answers_and_refusals(box):
    connection = http.client.HTTPConnection(urlsplit(box.url).netloc, timeout=10)
    headers = {"Authorization": f"Bearer {box.state.add_token('admin')}"}
    answers = []
    for name in ("bo", "nope", "cy"):
        path = f"/rest/api/latest/projects/PAY/permissions/users?name={name}&permission=PROJECT_READ"
        connection.request("PUT", path, headers=headers)
        response = connection.getresponse()
        response.read()
        answers.append((response.status, connection.sock and connection.sock.getsockname()))
    address = connection.sock.getsockname()
    connection.close()
    assert answers == [(204, address), (404, address), (204, address)]


def test_32_requests_are_in_flight_at_once_and_nothing_is_logged(box, connect, caplog):
    caplog.set_level(logging.INFO)
    everyone = threading.Barrier(32, timeout=10)
    box.on_request = lambda record: everyone.wait()
    with ThreadPoolExecutor(32) as pool:
        responses = pool.map(lambda _: connect("admin").post("/admin/groups?name=new"), range(32))
    assert sorted(response.status_code for response in responses) == [200] + [409] * 31
    assert caplog.records == []


def test_a_large_answer_arrives_whole(state, admin):
    for number in range(1000):
        state.add_user(f"u{number}", display_name="x" * 5000)
    assert len(admin.values("/admin/users?limit=1000")) == 1000


def test_it_restarts_with_the_same_address_and_state(box, admin):
    admin.post("/admin/groups?name=new")
    box.stop()
    with pytest.raises(requests.ConnectionError):
        admin.get("/groups")
    box.start()
    assert admin.values("/groups?filter=new") == ["new"]


def test_a_taken_port_is_an_error(box):
    with pytest.raises(OSError, match="in use"):
        Sandbox(port=urlsplit(box.url).port).start()


def test_stopping_leaves_no_thread_or_socket(connect):
    threads = set(threading.enumerate())
    with Sandbox() as other:
        connect("admin", to=other).get("/groups")
    ports = {connection.laddr.port for connection in psutil.Process().net_connections()}
    assert urlsplit(other.url).port not in ports
    assert set(threading.enumerate()) <= threads


def test_a_request_is_handled_on_arrival_and_answered_after_the_latency(box, admin):
    box.latency = 3600
    with pytest.raises(requests.Timeout):
        admin.post("/admin/groups?name=new", timeout=0.5)
    assert box.state.has_group("new")


def test_a_chunked_body_is_read(admin, state):
    chunks = iter([b'{"group": "ops", ', b'"users": ["ana"]}'])
    admin.post("/admin/groups/add-users", data=chunks, headers={"Content-Type": "application/json"})
    assert "ana" in state.members("ops")


def test_a_failing_hook_is_a_500_logged_without_the_query(box, admin, caplog):
    box.on_request = lambda record: 1 / 0
    assert admin.post("/admin/users?password=s3cret").status_code == 500
    assert "ZeroDivisionError" in caplog.text
    assert "s3cret" not in caplog.text
