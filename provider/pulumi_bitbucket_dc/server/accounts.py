"""Writes to users and groups that are safe to repeat, and never touch a namesake."""

import secrets
import time
from collections.abc import Callable, Iterable
from contextlib import suppress

from ..api.errors import BitbucketError, NotFoundError, explained
from ..model.declaration import Account
from ..model.errors import AccessError
from ..model.names import Name, Principal
from ..model.snapshot import Person, ServerGroup
from ..plan.accounts import edit, name_taken, read_only
from .parallel import parallel
from .reader import Reader

DEFAULT_GROUP = Name("stash-users")
NEW_USERS_CHECKED = 50
"""How many users a run asks about for a deleted namesake. A bulk import would cost a request apiece."""
# How long to wait, in turn, for a new user or group to reach every node of a cluster.
_PAUSES = (0.1, 0.2, 0.4, 0.8, 1.5, 3.0, 5.0)


def generate_password() -> str:
    """192 random bits, with one character of each class that a directory's policy may ask for."""
    return f"Bb7-{secrets.token_urlsafe(24)}"


def patiently(work: Callable[[], object], symptom: type[BitbucketError] = NotFoundError) -> None:
    """Repeat work while the server has yet to catch up with something just created or deleted."""
    for pause in _PAUSES:
        with suppress(symptom):
            work()
            return
        time.sleep(pause)
    work()


class Accounts:
    def __init__(self, reader: Reader) -> None:
        self._client = reader.client
        self._directory = reader.directory

    def create_group(self, name: Name) -> None:
        with explained(f"create {Principal.group(name)}"):
            self._client.create_group(name.text)
        self._directory.groups.remember(ServerGroup(name))

    def delete_group(self, name: Name) -> None:
        with explained(f"delete {Principal.group(name)}"):
            try:
                self._client.delete_group(name.text)
            except NotFoundError:
                # The exception for a missing group is not documented, so a list must confirm it.
                if self._client.find_group(name.text):
                    raise
        self._directory.groups.forget(name)

    def create_user(
        self, user: Account, password: str | None, *, notify: bool = False, add_to_default_group: bool = False
    ) -> None:
        with explained(f"create {Principal.user(user.name)}"):
            self._client.create_user(
                user.name.text,
                user.display_name or user.name.text,
                user.email or "",
                password,
                notify=notify,
                add_to_default_group=add_to_default_group,
            )

    def leave_default_group(self, name: Name) -> None:
        """Some servers put an invited user in it whatever they were told, and that takes a seat."""
        with explained(f"check the groups of {Principal.user(name)}"):
            if any(Name(group.name) == DEFAULT_GROUP for group in self._client.list_groups_of(name.text)):
                self._client.remove_member(DEFAULT_GROUP.text, name.text)

    def revival_warnings(self, names: Iterable[Name]) -> list[str]:
        """For users about to be created. It costs a request each."""
        names = list(names)
        deleted = parallel(self._client.is_deleted, map(str, names), self._client.settings.concurrency)
        return [
            f'A deleted user was named "{name}", and for 7 days a new one may get its grants back. '
            "`bbaccess audit --user` shows them."
            for name, was_deleted in zip(names, deleted, strict=True)
            if was_deleted
        ]

    def learn_ids(self, names: Iterable[Name]) -> dict[Name, Person]:
        """Find users just created. Bitbucket does not answer a creation with the id."""
        index = self._directory.users
        found: dict[Name, Person] = {}
        waiting = set(names)

        def look() -> None:
            listed = index.look_again(waiting)
            for name in waiting & listed.keys():
                found[name] = listed[name]
                index.remember(listed[name])
            waiting.difference_update(found)
            if waiting:
                raise NotFoundError(
                    f'User "{min(waiting)}" was created, but Bitbucket does not list it yet. '
                    "Run the same command again; a User resource then needs adopt=True."
                )

        if waiting:
            patiently(look)
        return found

    def update_user(self, last_name: Name, user: Account) -> Person:
        """Make the account with `user.id` as declared."""
        person = self._directory.person(user.id or 0, last_name, fresh=True)
        if person is None:
            raise AccessError(f'Cannot update user "{last_name}": it was deleted. Refresh, then run again.')
        if not (change := edit(person, user)):
            return person
        if not person.editable:
            raise AccessError(read_only("edit", person.name))
        after, name = change.user, person.name
        if name != after.name and self._client.find_user(after.name.text):
            raise AccessError(name_taken(person, after.name))
        with explained(f"update {Principal.user(name)}"):
            # The rename goes last, since other nodes of a cluster may be slow to know the new name.
            if (after.display_name, after.email) != (person.display_name, person.email):
                person = self._client.update_user(
                    name.text, after.display_name or name.text, after.email
                ).person()
            if name != after.name:
                person = self._client.rename_user(name.text, after.name.text).person()
        self._directory.users.forget(name)
        self._directory.users.remember(person)
        return person

    def set_password(self, person: Person, password: str) -> None:
        if not person.editable:
            raise AccessError(read_only("set the password of", person.name))
        with explained(f"set the password of {Principal.user(person.name)}"):
            patiently(lambda: self._client.set_password(person.name.text, password))
            self._client.clear_captcha(person.name.text)

    def delete_user(self, user: Account) -> None:
        """Delete the account with `user.id`, if it is still there."""
        if not (person := self._directory.person(user.id or 0, user.name, fresh=True)):
            return
        if not person.deletable:
            raise AccessError(read_only("delete", person.name))
        with explained(f"delete {Principal.user(person.name)}"):
            self._client.delete_user(person.name.text)
        self._directory.users.forget(person.name)

    def erase_user(self, name: Name) -> None:
        """Erase a deleted user, unless that is done."""
        with explained(f"erase {Principal.user(name)}"), suppress(NotFoundError):
            self._client.erase_user(name.text)
