"""Bitbucket's answers, parsed."""

from datetime import UTC, datetime
from typing import Annotated, Generic, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, RootModel, model_validator
from pydantic.alias_generators import to_camel

from ..model.branches import ANY_REF, Exemptions, Matcher, Rule
from ..model.keys import PublicKey
from ..model.levels import Level
from ..model.names import Name, Principal
from ..model.scopes import Scope
from ..model.snapshot import Person

T = TypeVar("T")


def _from_milliseconds(given: object) -> object:
    if isinstance(given, int | float) or (isinstance(given, str) and given.isdecimal()):
        return datetime.fromtimestamp(float(given) / 1000, UTC)
    return given


Timestamp = Annotated[datetime | None, BeforeValidator(_from_milliseconds)]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, alias_generator=to_camel, populate_by_name=True, defer_build=True)


class Page(Record, Generic[T]):
    values: list[T]
    is_last_page: bool
    next_page_start: int | None = None


class UserInfo(Record):
    """A user. Only the routes under `/admin` fill in the directory, its flags and the times."""

    name: str
    id: int = 0
    slug: str = ""
    display_name: Annotated[str, BeforeValidator(lambda text: text or "")] = ""
    email_address: str | None = None
    active: bool = True
    type: str = "NORMAL"
    directory_name: str | None = None
    deletable: bool | None = None
    mutable_details: bool | None = None
    mutable_groups: bool | None = None
    last_authentication_timestamp: Timestamp = None
    created_timestamp: Timestamp = None

    @property
    def email(self) -> str | None:
        return self.email_address

    @property
    def is_service(self) -> bool:
        """Whether it stands for an access key or a token."""
        return self.type == "SERVICE"

    def person(self) -> Person:
        return Person(
            self.id,
            Name(self.name),
            self.slug,
            self.display_name,
            self.email_address or None,
            editable=self.mutable_details is not False,
            deletable=self.deletable is not False,
            groups_editable=self.mutable_groups is not False,
            last_sign_in=self.last_authentication_timestamp,
            created=self.created_timestamp,
        )


class GroupInfo(Record):
    name: str
    deletable: bool | None = None


AnyGroup = Annotated[GroupInfo, BeforeValidator(lambda it: {"name": it} if isinstance(it, str) else it)]
"""Some routes give a group as its bare name."""


class PermissionInfo(Record):
    """A grant to one user or one group."""

    permission: Level | str = Field(union_mode="left_to_right")
    """Text only for a level that this release does not know."""
    user: UserInfo | None = None
    group: AnyGroup | None = None

    @property
    def principal(self) -> Principal:
        if self.user:
            return Principal.user(self.user.name)
        return Principal.group(self.group.name if self.group else "")


class ProjectInfo(Record):
    key: str
    id: int = 0
    name: str = ""
    description: str | None = None
    public: bool = False
    type: str = "NORMAL"
    owner: UserInfo | None = None

    @property
    def scope(self) -> Scope:
        return Scope.project(self.key)


class Link(Record):
    href: str
    name: str = ""


class Links(Record):
    clone: list[Link] = []


class RepositoryInfo(Record):
    slug: str
    project: ProjectInfo
    id: int = 0
    name: str = ""
    description: str | None = None
    public: bool = False
    forkable: bool = True
    archived: bool = False
    links: Links | None = None

    @property
    def clone_urls(self) -> dict[str, str]:
        """By protocol: "http" and "ssh"."""
        return {link.name: link.href for link in self.links.clone} if self.links else {}

    @property
    def scope(self) -> Scope:
        return Scope.repository(self.project.key, self.slug)


PlaceInfo = ProjectInfo | RepositoryInfo


class Ref(Record):
    id: str


class SshKeyInfo(Record):
    id: int
    text: str = ""
    label: str | None = None
    expiry_days: int | None = None
    created_date: Timestamp = None
    last_authenticated: Timestamp = None

    def public_key(self) -> PublicKey:
        """Text that cannot be read as a key leaves only the id to go by."""
        try:
            return PublicKey.parse(self.text, self.label, (self.id,))
        except ValueError:
            return PublicKey.numbered(self.id, self.label or "")


class AccessKeyInfo(Record):
    key: SshKeyInfo
    permission: Level | str = Field(default="", union_mode="left_to_right")


class MatcherInfo(Record):
    id: str
    type: Ref


class RuleScope(Record):
    type: str


class BranchRuleInfo(Record):
    id: int
    type: str
    matcher: MatcherInfo
    scope: RuleScope | None = None
    """Servers that are older than a project's rules leave it out."""
    users: list[UserInfo] = []
    groups: list[str] = []
    access_keys: list[AccessKeyInfo] = []

    def belongs_to(self, scope: Scope) -> bool:
        return self.scope is None or self.scope.type.lower() == scope.kind

    def rule(self) -> Rule:
        matcher = Matcher(self.matcher.type.id, self.matcher.id)
        services = tuple(user.name for user in self.users if user.is_service)
        return Rule(ANY_REF if matcher.type == ANY_REF.type else matcher, self.type, (self.id,), services)

    def exemptions(self) -> Exemptions:
        users = [Principal.user(user.name) for user in self.users if not user.is_service]
        keys = [it.key.public_key() for it in self.access_keys]
        return Exemptions(frozenset([*users, *map(Principal.group, self.groups), *keys]))


class LicenceStatus(Record):
    current_number_of_users: int = 0


class LicenceInfo(Record):
    maximum_number_of_users: int | None = None
    unlimited_number_of_users: bool = False
    status: LicenceStatus | None = None


class DirectoryInfo(Record):
    name: str
    type: str | None = None
    active: bool = True


class Directories(RootModel[list[DirectoryInfo]]):
    @model_validator(mode="before")
    @classmethod
    def _any_wrapping(cls, found: object) -> object:
        # The documentation describes a list, and types it as one object.
        return found.get("values", [found]) if isinstance(found, dict) else found


class ServerInfo(Record):
    version: str
    display_name: str = ""


class Permitted(Record):
    permitted: bool


class ErasedUser(Record):
    new_identifier: str


class ErrorItem(Record):
    message: str | None = None
    exception_name: str | None = None


class ErrorBody(Record):
    errors: list[ErrorItem] = []
