"""Which users and groups to create, adopt, update, delete or let go."""

from dataclasses import replace

from ..model.declaration import Account, LocalGroup
from ..model.names import Name, Principal, printable
from ..model.snapshot import Person, Snapshot
from .plan import Action, GroupChange, Problem, UserChange
from .request import Matched


def edit(person: Person, desired: Account) -> UserChange | None:
    """The update that makes `person` as declared, if one is needed."""
    before = Account(person.name, person.display_name, person.email, id=person.id)
    after = replace(
        before,
        name=desired.name,
        display_name=_next(person.display_name, desired.display_name),
        email=_next(person.email, desired.email),
    )
    return None if after == before else UserChange(Action.UPDATE, after, before)


def _next(actual: str | None, desired: str | None) -> str | None:
    # Declared text is trimmed, so spaces around the server's copy are no difference.
    return actual if desired is None or desired == (actual or "").strip() else desired


def read_only(verb: str, name: Name) -> str:
    return f'Cannot {verb} user "{name}": the account is in a read-only directory. Do it in that directory.'


def name_taken(person: Person, name: Name) -> str:
    return (
        f'Cannot name user "{person.name}" (id {person.id}) "{name}": another account has that name. '
        "Declare the name that the user has now, or rename the other account."
    )


def odd_name(name: Name) -> str:
    return f'"{printable(name.text)}" holds a control character; remove it.'


def another_server(name: Name, namesake: Name, applied_to: str | None, url: str) -> str:
    return (
        f'{url} does not look like the server that was at {applied_to}: the id of user "{name}" belongs to '
        f'"{namesake}" there. Check BITBUCKET_URL.'
    )


class AccountPlanner:
    """`users` and `groups` are those that are managed once the changes are made."""

    def __init__(self, matched: Matched, server: Snapshot) -> None:
        self._request, self._managed, self._server = matched.request, matched.managed, server
        self._owned = {
            it.id: it for it in [*self._request.inherited.users.values(), *self._managed.users.values()]
        }
        self.user_changes: list[UserChange] = []
        self.group_changes: list[GroupChange] = []
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []
        self.users = {name: it for name, it in self._managed.users.items() if name in matched.skipped.users}
        self.groups: dict[Name, LocalGroup] = {}

        for _, account in sorted(matched.desired.users.items()):
            self._plan_user(account)
        staying = {account.id for account in self.users.values()}
        for _, account in sorted(self._managed.users.items()):
            if account.id not in staying:
                self._drop_user(account)
        self._refuse_reverted_renames()
        for name in sorted(matched.desired.groups):
            self._plan_group(name)
        for name in sorted(self._managed.groups.keys() - self.groups.keys()):
            self._drop_group(self._managed.groups[name])

    def _plan_user(self, account: Account) -> None:
        people, who = self._server.users or {}, Principal.user(account.name)
        previously = account.previously if account.previously != account.name else None
        person, former = people.get(account.name), people.get(previously) if previously else None
        if former and self._server.person(account.name):
            self.users |= {
                name: it for name, it in self._managed.users.items() if name in (previously, who.name)
            }
            self._refuse(
                who,
                f'Cannot rename user "{previously}" to "{account.name}": both exist. '
                'Remove "previously" if the rename is done.',
            )
        elif found := person or former:
            self._own_user(account, found)
        else:
            self.users[account.name] = replace(account, previously=None)
            self._create(UserChange(Action.CREATE, account))
            if account.email is None:
                self._refuse(who, f'Cannot create {who}: Bitbucket needs an e-mail address. Add "email".')
            if previously:
                message = f'There is no user "{previously}" to rename, so "{account.name}" is new.'
                self.warnings.append(Problem(message, subject=who))

    def _own_user(self, account: Account, person: Person) -> None:
        owned = self._owned.get(person.id)
        former = person.name if person.name != account.name else owned.previously if owned else None
        adopted = owned.adopted if owned else True
        self.users[account.name] = replace(account, id=person.id, adopted=adopted, previously=former)
        if not owned:
            self.user_changes.append(UserChange(Action.ADOPT, replace(account, name=person.name)))
        if change := edit(person, account):
            if person.editable:
                self.user_changes.append(change)
            else:
                self._refuse(change.subject, read_only("edit", person.name))

    def _drop_user(self, account: Account) -> None:
        person = self._server.person(account.name)
        if person is None or account.name in self._request.elsewhere.users:
            return
        action = self._parting(account.adopted)
        self.user_changes.append(UserChange(action, account, inactive=account.name in self._server.inactive))
        if action is Action.DELETE and not person.deletable:
            self._refuse(Principal.user(person.name), read_only("delete", person.name))

    def _refuse_reverted_renames(self) -> None:
        """Taking back a commit that renamed a user reads as one leaver and one joiner."""
        leavers = [it for it in self.user_changes if it.action in (Action.DELETE, Action.RELEASE)]
        by_former_name = {it.user.previously: it for it in leavers}
        by_details = {(it.user.display_name, it.user.email): it for it in leavers if it.user.display_name}
        for new in (it.user for it in self.user_changes if it.action is Action.CREATE):
            if leaver := by_former_name.get(new.name) or by_details.get((new.display_name or "", new.email)):
                old = leaver.user
                message = (
                    f'Refusing to create user "{new.name}" in place of "{old.name}", who looks like the same '
                    f'person. To rename the account, add "previously: {old.name}". For a new account, '
                    f'first apply the removal of "{old.name}" by itself.'
                )
                self.problems.append(Problem(message, subject=Principal.user(new.name), blocks=leaver))

    def _plan_group(self, name: Name) -> None:
        if self._server.lacks(Principal.group(name)):
            self.groups[name] = LocalGroup(name)
            self._create(GroupChange(Action.CREATE, name))
        elif owned := self._managed.groups.get(name) or self._request.inherited.groups.get(name):
            self.groups[name] = LocalGroup(name, owned.adopted)
        else:
            self.groups[name] = LocalGroup(name, adopted=True)
            self.group_changes.append(GroupChange(Action.ADOPT, name))

    def _drop_group(self, group: LocalGroup) -> None:
        if not (
            self._server.lacks(Principal.group(group.name)) or group.name in self._request.elsewhere.groups
        ):
            self.group_changes.append(GroupChange(self._parting(group.adopted), group.name))

    def _create(self, change: UserChange | GroupChange) -> None:
        if isinstance(change, UserChange):
            self.user_changes.append(change)
        else:
            self.group_changes.append(change)
        if (who := change.subject).name.is_odd:
            self._refuse(who, f"Cannot create the {who.kind}: {odd_name(who.name)}")

    def _parting(self, adopted: bool) -> Action:
        return Action.RELEASE if adopted and not self._request.delete_adopted else Action.DELETE

    def _refuse(self, who: Principal, message: str) -> None:
        self.problems.append(Problem(message, subject=who))
