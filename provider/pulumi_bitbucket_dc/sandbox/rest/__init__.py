"""The REST API under `/rest/api/<version>`."""

from .application import handle
from .authentication import claimed_name

__all__ = ["claimed_name", "handle"]
