"""A stateful local stand-in for Bitbucket Data Center's users, groups and permissions.

It imports nothing from the rest of the package, so that it cannot share the client's mistakes.
"""

from .faults import Fault
from .gateway import RequestRecord
from .lifecycle import Sandbox
from .quirks import Quirks
from .state import State

__all__ = ["Fault", "Quirks", "RequestRecord", "Sandbox", "State"]
