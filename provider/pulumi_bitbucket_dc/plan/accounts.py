"""Which users and groups to create, adopt, update, delete or let go."""

from dataclasses import dataclass, field, replace

from ..model.declaration import Account, Declaration, LocalGroup
from ..model.names import Kind, Name, Principal, listing
from ..model.scopes import Scope
from ..model.snapshot import Person, Snapshot
from .changes import Action, GroupChange, Problem, UserChange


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


def another_server(name: Name, namesake: Name, applied_to: str | None, url: str) -> str:
    return (
        f'{url} does not look like the server that was at {applied_to}: the id of user "{name}" belongs to '
        f'"{namesake}" there. Check BITBUCKET_URL.'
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
    warnings: list[str] = field(default_factory=list)
    users: dict[Name, Account] = field(default_factory=dict)
    groups: dict[Name, LocalGroup] = field(default_factory=dict)
    next_names: dict[Name, Name] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._people = self.server.users or {}
        self._by_id = {person.id: person for person in self._people.values()}
        self._held_by_id = {
            person.id: held for held in self.managed.users.values() if (person := self._person_of(held))
        }
        self._recovered: list[Principal] = []
        for _, account in sorted(self.wanted.users.items()):
            self._want_user(account)
        staying = {account.id for account in self.users.values()}
        for number, held in self._held_by_id.items():
            if number not in staying:
                self._drop_user(held, self._by_id[number])
        self._follow_named_users()
        for name in sorted(self.wanted.groups):
            self._want_group(name)
        for name in sorted(self.managed.groups.keys() - self.wanted.groups.keys()):
            self._drop_group(self.managed.groups[name])
        if self._recovered:
            self.warnings.append(
                f"These exist, and are taken to be the work of an interrupted run: {listing(self._recovered)}"
                ". If someone else made one, run `bbaccess release` and apply again, to adopt it instead."
            )

    def _person_of(self, held: Account) -> Person | None:
        if held.id is not None:
            return self._by_id.get(held.id)
        person = self._people.get(held.name)
        return person if person and person.was_created_as(held) else None

    def _held(self, account: Account) -> Account | None:
        for source in (self.managed, self.inherited):
            for name in (account.name, account.previously):
                if name and name in source.users:
                    return source.users[name]
        return None

    def _want_user(self, account: Account) -> None:
        previously = account.previously if account.previously != account.name else None
        if self.managed.users.keys() >= {account.name, previously}:
            self._refuse_both_exist(account)
        held = self._held(account)
        if held and (person := self._person_of(held)):
            self._own_user(account, person, held)
            return
        person = self._people.get(account.name)
        # Once an account is managed, whoever has its former name is somebody else.
        former = self._people.get(previously) if previously and not held else None
        if person and former:
            self._refuse_both_exist(account)
        elif found := person or former:
            self._own_user(account, found, self._held_by_id.get(found.id))
        else:
            self._create_user(account)
            if previously and not held:
                self.warnings.append(
                    f'There is no user "{previously}" to rename, so "{account.name}" is new.'
                )

    def _create_user(self, account: Account) -> None:
        self.users[account.name] = account
        self.user_changes.append(UserChange(Action.CREATE, account))
        if account.email is None:
            self._refuse(
                Principal.user(account.name),
                f'Cannot create user "{account.name}": Bitbucket needs an e-mail address. Add "email".',
            )

    def _own_user(self, account: Account, person: Person, held: Account | None) -> None:
        self.users[account.name] = replace(account, id=person.id, adopted=held.adopted if held else True)
        if not held:
            self.user_changes.append(UserChange(Action.ADOPT, replace(account, name=person.name)))
        elif held.id is None:
            self._recovered.append(Principal.user(held.name))
        if held and held.name != account.name:
            self.next_names[held.name] = account.name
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

    def _follow_named_users(self) -> None:
        """A user who is only named keeps its grants through a rename, and the plan must find them."""
        coming = {it.before.name: it.user.name for it in self.user_changes if it.before}
        strays = self.server.strays(self.managed.ids)
        named = self.wanted.names(Kind.USER)
        for name in self.managed.ids.keys() - self.managed.users.keys():
            present = strays.get(name, name)
            if (final := coming.get(present, present)) != name:
                self.next_names[name] = final
                if name in strays and name in named and final not in named:
                    self._refuse(
                        Principal.user(name),
                        f'User "{name}" is now named "{final}". Declare that name, and apply it before you '
                        "declare the old one for someone else.",
                    )

    def _want_group(self, name: Name) -> None:
        held = self.managed.groups.get(name) or self.inherited.groups.get(name)
        if self.server.lacks(Principal.group(name)):
            self.groups[name] = LocalGroup(name, pending=True)
            self.group_changes.append(GroupChange(Action.CREATE, name))
        elif held and not self._is_someone_elses(held):
            self.groups[name] = LocalGroup(name, held.adopted)
            if held.pending:
                self._recovered.append(Principal.group(name))
        else:
            self.groups[name] = LocalGroup(name, adopted=True)
            self.group_changes.append(GroupChange(Action.ADOPT, name))

    def _drop_group(self, held: LocalGroup) -> None:
        if not self.server.lacks(Principal.group(held.name)) and held.name not in self.elsewhere.groups:
            action = Action.RELEASE if self._is_someone_elses(held) else self._parting(held.adopted)
            self.group_changes.append(GroupChange(action, held.name))

    def _is_someone_elses(self, held: LocalGroup) -> bool:
        """A group that an interrupted run really made has no members but those that it declared."""
        scope = Scope.group(held.name)
        return held.pending and not self.server.at(scope).keys() <= self.managed.claim(scope).levels.keys()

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
