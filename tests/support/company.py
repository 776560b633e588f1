"""The server that most tests start from."""

import base64

import pytest

from pulumi_bitbucket_dc.sandbox import Quirks

both_ways = pytest.mark.parametrize("quirks", [Quirks(), Quirks.contrary()], ids=["likely", "contrary"])
"""Runs a test on both sides of everything that Bitbucket's documentation leaves open."""


def populate(state):
    for name in ("ana", "bo", "cy"):
        state.add_user(name, name.title(), groups=["stash-users"])
    state.add_group("devs", ["ana"])
    state.add_group("ops")
    for key, slugs in {"PAY": ["ledger", "gateway"], "WEB": ["site"]}.items():
        state.add_project(key)
        for slug in slugs:
            state.add_repository(key, slug)


def add_users(state, count, groups=()):
    return [state.add_user(f"user{number:03}", groups=groups).name for number in range(count)]


def make_admin_through_group(server, monkeypatch, level="ADMIN"):
    """Sign in as `boss`, whose only route to administration is the group `admins`."""
    server.state.add_user("boss", password="secret", groups=["stash-users"])
    server.state.add_group("admins", ["boss"])
    server.state.grant("global", level, group="admins")
    monkeypatch.setenv("BITBUCKET_USERNAME", "boss")
    monkeypatch.setenv("BITBUCKET_PASSWORD", "secret")


def methods(server):
    return [request.method for request in server.writes]


def public_key(number, comment=""):
    material = b"\0\0\0\x0bssh-ed25519\0\0\0\x20" + number.to_bytes(32)
    return f"ssh-ed25519 {base64.b64encode(material).decode()} {comment}".strip()
