"""HTTP access tokens and users' own SSH keys."""

from .base import Operations


class CredentialOperations(Operations):
    pass
