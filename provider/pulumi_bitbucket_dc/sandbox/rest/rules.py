"""Checks that several kinds of write share: rank, licence seats, read-only directories, batches."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from ..levels import reaches
from ..records import Group, Principal, Scope, User
from . import errors, events
from .call import Call


def outranks_caller(call: Call, principal: Principal) -> bool:
    instance = call.state.instance
    if isinstance(principal, User):
        level = call.state.rights.level(principal, instance)
    else:
        level = instance.grants.get(principal)
    return not reaches(call.level(instance), level)


def require_rank(call: Call, principal: Principal) -> None:
    if outranks_caller(call, principal):
        raise errors.forbidden(f"The {principal.kind} {principal.name} has more permissions than you.")


def require_writable(principal: Principal) -> None:
    if principal.read_only:
        raise errors.forbidden(f"The {principal.kind} {principal.name} belongs to a read-only directory.")


def require_seats(call: Call, users: Iterable[User] = (), *, new_users: int = 0) -> None:
    """Refuse to license these users, and so many yet to be created, if the licence is too small."""
    seats, rights = call.state.seats, call.state.rights
    if seats is None:
        return
    needed = new_users + sum(user.active and not rights.is_licensed(user) for user in users)
    if needed and len(rights.licensed_users()) + needed > seats:
        raise errors.out_of_seats(seats)


def require_no_loss_from_leaving(call: Call, group: Group) -> None:
    user, instance = call.caller.user, call.state.instance
    if user and group in user.groups:
        others = (instance.grants.get(other) for other in (user, *user.groups) if other is not group)
        if not any(reaches(level, call.level(instance)) for level in others):
            raise errors.lock_out(409)


class _Change(NamedTuple):
    undo: Callable[[], None]
    log: Callable[[], None]


class Batch:
    """Changes that can be taken back. Those that stay reach the audit log."""

    def __init__(self, call: Call) -> None:
        self._call = call
        self._changes: list[_Change] = []

    def assign(self, scope: Scope, principal: Principal, level: str | None) -> None:
        before = scope.grants.get(principal)
        undo = partial(scope.assign, principal, before)
        self._changes.append(
            _Change(undo, partial(events.grant, self._call, scope, principal, before, level))
        )
        scope.assign(principal, level)

    def add_member(self, group: Group, user: User) -> None:
        if user not in group.members:
            log = partial(events.membership, self._call, group, user, added=True)
            self._changes.append(_Change(partial(group.remove, user), log))
            group.add(user)

    def undo_last(self) -> None:
        self._changes.pop().undo()

    def undo_all(self) -> None:
        while self._changes:
            self.undo_last()

    def log(self) -> None:
        for change in self._changes:
            change.log()


@contextmanager
def batch(call: Call) -> Iterator[Batch]:
    changes = Batch(call)
    try:
        yield changes
    except errors.ApiError:
        if call.quirks.atomic_batches:
            changes.undo_all()
        raise
    finally:
        changes.log()


def assign(call: Call, scope: Scope, principal: Principal, level: str | None) -> None:
    with batch(call) as changes:
        changes.assign(scope, principal, level)
