"""Comments on pull requests."""

from .base import Operations


class PullRequestOperations(Operations):
    pass
