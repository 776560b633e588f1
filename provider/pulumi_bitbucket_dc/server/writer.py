"""Applying a plan: in parallel, in batches, and additions before removals."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from ..api.errors import AuthenticationError, BitbucketError, TokenNotAllowedError, UnavailableError
from ..model.declaration import Declaration
from ..model.errors import AccessError
from ..model.names import Kind, Name, Principal
from ..model.scopes import GLOBAL, ScopeKind
from ..model.snapshot import Snapshot
from ..plan.changes import Action, Change, GroupChange, Plan, UserChange
from .accounts import Accounts, patiently
from .parallel import parallel
from .reader import Reader, Reading

# After one of these, every other write would fail in the same way.
_FATAL = (AuthenticationError, TokenNotAllowedError, UnavailableError)
_FAILURES_SHOWN = 20

Step = tuple[int, Callable[[], list[str]]]
"""How many changes a piece of work makes, and the work, which returns its failures."""


@dataclass
class Writer:
    reader: Reader
    passwords: Mapping[Name, str] = field(default_factory=dict)
    """For the users that the plan creates."""
    on_progress: Callable[[int], None] = lambda _: None
    """Told how many changes each finished step made. It can raise to stop the run."""

    def __post_init__(self) -> None:
        self._client = self.reader.client
        self._accounts = Accounts(self.reader)

    def apply(self, plan: Plan) -> Declaration:
        """Make the changes, and give what is now managed, with the ids of the new users.

        A stage with a failure is finished and is the last, so nothing is removed while an addition is owed.
        """
        self._stage(self._account_steps(plan, Action.UPDATE))
        self._stage(self._account_steps(plan, Action.CREATE))
        new = self._accounts.learn_ids(it.user.name for it in plan.users if it.action is Action.CREATE)
        self._stage(self._grant_steps(change for change in plan.grants if not change.reduces))
        self._stage(self._grant_steps(change for change in plan.grants if change.reduces))
        self._stage(self._account_steps(plan, Action.DELETE))
        numbered = {name: replace(plan.after.users[name], id=person.id) for name, person in new.items()}
        groups = {name: replace(group, pending=False) for name, group in plan.after.groups.items()}
        return replace(plan.after, users={**plan.after.users, **numbered}, groups=groups)

    def _stage(self, steps: Iterable[Step]) -> None:
        def run(step: Step) -> list[str]:
            size, work = step
            failures = work()
            self.on_progress(size)
            return failures

        failures = [
            line for lines in parallel(run, steps, self._client.settings.concurrency) for line in lines
        ]
        if len(failures) > _FAILURES_SHOWN:
            failures[_FAILURES_SHOWN:] = [f"{len(failures) - _FAILURES_SHOWN} more writes failed."]
        if failures:
            raise AccessError("\n".join(failures))

    def _account_steps(self, plan: Plan, action: Action) -> list[Step]:
        changes: list[UserChange | GroupChange] = [*plan.groups, *plan.users]
        return [(1, partial(self._change_account, change)) for change in changes if change.action is action]

    def _change_account(self, change: UserChange | GroupChange) -> list[str]:
        try:
            match change:
                case GroupChange(Action.CREATE, name):
                    self._accounts.create_group(name)
                case GroupChange(_, name):
                    self._accounts.delete_group(name)
                case UserChange(Action.CREATE, user):
                    self._accounts.create_user(user, self.passwords[user.name])
                case UserChange(Action.UPDATE, user, before) if before:
                    self._accounts.update_user(before.name, user)
                case UserChange(_, user):
                    self._accounts.delete_user(user)
        except _FATAL:
            raise
        except AccessError as error:
            return [str(error)]
        return []

    def _grant_steps(self, changes: Iterable[Change]) -> list[Step]:
        batches: dict[object, list[Change]] = defaultdict(list)
        for change in changes:
            batches[_batch_key(change)].append(change)
        return [(len(batch), partial(self._write_or_explain, batch)) for batch in batches.values()]

    def _write_or_explain(self, batch: Sequence[Change]) -> list[str]:
        """Bitbucket does not say how far a failed batch got, or whose fault it was. Find out."""
        try:
            self._write(batch)
            return []
        except _FATAL:
            raise
        except BitbucketError as error:
            failure = error
        owed = self._still_owed(batch)
        if len(batch) > 1:
            return [line for change in owed for line in self._write_or_explain([change])]
        return [f"Cannot {change}: {failure}" for change in owed]

    def _write(self, batch: Sequence[Change]) -> None:
        involved = [change.principal for change in batch]
        if batch[0].scope.kind is ScopeKind.GROUP:
            involved.append(Principal.group(batch[0].scope.name))
        if batch[0].after and any(map(self.reader.directory.is_new, involved)):
            patiently(partial(self._send, batch))
        else:
            self._send(batch)

    def _send(self, batch: Sequence[Change]) -> None:
        scope, level, client = batch[0].scope, batch[0].after, self._client
        users = [change.principal.name.text for change in batch if change.principal.kind is Kind.USER]
        groups = [change.principal.name.text for change in batch if change.principal.kind is Kind.GROUP]
        if not users and not groups:
            client.set_default_permission(scope.name.text, level)
        elif scope.kind is ScopeKind.GROUP and level:
            client.add_members(scope.name.text, users)
        elif scope.kind is ScopeKind.GROUP:
            client.remove_member(scope.name.text, *users)
        elif level:
            client.grant(scope, level, users=users, groups=groups)
        else:
            client.revoke(scope, users=users, groups=groups)

    def _still_owed(self, batch: Sequence[Change]) -> list[Change]:
        scope, server = batch[0].scope, Snapshot()
        self.reader.read({Reading(scope, change.principal.kind) for change in batch}, server, partial=True)
        if server.moved or server.unseen:
            return list(batch)
        return [change for change in batch if server.at(scope).get(change.principal) != change.after]


def _batch_key(change: Change) -> object:
    """Changes with the same key fit in one request."""
    kind = change.principal.kind
    if change.after or kind is Kind.DEFAULT:
        return change.scope, kind, change.after
    has_bulk_revoke = change.scope != GLOBAL and change.scope.kind is not ScopeKind.GROUP
    return change.scope if has_bulk_revoke else change
