"""The caller's name, from servers that write X-AUSERNAME in different ways."""

import json
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qs, quote, quote_plus, urlsplit

import pytest

from pulumi_bitbucket_dc import Client
from tests.support.tls import listening

# Each of the later names is what an earlier one would be taken for under some other encoding.
NAMES = ["admin", "Jo Doe", "Jo+Doe", "Jo%20Doe", "Åsa à", "zoë@example.com", "李", "100%"]
ENCODINGS = {
    "percent": lambda name: quote(name, safe=""),
    "form": quote_plus,
    "utf-8": lambda name: name.encode().decode("latin-1"),
    "latin-1": lambda name: name.encode("latin-1", "replace").decode("latin-1"),
    "percent latin-1": lambda name: quote(name, encoding="latin-1", errors="replace"),
}


@contextmanager
def server_saying(header, user_id, search_status=200):
    paths = []

    class Server(BaseHTTPRequestHandler):
        def do_GET(self):
            paths.append(self.path)
            text = parse_qs(urlsplit(self.path).query).get("filter", [""])[0]
            users = [{"name": name, "id": number} for number, name in enumerate(NAMES) if text in name]
            self.send_response(search_status if "/users" in self.path else 200)
            self.send_header("X-AUSERNAME", header)
            if user_id is not None:
                self.send_header("X-AUSERID", str(user_id))
            self.end_headers()
            self.wfile.write(json.dumps({"values": users, "isLastPage": True}).encode())

    with listening(Server) as port:
        yield f"http://127.0.0.1:{port}", paths


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_the_true_name_however_it_is_encoded(encoding):
    for number, name in enumerate(NAMES):
        with server_saying(ENCODINGS[encoding](name), number) as (url, _):
            assert Client(url, token="t").whoami() == name
            assert Client(url, username=name, password="p").whoami() == name
            assert Client(url, username=name.upper(), password="p").whoami() == name


@pytest.mark.parametrize("user_id", [1, None])
def test_a_header_in_another_case(user_id):
    with server_saying("jo+doe" if user_id else "jo doe", user_id) as (url, _):
        assert Client(url, username="Jo Doe", password="p").whoami() == "Jo Doe"


@pytest.mark.parametrize(
    ("header", "credentials", "name"),
    [
        ("admin", {"token": "t"}, "admin"),
        ("admin", {"username": "admin", "password": "p"}, "admin"),
        ("zo%C3%AB%40example.com", {"username": "zoë@example.com", "password": "p"}, "zoë@example.com"),
    ],
)
def test_the_plain_case_needs_no_search(header, credentials, name):
    with server_saying(header, 0) as (url, paths):
        client = Client(url, **credentials)
        assert client.whoami() == client.whoami() == name
    assert len(paths) == 1


def test_a_caller_who_may_not_search_gets_the_documented_reading():
    with server_saying("access-token-user%2F2%2F17", 99, search_status=401) as (url, paths):
        client = Client(url, token="t")
        assert client.whoami() == client.whoami() == "access-token-user/2/17"
    assert len(paths) == 2
