"""Rules 10 to 16, under random histories. BBACCESS_TEST_YEARS=2000 runs more of them."""

import os
import random
from dataclasses import fields, replace

import pytest

from pulumi_bitbucket_dc.sandbox import Quirks
from pulumi_bitbucket_dc.server import writer
from tests.support.year import Year

SEEDS = range(int(os.environ.get("BBACCESS_TEST_YEARS", 8)))


@pytest.fixture
def quirks(seed):
    """Some mix of the switches, without the delays."""
    chance, contrary = random.Random(seed), Quirks.contrary()
    flipped = [it.name for it in fields(Quirks) if chance.random() < 0.4 and "delay" not in it.name]
    return replace(Quirks(), **{name: getattr(contrary, name) for name in flipped})


@pytest.mark.parametrize("seed", SEEDS)
def test_access_follows_the_roster_through_any_history(server, roster, monkeypatch, seed):
    monkeypatch.setattr(writer, "_PAUSES", (0,))
    # One request at a time makes a seed repeatable.
    monkeypatch.setenv("BITBUCKET_CONCURRENCY", "1")
    year = Year(server, roster, seed)
    try:
        year.live(steps=100)
    except AssertionError:
        print(server.quirks, *filter(None, year.log), sep="\n")
        raise
