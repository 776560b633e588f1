"""Bitbucket's audit log."""

from .base import Operations


class EventOperations(Operations):
    pass
