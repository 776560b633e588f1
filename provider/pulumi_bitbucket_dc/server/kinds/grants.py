"""Grants, memberships, and a project's default permission."""

from collections.abc import Hashable, Iterator, Sequence

from ...api.errors import UnexpectedAnswerError
from ...model.levels import Level
from ...model.names import EVERYONE, Kind, Principal
from ...plan.changes import GrantChange
from .base import Entry, Store


class Grants(Store[GrantChange]):
    def read(self, kind: Kind, filter: str | None) -> Iterator[Entry]:
        client, scope = self.client, self.scope
        listing = client.list_user_permissions if kind is Kind.USER else client.list_group_permissions
        for grant in listing(scope, filter):
            if grant.user and grant.user.is_service:
                yield Entry(grant.principal, None, grant.user)
            elif isinstance(grant.permission, Level) and grant.permission.kind is scope.kind:
                yield Entry(grant.principal, grant.permission, grant.user)
            else:
                raise UnexpectedAnswerError(
                    f"{scope.title} grants {grant.permission!s} to {grant.principal}, which this release "
                    f"does not know as a {scope.kind} level. Upgrade pulumi-bitbucket-dc."
                )

    def write(self, batch: Sequence[GrantChange]) -> None:
        users, groups = _names(batch, Kind.USER), _names(batch, Kind.GROUP)
        if level := batch[0].after:
            self.client.grant(self.scope, level, users=users, groups=groups)
        else:
            self.client.revoke(self.scope, users=users, groups=groups)

    @staticmethod
    def batch_key(change: GrantChange) -> Hashable:
        if change.after:
            return change.subject.kind, change.after
        # One name that the server refuses fails a whole batch.
        return "revoke" if change.scope.is_place and not change.inactive else change


class Memberships(Store[GrantChange]):
    def read(self, kind: Kind, filter: str | None) -> Iterator[Entry]:
        for user in self.client.list_members(self.scope.name.text, filter):
            yield Entry(Principal.user(user.name), Level.MEMBER, user)

    def write(self, batch: Sequence[GrantChange]) -> None:
        if batch[0].after:
            self.client.add_members(self.scope.name.text, _names(batch, Kind.USER))
        else:
            self.client.remove_member(self.scope.name.text, batch[0].subject.name.text)

    @staticmethod
    def batch_key(change: GrantChange) -> Hashable:
        return change.after or change


class Defaults(Store[GrantChange]):
    def read(self, kind: Kind, filter: str | None) -> Iterator[Entry]:
        if default := self.client.get_default_permission(self.scope.name.text):
            yield Entry(EVERYONE, default)

    def write(self, batch: Sequence[GrantChange]) -> None:
        self.client.set_default_permission(self.scope.name.text, batch[0].after)


def _names(batch: Sequence[GrantChange], kind: Kind) -> list[str]:
    return [change.subject.name.text for change in batch if change.subject.kind is kind]
