"""The REST APIs under `/rest/<api>/<version>`."""

from .application import handle
from .authentication import claimed_name
from .call import api_of

__all__ = ["api_of", "claimed_name", "handle"]
