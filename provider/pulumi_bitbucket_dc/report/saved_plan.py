"""A plan saved for later: what was reviewed, to be held against the plan of the day on which it is applied.

Nothing in the file is ever sent to the server. Later releases must read version 1.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, NonNegativeInt, ValidationError

from ..api.settings import Settings
from ..model.branches import Exemptions
from ..model.declaration import Named
from ..model.entries import principals_in
from ..model.errors import AccessError
from ..model.keys import PublicKey
from ..model.names import Principal
from ..model.scopes import Scope
from ..plan.changes import AnyChange, GrantChange, Reason
from ..plan.plan import Action, Plan
from ..server.job import Job
from .plan import LOOKS, Row, entry_rows, sections

_MAKE_ANOTHER = "Make one with `bbaccess preview --out`; a preview that fails or is refused saves none."


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, defer_build=True)


class Flags(_Model):
    """Those that shaped the plan. All but the first are settings."""

    changed_only: bool = False
    removals_only: bool = False
    accept: tuple[str, ...] = ()
    allow_removals: NonNegativeInt = 0
    delete_adopted: bool = False
    server_moved: bool = False

    @classmethod
    def of(cls, settings: Settings, *, changed_only: bool) -> Self:
        return cls(changed_only=changed_only, **settings.model_dump(include=set(cls.model_fields)))

    def settings(self) -> dict[str, object]:
        return self.model_dump(exclude={"changed_only"}, exclude_defaults=True)

    def __str__(self) -> str:
        words = []
        for name, value in self.model_dump(exclude_defaults=True).items():
            flag = f"--{name.replace('_', '-')}"
            values = value if isinstance(value, tuple) else [value]
            words += [flag if it is True else f"{flag} {it}" for it in values]
        return " ".join(words)


class SavedChange(_Model):
    """A row of the plan's JSON, without the reason: wording may change, and so may why a removal is due."""

    action: Literal["add", "change", "remove", "adopt", "release"]
    type: str
    scope: str | None
    kind: str
    name: str
    before: str | None
    after: str | None
    keys: tuple[str, ...] = ()
    """The fingerprints behind the labels."""
    until: date | None = None

    @classmethod
    def of(cls, row: Row, keys: tuple[str, ...] = ()) -> Self:
        return cls(keys=keys, **{it: value for it, value in vars(row).items() if it in cls.model_fields})

    def __str__(self) -> str:
        where = f"{self.scope}:" if self.scope not in (None, self.name) else ""
        values = " -> ".join(filter(None, [self.before, self.after]))
        words = [LOOKS[self.action][0], where, self.kind, self.name, values, *self.keys]
        words += [f"until {self.until}"] if self.until else []
        return " ".join(filter(None, words))


class _Header(BaseModel):
    format: Literal["bbaccess-plan"]
    version: int


class SavedPlan(_Model):
    format: Literal["bbaccess-plan"]
    version: Literal[1]
    server: str
    stack: str
    caller: str
    day: date
    """These two are for the reader. Another account may apply the plan, on another day."""
    flags: Flags
    changes: tuple[SavedChange, ...]
    ids: dict[str, int]
    """Of the users, projects and repositories that the changes name, where the caller saw them."""

    @classmethod
    def of(cls, job: Job, stack: str, flags: Flags) -> Self:
        plan = _whoever_applies(job)
        objects = (row for _, rows in sections(replace(plan, changes=[])) for row in rows)
        entries = (SavedChange.of(row, _fingerprints(change)) for change, row in entry_rows(plan))
        known = plan.before.known_ids() | plan.after.known_ids()
        return cls(
            format="bbaccess-plan",
            version=1,
            server=job.url,
            stack=stack,
            caller=job.caller,
            day=plan.day,
            flags=flags,
            changes=(*map(SavedChange.of, objects), *entries),
            ids={_title(it): known[it] for it in _named(plan) if known.get(it)},
        )

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            content = path.read_bytes()
        except OSError as error:
            raise AccessError(f"Cannot read the plan {path}: {error.strerror}. {_MAKE_ANOTHER}") from None
        try:
            if (version := _Header.model_validate_json(content).version) > 1:
                raise AccessError(
                    f"{path} is a plan of version {version}, from a later release. Upgrade "
                    "pulumi-bitbucket-dc, or save the plan again with this release."
                )
            return cls.model_validate_json(content)
        except ValidationError:
            raise AccessError(f"{path} is not a saved plan, or is damaged. {_MAKE_ANOTHER}") from None

    def write(self, path: Path) -> None:
        path.write_text(self.model_dump_json(indent=2) + "\n", encoding="utf-8")

    def differences(self, today: "SavedPlan") -> list[str]:
        """Lines that show how today's plan departs from this one. None: it is the same."""
        facts = [
            ("The server", self.server, today.server),
            ("The stack", self.stack, today.stack),
            *((f"The id of {it}", number, today.ids.get(it, number)) for it, number in self.ids.items()),
        ]
        lines = [f"{what} was {then}, and is {now} today." for what, then, now in facts if then != now]
        for heading, these, others in (
            (f"Only in the saved plan, of {self.day}:", self.changes, set(today.changes)),
            ("Only in today's plan:", today.changes, set(self.changes)),
        ):
            if only := [f"  {change}" for change in these if change not in others]:
                lines += [heading, *only]
        return lines


def _whoever_applies(job: Job) -> Plan:
    """The plan as if nobody became the administrator of a project by creating it."""
    plan, creator = job.plan, Principal.user(job.caller)
    changes = [it for it in plan.changes if it.reason is not Reason.CREATOR]
    for scope in (it.scope for it in plan.places if it.action is Action.CREATE and not it.scope.slug):
        declared = plan.after.claim(scope).levels.items()
        changes += [
            GrantChange(scope, who, None, level) for who, level in declared if level and who == creator
        ]
    return replace(plan, changes=changes)


def _fingerprints(change: AnyChange) -> tuple[str, ...]:
    keys = [change.subject] if isinstance(change.subject, PublicKey) else []
    keys += change.after.keys if isinstance(change.after, Exemptions) else []
    return tuple(sorted(key.fingerprint for key in keys))


def _named(plan: Plan) -> Iterator[Named]:
    yield from (it.subject for it in plan.users)
    yield from (scope for it in plan.places for scope in it.scope.lineage)
    for change in plan.changes:
        yield change.scope
        yield from principals_in(change.subject, change.after)


def _title(named: Named) -> str:
    return named.title if isinstance(named, Scope) else f'{named.kind} "{named.name.key}"'
