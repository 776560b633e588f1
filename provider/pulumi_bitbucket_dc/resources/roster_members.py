"""A roster's users and groups as resources, made only when a program asks for one. They write nothing."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from pulumi import ResourceOptions, dynamic

from ..dynamic.properties import Props
from ..dynamic.provider import SessionProvider
from ..dynamic.resource import DynamicResource
from ..model.declaration import Account
from ..model.names import Name
from .group import Group
from .roster_steps import runs
from .user import User

R = TypeVar("R")


class _Mirror(SessionProvider):
    def look_up(self, inputs: Props) -> tuple[str, Props]:
        """The id and the outputs, as the roster's run leaves them."""
        raise NotImplementedError

    def diff(self, _id: str, _olds: Props, _news: Props) -> dynamic.DiffResult:
        id_, outputs = self.look_up(_news)
        changes = any(_olds.get(key) != value for key, value in outputs.items())
        # An id cannot be updated, so an account that was made anew is a replacement.
        return dynamic.DiffResult(changes=changes, replaces=[] if Name(id_) == Name(_id) else ["name"])

    def create(self, props: Props) -> dynamic.CreateResult:
        return dynamic.CreateResult(*self.look_up(props))

    def update(self, _id: str, _olds: Props, _news: Props) -> dynamic.UpdateResult:
        return dynamic.UpdateResult(self.look_up(_news)[1])


class RosterUserProvider(_Mirror):
    def look_up(self, inputs: Props) -> tuple[str, Props]:
        name = Name(inputs["name"])
        run = next((it for it in runs().values() if it and name in it.managed.users), None)
        user = run.managed.users[name] if run else Account(name, adopted=True)
        password = run.passwords.get(name) if run else None
        return str(user.id or name), {**inputs, "adopted": user.adopted, "password": password}


class RosterGroupProvider(_Mirror):
    def look_up(self, inputs: Props) -> tuple[str, Props]:
        groups = (it.managed.groups.get(Name(inputs["name"])) for it in runs().values() if it)
        return inputs["name"], {**inputs, "adopted": all(group.adopted for group in groups if group)}


_COMMON = {"adopt": True, "in_roster": True, "adopted": None}


class RosterUser(User, provider=RosterUserProvider, token="User"):
    def __init__(self, resource_name: str, opts: ResourceOptions, user: Account) -> None:
        details = {
            "name": user.name.text,
            "display_name": user.display_name,
            "email": user.email,
            "password": None,
        }
        flags = dict.fromkeys(["notify", "add_to_default_group", "erase_on_delete"], False)
        secret = ResourceOptions.merge(opts, ResourceOptions(additional_secret_outputs=["password"]))
        DynamicResource.__init__(self, resource_name, _COMMON | details | flags, secret)


class RosterGroup(Group, provider=RosterGroupProvider, token="Group"):
    def __init__(self, resource_name: str, opts: ResourceOptions, name: Name) -> None:
        DynamicResource.__init__(self, resource_name, {**_COMMON, "name": name.text}, opts)


class OnDemand(Mapping[str, R]):
    """Listing the names costs nothing. Each resource is registered when it is first looked up."""

    def __init__(self, names: Mapping[Name, object], register: Callable[[Name], R]) -> None:
        self._names, self._register = {name: name for name in names}, register
        self._made: dict[Name, R] = {}

    def __getitem__(self, text: str) -> R:
        if text not in self:
            raise KeyError(text)
        if (name := self._names[Name(text)]) not in self._made:
            self._made[name] = self._register(name)
        return self._made[name]

    def __contains__(self, text: object) -> bool:
        return isinstance(text, str) and Name(text) in self._names

    def __iter__(self) -> Iterator[str]:
        return (name.text for name in self._names)

    def __len__(self) -> int:
        return len(self._names)
