"""A local account."""

from dataclasses import replace
from typing import Self

import pulumi
from pulumi import Input, Output
from pydantic import Field

from ..dynamic.adoption import claim_existing, is_spared
from ..dynamic.diagnostics import notice
from ..dynamic.properties import Props
from ..dynamic.provider import Fields, Provider
from ..dynamic.resource import Resource
from ..dynamic.session import Session
from ..model.declaration import Account, Declaration
from ..model.errors import AccessError, RefusedError
from ..model.fields import EmailText, NameText
from ..model.names import Kind, Name, Principal, declarable
from ..model.snapshot import Person
from ..plan.accounts import another_server, edit, name_taken, read_only
from ..plan.changes import Action, Plan, UserChange
from ..server.accounts import generate_password


class UserFields(Fields):
    computed = frozenset({"user_id", "adopted", "password_undeclared"})

    name: NameText
    display_name: NameText | None = None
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

    def held(self, user_id: int | None, *, adopted: bool, password: str | None) -> Self:
        """The state of these inputs. `password` is the one known so far, for when none is declared."""
        kept = {"password": self.password or password, "password_undeclared": self.password is None}
        return self.model_copy(update={"user_id": str(user_id), "adopted": adopted, **kept})

    def as_held(self, person: Person) -> Self:
        # The server's details are not validated, so any that could not be declared count as absent.
        details = {"display_name": declarable(person.display_name), "email": declarable(person.email)}
        name = self.name if person.name == Name(self.name) else person.name.text
        return self.model_copy(update={"name": name, **details})


class UserProvider(Provider[UserFields]):
    fields = UserFields

    def make(self, run: Session, wanted: UserFields) -> tuple[str, UserFields]:
        name = Name(wanted.name)
        run.wait_for([Principal.user(name)])
        if not (state := _settled(run, wanted)):
            person = run.reader.directory.users.get(name)
            state = _take_over(run, wanted, person) if person else _create(run, wanted)
        run.user_ids[name] = int(state.user_id)
        return state.user_id, state

    def observe(self, run: Session, state: UserFields) -> UserFields | None:
        person = _find(run, state)
        return state.as_held(person) if person else None

    def change(self, run: Session, state: UserFields, wanted: UserFields) -> UserFields:
        if settled := _settled(run, wanted):
            return settled
        _find(run, state)
        return _update(run, state, wanted)

    def remove(self, run: Session, state: UserFields) -> None:
        person = _find(run, state, fresh=True)
        name = person.name if person else Name(state.name)
        if is_spared(run, Principal.user(name), adopted=state.adopted):
            return
        if person:
            account = replace(state.account(), name=name)
            with run.guarded(Plan(users=[UserChange(Action.DELETE, account)])):
                run.accounts.delete_user(account)
        if state.erase_on_delete and (person or not run.reader.directory.users.get(name)):
            run.accounts.erase_user(name)

    def foresee(self, run: Session, old: UserFields | None, wanted: UserFields, label: str) -> Props:
        name, users = Name(wanted.name), run.reader.directory.users
        if run.settled.user(name) or (old and not wanted.differs_from(old)):
            return {}
        if old:
            _refuse_own_credentials(run, old, wanted)
            if Name(old.name) != name:
                run.renames_due[Name(old.name)] = name
        person, holder = (
            users.get(it) if users.is_listed(it) else None for it in (Name((old or wanted).name), name)
        )
        if not old and person:
            claim_existing(run, Principal.user(name), adopt=wanted.adopt, user_id=person.id)
        elif not old:
            _require_email(wanted)
        if person and holder and holder.id != person.id and holder.name not in run.renames_due:
            raise AccessError(name_taken(person, name))
        if person and not person.editable and edit(person, wanted.account()):
            raise AccessError(read_only("edit", person.name))
        return {}

    def compare(self, run: Session, state: UserFields, wanted: UserFields) -> tuple[bool, list[str]]:
        changes = wanted.differs_from(state)
        if settled := _settled(run, wanted):
            changes = changes or (settled.adopted, settled.password) != (state.adopted, state.password)
            # An id cannot be updated, so an account that the roster made anew is a replacement.
            return changes, [] if settled.user_id == state.user_id else ["name"]
        run.user_ids[Name(wanted.name)] = int(state.user_id)
        return changes, []


def _settled(run: Session, wanted: UserFields) -> UserFields | None:
    if account := run.settled.user(Name(wanted.name)):
        return wanted.held(
            account.id, adopted=account.adopted, password=run.settled.passwords.get(account.name)
        )
    return None


def _find(run: Session, state: UserFields, *, fresh: bool = False) -> Person | None:
    """The account that the state is about, under whatever name it has now."""
    name, url = Name(state.name), run.settings.url
    person = run.reader.directory.person(int(state.user_id), name, fresh=fresh)
    if person and person.name != name and state.server != url and not run.settings.server_moved:
        raise AccessError(another_server(name, person.name, state.server, url))
    return person


def _require_email(wanted: UserFields) -> None:
    if not wanted.email:
        raise AccessError(f'There is no user "{wanted.name}" to adopt. Give an email to have it created.')


def _create(run: Session, wanted: UserFields) -> UserFields:
    account = wanted.account()
    _require_email(wanted)
    for warning in run.accounts.revival_warnings([account.name]):
        notice(warning)
    password = None if wanted.notify else wanted.password or generate_password()
    run.accounts.create_user(
        account, password, notify=wanted.notify, add_to_default_group=wanted.add_to_default_group
    )
    person = run.accounts.learn_ids([account.name])[account.name]
    return wanted.held(person.id, adopted=False, password=password)


def _take_over(run: Session, wanted: UserFields, person: Person) -> UserFields:
    terms = claim_existing(run, Principal.user(person.name), adopt=wanted.adopt, user_id=person.id)
    # Adoption never touches a password, so a declared one is taken to be the present one.
    password = terms.password if terms.user_id else wanted.password
    state = wanted.model_copy(update={"password": None}).held(
        person.id, adopted=terms.adopted, password=password
    )
    return _update(run, state.as_held(person), wanted)


def _update(run: Session, state: UserFields, wanted: UserFields) -> UserFields:
    _refuse_own_credentials(run, state, wanted)
    old_name, account = Name(state.name), replace(wanted.account(), id=int(state.user_id))
    with run.holding([Principal.user(old_name)]):
        person = run.accounts.update_user(old_name, account)
    if wanted.password not in (None, state.password):
        run.accounts.set_password(person, wanted.password or "")
    return wanted.held(person.id, adopted=state.adopted, password=state.password).as_held(person)


def _refuse_own_credentials(run: Session, state: UserFields, wanted: UserFields) -> None:
    changes = Name(wanted.name) != Name(state.name) or wanted.password not in (None, state.password)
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

    _defines = Kind.USER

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
