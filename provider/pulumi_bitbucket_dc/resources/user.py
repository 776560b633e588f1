"""A local account."""

from dataclasses import replace
from typing import Self

import pulumi
from pulumi import Input, Output
from pydantic import Field

from ..dynamic.adoption import is_spared, take_over
from ..dynamic.diagnostics import notice
from ..dynamic.properties import Props
from ..dynamic.provider import Properties, Provider
from ..dynamic.resource import Resource
from ..dynamic.session import Session
from ..model.declaration import Account, Declaration
from ..model.errors import AccessError, RefusedError
from ..model.fields import EmailText, LineText, NameText
from ..model.names import Name, Principal, declarable
from ..model.snapshot import Person
from ..plan.accounts import another_server, edit, name_taken, read_only
from ..plan.plan import Action, Plan, UserChange
from ..server.accounts import NEW_USERS_CHECKED, generate_password


class UserProperties(Properties):
    computed = frozenset({"user_id", "adopted", "password_undeclared"})

    name: NameText
    display_name: LineText | None = None
    email: EmailText | None = None
    password: str | None = Field(default=None, min_length=1, repr=False)
    notify: bool = False
    add_to_default_group: bool = False
    adopt: bool = False
    erase_on_delete: bool = False
    user_id: str = ""
    adopted: bool = False
    password_undeclared: bool = False

    def check_complete(self) -> None:
        if not (self.adopt or (self.display_name and self.email)):
            raise AccessError("display_name and email are required, unless the user is adopted")
        if self.notify and self.password:
            raise AccessError(
                "give a password or notify=True, not both: an invited user chooses the password"
            )

    @property
    def declared_password(self) -> str | None:
        return None if self.password_undeclared else self.password

    def account(self) -> Account:
        return Account(Name(self.name), self.display_name, self.email, id=int(self.user_id or 0) or None)

    def declaration(self) -> Declaration:
        return Declaration(users={Name(self.name): self.account()})

    def inputs(self) -> Props:
        # The engine encrypts an input only where the program's own was a secret.
        return {
            key: it for key, it in super().inputs().items() if key != "password" or self.declared_password
        }

    def differs_from(self, state: Self) -> bool:
        options = ("declared_password", "notify", "add_to_default_group", "adopt", "erase_on_delete")
        return (
            Name(self.name) != Name(state.name)
            or any(getattr(self, it) not in (None, getattr(state, it)) for it in ("display_name", "email"))
            or any(getattr(self, it) != getattr(state, it) for it in options)
        )

    def as_state(self, user_id: int | None, *, adopted: bool, password: str | None) -> Self:
        """The state of these inputs. `password` is the one known so far, for when none is declared."""
        kept = {"password": self.password or password, "password_undeclared": self.password is None}
        return self.model_copy(update={"user_id": str(user_id), "adopted": adopted, **kept})

    def as_actual(self, person: Person) -> Self:
        # The server's details are not validated, so any that could not be declared count as absent.
        details = {"display_name": declarable(person.display_name), "email": declarable(person.email)}
        name = self.name if person.name == Name(self.name) else person.name.text
        return self.model_copy(update={"name": name, **details})

    def preview(self, run: Session, old: Self | None, label: str) -> Props:
        name, users = Name(self.name), run.reader.directory.users
        if old and not self.differs_from(old):
            return {}
        if old:
            _refuse_own_credentials(run, old, self)
            if Name(old.name) != name:
                run.renames_due[Principal.user(old.name)] = Principal.user(name)
        person, holder = users.listed(Name((old or self).name)), users.listed(name)
        if not old and person:
            take_over(run, Principal.user(name), adopt=self.adopt, server_id=person.id)
        elif not old and Principal.user(name) not in run.reader.directory.inactive():
            _require_email(self)
        if person and holder and holder.id != person.id and Principal.user(name) not in run.renames_due:
            raise AccessError(name_taken(person, name))
        if person and not person.editable and edit(person, self.account()):
            raise AccessError(read_only("edit", person.name))
        return {}

    def diff(self, run: Session, state: Self) -> tuple[bool, list[str]]:
        run.user_ids[Name(self.name)] = int(state.user_id)
        return self.differs_from(state), []

    def create(self, run: Session) -> tuple[str, Self]:
        who, directory = Principal.user(self.name), run.reader.directory
        run.wait_for([who])
        person = directory.users.listed(who.name) or (
            directory.disabled(who.name) if who in directory.inactive() else None
        )
        state = self._adopt(run, person) if person else self._create(run)
        run.user_ids[who.name] = int(state.user_id)
        return state.user_id, state

    def read(self, run: Session) -> Self | None:
        person = _find(run, self)
        return self.as_actual(person) if person else None

    def update(self, run: Session, state: Self) -> Self:
        _find(run, state)
        _refuse_own_credentials(run, state, self)
        old_name, account = Name(state.name), replace(self.account(), id=int(state.user_id))
        with run.holding([Principal.user(old_name)]):
            person = run.accounts.update_user(old_name, account)
        if self.password not in (None, state.password):
            run.accounts.set_password(person, self.password or "")
        return self.as_state(person.id, adopted=state.adopted, password=state.password).as_actual(person)

    def delete(self, run: Session) -> None:
        person = _find(run, self, fresh=True)
        name = person.name if person else Name(self.name)
        if is_spared(run, Principal.user(name), adopted=self.adopted):
            return
        if person:
            account = replace(self.account(), name=name)
            with run.guarded(Plan(users=[UserChange(Action.DELETE, account)])):
                run.accounts.delete_user(account)
        if self.erase_on_delete and (person or not run.reader.directory.users.get(name)):
            run.accounts.erase_user(name)

    def _create(self, run: Session) -> Self:
        account = self.account()
        _require_email(self)
        _warn_of_revival(run, account.name)
        password = None if self.notify else self.password or generate_password()
        run.accounts.create_user(
            account, password, notify=self.notify, add_to_default_group=self.add_to_default_group
        )
        person = run.accounts.learn_ids([account.name])[account.name]
        if self.notify and not self.add_to_default_group:
            run.accounts.leave_default_group(account.name)
        return self.as_state(person.id, adopted=False, password=password)

    def _adopt(self, run: Session, person: Person) -> Self:
        terms = take_over(run, Principal.user(person.name), adopt=self.adopt, server_id=person.id)
        # Adoption never touches a password, so a declared one is taken to be the present one.
        password = terms.password if terms.server_id else self.password
        blank = self.model_copy(update={"password": None})
        return self.update(
            run, blank.as_state(person.id, adopted=terms.adopted, password=password).as_actual(person)
        )


