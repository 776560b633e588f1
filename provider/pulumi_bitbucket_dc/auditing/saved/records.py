"""The JSON of an audit, parsed. What format 1 lacks has a default."""

from pydantic import AwareDatetime, BaseModel, ConfigDict, PositiveInt

from ...model.names import Kind
from ..credentials import CredentialKind
from ..effective import Status
from ..findings import FindingKind
from ..gaps import Part
from ..routes import Way

FORMAT = 2


class _Row(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class QuestionRow(_Row):
    user: str | None
    scope: str | None
    dormant_days: PositiveInt
    group: str | None = None
    people_only: bool = True


class SeatsRow(_Row):
    used: int
    limit: int | None


class AccessRow(_Row):
    user: str
    scope: str
    status: Status


class FindingRow(_Row):
    kind: FindingKind
    user: str | None
    group: str | None
    scope: str | None
    message: str
    cure: str


class ScopeRow(_Row):
    scope: str
    archived: bool
    id: int | None = None


class UserRow(_Row):
    user: str
    display_name: str
    status: Status
    last_sign_in: AwareDatetime | None
    id: int | None = None


class GrantRow(_Row):
    scope: str
    kind: Way
    name: str | None
    level: str


class MembersRow(_Row):
    group: str
    users: list[str]


class InactiveRow(_Row):
    user: str
    status: Status
    grants: dict[str, str]
    groups: list[str]


class CredentialRow(_Row):
    kind: CredentialKind
    label: str
    owner: str | None
    scope: str | None
    level: str | None
    last_used: AwareDatetime | None
    expires: AwareDatetime | None


class ExemptionRow(_Row):
    scope: str
    branch: str
    rule: str
    kind: Kind
    name: str


class GapRow(_Row):
    part: Part
    user: str | None = None
    group: str | None = None
    scope: str | None = None
    cause: str | None = None


class Version(_Row):
    format: int = 1


class Document(Version):
    server: str
    caller: str
    taken: AwareDatetime
    question: QuestionRow
    seats: SeatsRow | None
    access: list[AccessRow]
    findings: list[FindingRow]
    grants: list[GrantRow]
    members: list[MembersRow]
    scopes: list[ScopeRow] = []
    users: list[UserRow] = []
    inactive: list[InactiveRow] = []
    credentials: list[CredentialRow] = []
    exemptions: list[ExemptionRow] = []
    not_seen: list[GapRow] = []
