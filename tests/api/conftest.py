import pytest

from pulumi_bitbucket_dc.api import transport


@pytest.fixture
def waits(monkeypatch):
    """The pauses that the transport asks for, which then take no time."""

    class Clock:
        monotonic = staticmethod(transport.time.monotonic)
        sleep = (asked := []).append

    monkeypatch.setattr(transport, "time", Clock)
    return Clock.asked
