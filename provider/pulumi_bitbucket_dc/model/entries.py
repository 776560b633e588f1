"""An entry of a scope is a subject with a value.

| Subject     | Value        | Is                                          |
|-------------|--------------|---------------------------------------------|
| `Principal` | `Level`      | a grant, a membership or a project's default |
| `PublicKey` | `Level`      | an access key                               |
| `Rule`      | `Exemptions` | a branch rule                               |
| `Detail`    | text or flag | a field of a project or repository          |
"""

from collections.abc import Mapping
from typing import NamedTuple

from .branches import Exemptions, Rule
from .keys import PublicKey
from .levels import Level
from .names import Kind, Name, Principal


class Detail(NamedTuple):
    field: str
    """As a roster spells it."""

    @property
    def kind(self) -> Kind:
        # The default branch is in no listing, and takes a request of its own.
        return Kind.DEFAULT_BRANCH if self == DEFAULT_BRANCH else Kind.DETAIL

    @property
    def name(self) -> Name:
        return Name(self.field)

    @property
    def is_known(self) -> bool:
        return True

    def __str__(self) -> str:
        return self.field


NAME, DESCRIPTION, PUBLIC = Detail("name"), Detail("description"), Detail("public")
FORKABLE, ARCHIVED, DEFAULT_BRANCH = Detail("forkable"), Detail("archived"), Detail("default_branch")
DETAILS = (NAME, DESCRIPTION, PUBLIC, FORKABLE, ARCHIVED, DEFAULT_BRANCH)

Subject = Principal | PublicKey | Rule | Detail
Value = Level | Exemptions | str | bool
Renames = Mapping[Principal, Principal]

_ORDER = {kind: place for place, kind in enumerate(Kind)}


def order(subject: Subject) -> tuple[int, str, str]:
    """Sort key."""
    return _ORDER[subject.kind], subject.name.key, subject.name.text


def principals_in(subject: Subject, value: Value | None) -> list[Principal]:
    """The users and groups that an entry names."""
    if isinstance(subject, Principal):
        return [] if subject.kind is Kind.DEFAULT else [subject]
    return value.principals if isinstance(value, Exemptions) else []


def keys_in(value: Value | None) -> list[PublicKey]:
    """The keys that a branch rule exempts."""
    return value.keys if isinstance(value, Exemptions) else []


def renamed(subject: Subject, renames: Renames) -> Subject:
    return renames.get(subject, subject) if isinstance(subject, Principal) else subject


def renamed_value(value: Value | None, renames: Renames) -> Value | None:
    if not isinstance(value, Exemptions):
        return value
    return Exemptions(frozenset([*(renames.get(who, who) for who in value.principals), *value.keys]))


def with_renames(entries: Mapping[Subject, Value | None], renames: Renames) -> dict[Subject, Value | None]:
    return {renamed(subject, renames): renamed_value(value, renames) for subject, value in entries.items()}
