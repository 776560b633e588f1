"""Which users and groups to create, adopt, update, delete or let go."""

from dataclasses import dataclass, field, replace

from .changes import Action, GroupChange, Problem, UserChange
from .declaration import Account, Declaration, LocalGroup
from .names import Name, Principal
from .snapshot import Person, Snapshot


def is_our_creation(pending: Account, person: Person) -> bool:
    """Whether `person` is the user that an interrupted run set out to create, and not a namesake."""
    return (person.display_name, Name(person.email or "")) == (
        pending.display_name or pending.name.text,
        Name(pending.email or ""),
    )


def edit(person: Person, wanted: Account) -> UserChange | None:
    """The update that makes `person` as declared, if one is needed."""
    before = Account(person.name, person.display_name, person.email, id=person.id)
    after = replace(
        before,
        name=wanted.name,
        display_name=_settle(person.display_name, wanted.display_name),
        email=_settle(person.email, wanted.email),
    )
    return None if after == before else UserChange(Action.UPDATE, after, before)


def _settle(held: str | None, wanted: str | None) -> str | None:
    # Declared text is trimmed, so spaces around the server's copy are no difference.
    return held if wanted is None or wanted == (held or "").strip() else wanted


def read_only(verb: str, name: Name) -> str:
    return f'Cannot {verb} user "{name}": the account is in a read-only directory. Do it in that directory.'


def name_taken(person: Person, name: Name) -> str:
    return (
        f'Cannot name user "{person.name}" (id {person.id}) "{name}": another account has that name. '
        "Declare the name that the user has now, or rename the other account."
    )


@dataclass
class Ownership:
    """Decides the fate of each user and group, from what is wanted, managed and there."""

    wanted: Declaration
    managed: Declaration
    server: Snapshot
    elsewhere: Declaration
    inherited: Declaration
    delete_adopted: bool

    user_changes: list[UserChange] = field(default_factory=list)
    group_changes: list[GroupChange] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    users: dict[Name, Account] = field(default_factory=dict)
    groups: dict[Name, LocalGroup] = field(default_factory=dict)
    next_names: dict[Name, Name] = field(default_factory=dict)
    """From the name under which a user is managed to the one that the account will have."""

    def __post_init__(self) -> None:
        self._people = self.server.users or {}
        self._by_id = {person.id: person for person in self._people.values()}
        for _, account in sorted(self.wanted.users.items()):
            self._want_user(account)
        staying = {account.id for account in self.users.values()}
        for name, held in sorted(self.managed.users.items()):
            person = self._person_of(held)
            if person and person.id not in staying and name not in self.wanted.users:
                self._drop_user(held, person)
        for name in sorted(self.wanted.groups):
            self._want_group(name)
        for name in sorted(self.managed.groups.keys() - self.wanted.groups.keys()):
            self._drop_group(self.managed.groups[name])

    def _person_of(self, held: Account) -> Person | None:
        if held.id is not None:
            return self._by_id.get(held.id)
        person = self._people.get(held.name)
        return person if person and is_our_creation(held, person) else None

    def _held(self, account: Account) -> Account | None:
        for source in (self.managed, self.inherited):
            for name in (account.name, account.previously):
                if name and name in source.users:
                    return source.users[name]
        return None

    def _want_user(self, account: Account) -> None:
        held = self._held(account)
        if account.previously != account.name and self.managed.users.keys() >= {
            account.name,
            account.previously,
        }:
            self._refuse_both_exist(account)
        if held and (person := self._person_of(held)):
            self._own_user(account, person, adopted=held.adopted)
            if held.name != account.name:
                self.next_names[held.name] = account.name
            return
        person = self._people.get(account.name)
        # Once an account is managed, whoever has its former name is somebody else.
        former = self._people.get(account.previously) if account.previously and not held else None
        if person and former:
            self._refuse_both_exist(account)
        elif found := person or former:
            self.user_changes.append(UserChange(Action.ADOPT, replace(account, name=found.name)))
            self._own_user(account, found, adopted=True)
        else:
            self.users[account.name] = account
            self.user_changes.append(UserChange(Action.CREATE, account))
            if account.email is None:
                self._refuse(
                    Principal.user(account.name),
                    f'Cannot create user "{account.name}": Bitbucket needs an e-mail address. Add "email".',
                )

    def _own_user(self, account: Account, person: Person, *, adopted: bool) -> None:
        self.users[account.name] = replace(account, id=person.id, adopted=adopted)
        if not (change := edit(person, account)):
            return
        if self._people.get(account.name, person).id != person.id:
            self._refuse(Principal.user(account.name), name_taken(person, account.name))
        elif not person.editable:
            self._refuse(Principal.user(account.name), read_only("edit", person.name))
        else:
            self.user_changes.append(change)

    def _drop_user(self, held: Account, person: Person) -> None:
        if held.name != person.name:
            self.next_names[held.name] = person.name
        if person.name in self.elsewhere.users:
            return
        action = self._parting(held.adopted)
        self.user_changes.append(UserChange(action, replace(held, name=person.name, id=person.id)))
        if action is Action.DELETE and not person.deletable:
            self._refuse(Principal.user(person.name), read_only("delete", person.name))

    def _want_group(self, name: Name) -> None:
        held = self.managed.groups.get(name) or self.inherited.groups.get(name)
        if self.server.lacks(Principal.group(name)):
            self.groups[name] = LocalGroup(name)
            self.group_changes.append(GroupChange(Action.CREATE, name))
        elif held:
            self.groups[name] = LocalGroup(name, held.adopted)
        else:
            self.groups[name] = LocalGroup(name, adopted=True)
            self.group_changes.append(GroupChange(Action.ADOPT, name))

    def _drop_group(self, held: LocalGroup) -> None:
        if not self.server.lacks(Principal.group(held.name)) and held.name not in self.elsewhere.groups:
            self.group_changes.append(GroupChange(self._parting(held.adopted), held.name))

    def _parting(self, adopted: bool) -> Action:
        return Action.RELEASE if adopted and not self.delete_adopted else Action.DELETE

    def _refuse_both_exist(self, account: Account) -> None:
        self._refuse(
            Principal.user(account.name),
            f'Cannot rename user "{account.previously}" to "{account.name}": both exist. '
            'Remove "previously" if the rename is done.',
        )

    def _refuse(self, principal: Principal, message: str) -> None:
        self.problems.append(Problem(message, principal=principal))
