"""Warnings about who will be able to sign in."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..model.levels import Level
from ..model.names import Name, listing
from ..model.snapshot import Snapshot
from .guards import after, holders
from .plan import Plan


@dataclass(frozen=True, slots=True)
class Seats:
    used: int
    limit: int | None
    """None: unlimited."""


def licence_warnings(plan: Plan, users: set[Name], server: Snapshot, seats: Seats | None) -> Iterator[str]:
    """`server` holds the global grants, and the members of every group that has or will have one."""
    server = server.renamed(plan.renames())
    licensed = holders(after(server, plan), Level.LICENSED_USER)
    if without := sorted(users - licensed):
        names = listing([f'"{name}"' for name in without])
        yield (
            f"{names} would hold no licence, and so could not sign in. "
            'Give the user, or one of its groups, the global level "licensed".'
        )
    # Additions go before removals, so a seat that this plan frees does not help it.
    needed = len(licensed - holders(server, Level.LICENSED_USER))
    if seats and seats.limit is not None and needed and seats.used + needed > seats.limit:
        yield (
            f"Too few licence seats: this takes {needed} more, and {seats.used} of {seats.limit} are in use. "
            "Free some in a change of their own first, or extend the licence."
        )