class UserProvider(Provider):
    properties = UserProperties


def _find(run: Session, state: UserProperties, *, fresh: bool = False) -> Person | None:
    """The account that the state is about, under whatever name it has now."""
    name, url = Name(state.name), run.settings.url
    person = run.reader.directory.person(int(state.user_id), name, fresh=fresh)
    if person and person.name != name and state.server != url and not run.settings.server_moved:
        raise AccessError(another_server(name, person.name, state.server, url))
    return person


def _warn_of_revival(run: Session, name: Name) -> None:
    if (count := next(run.new_users)) <= NEW_USERS_CHECKED:
        for warning in run.accounts.revival_warnings([name]):
            notice(warning)
    elif count == NEW_USERS_CHECKED + 1:
        notice(
            f"Only the first {NEW_USERS_CHECKED} new users were checked for a deleted user of the same name, "
            "whose grants they may get back. `bbaccess audit` shows what they hold."
        )


def _require_email(desired: UserProperties) -> None:
    if not desired.email:
        raise AccessError(f'There is no user "{desired.name}" to adopt. Give an email to have it created.')


def _refuse_own_credentials(run: Session, state: UserProperties, desired: UserProperties) -> None:
    changes = Name(desired.name) != Name(state.name) or desired.password not in (None, state.password)
    if changes and Name(run.reader.client.whoami()) == Name(state.name):
        raise RefusedError(
            [
                f'Refusing to change the name or password of user "{state.name}": it is the account in use, '
                "and the rest of this run would be locked out. Run as another administrator."
            ]
        )


class User(Resource, provider=UserProvider):
    """A local account. Its name, details and password change in place.

    The password is always a secret, and is generated when omitted; `notify` mails an invitation instead.
    A user who exists already is refused, unless `adopt` is set, and then outlives the resource.
    """

    name: Output[str]
    display_name: Output[str | None]
    email: Output[str | None]
    password: Output[str | None]
    notify: Output[bool]
    add_to_default_group: Output[bool]
    adopt: Output[bool]
    erase_on_delete: Output[bool]
    adopted: Output[bool]

    def __init__(
        self,
        resource_name: str,
        opts: pulumi.ResourceOptions | None = None,
        *,
        name: Input[str],
        display_name: Input[str] | None = None,
        email: Input[str] | None = None,
        password: Input[str] | None = None,
        notify: Input[bool] = False,
        add_to_default_group: Input[bool] = False,
        adopt: Input[bool] = False,
        erase_on_delete: Input[bool] = False,
    ) -> None:
        props = {
            "name": name,
            "display_name": display_name,
            "email": email,
            "password": None if password is None else Output.secret(password),
            "notify": notify,
            "add_to_default_group": add_to_default_group,
            "adopt": adopt,
            "erase_on_delete": erase_on_delete,
            "adopted": None,
        }
        secret = pulumi.ResourceOptions(additional_secret_outputs=["password"])
        super().__init__(resource_name, props, pulumi.ResourceOptions.merge(opts, secret))
