"""The four operations of every resource that declares entries of a scope."""

from abc import abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Self

from ..api.errors import NotPermittedError
from ..model.declaration import NOTHING, Claim, Declaration, Named
from ..model.entries import Subject
from ..model.errors import RefusedError
from ..model.fields import KeyText, SlugText
from ..model.levels import Level
from ..model.names import Kind, Name, Principal
from ..model.scopes import GLOBAL, Scope, moved_message
from ..model.snapshot import Snapshot
from ..plan.changes import GrantChange, Reason, kind_of
from ..plan.guards import FREE_REMOVALS, mass_removal
from ..plan.match_places import match_places
from ..plan.plan import Plan
from ..plan.planner import make_plan
from ..plan.request import Request
from ..server.survey import survey
from ..state.manifest import dump_manifest, load_manifest
from .apply import Applied, apply, plan_beside_others, remove
from .diagnostics import notice
from .moves import followed, ids_of
from .properties import Props
from .provider import Properties
from .session import Session


class ClaimProperties(Properties):
    computed = frozenset({"user_ids", "place_ids", "owed"})

    user_ids: dict[str, int] = {}
    place_ids: dict[str, int] | None = None
    owed: str | None = None
    """A manifest of the removals that the server refused while their users were inactive."""

    @abstractmethod
    def scope(self) -> Scope:
        """The scope that the resource stands or falls with."""

    @abstractmethod
    def claims(self) -> Mapping[Scope, Claim]: ...

    @abstractmethod
    def as_actual(self, server: Snapshot) -> Self | None:
        """These properties with the values that the server holds, and without what it does not."""

    def id(self) -> str:
        return str(self.scope())

    def declaration(self) -> Declaration:
        return Declaration(self.claims())

    def managed(self, run: Session, desired: Declaration) -> Declaration:
        """What this state holds, wherever its projects and repositories are now."""
        users, places = (self.user_ids, self.place_ids) if self.server == run.settings.url else ({}, {})
        ids: dict[Named, int] = {Principal.user(name): number for name, number in users.items()}
        managed = Declaration(self.claims(), ids=ids)
        managed = load_manifest(self.owed) | managed if self.owed else managed
        return followed(run, managed, places, desired) if places else managed

    def diff(self, run: Session, state: Self) -> tuple[bool, list[str]]:
        return self.differs_from(state) or bool(state.owed), self.replaced_fields(state)

    def create(self, run: Session) -> tuple[str, Self]:
        return self.id(), self.as_state(run, apply(run, self.declaration(), NOTHING))

    def read(self, run: Session) -> Self | None:
        declared = self.declaration()
        declared = replace(declared, ids=self.managed(run, declared).ids)
        _, server = survey(run.lists, Request(declared, declared), narrow=True)
        if server.moved:
            raise RefusedError(moved_message(old, new) for old, new in server.moved.items())
        # A renamed or inactive user still holds the grant. Dropped from the state, it would stay for good.
        renames = server.renames(declared.ids)
        for old, new in renames.items():
            notice(f'User "{old.name}" is now named "{new.name}".')
        server = server.renamed({new: old for old, new in renames.items()} | renames)
        for scope, who, level in declared.facts() if server.inactive else ():
            if isinstance(who, Principal) and isinstance(level, Level) and server.is_inactive(who):
                server.entries.setdefault(scope, {})[who] = server.lingering.get(scope, {}).get(who, level)
        actual = None if self.scope() in server.missing else self.as_actual(server)
        if isinstance(actual, BulkProperties):
            actual.undeclared = _removals(_draft(declared, NOTHING, server))
        if actual and self.place_ids and self.server == run.settings.url:
            actual.place_ids = self.place_ids | ids_of(run, declared.claims.keys() - server.missing)
        return actual

    def update(self, run: Session, state: Self) -> Self:
        desired = self.declaration()
        return self.as_state(run, apply(run, desired, state.managed(run, desired)))

    def delete(self, run: Session) -> None:
        remove(run, self.managed(run, NOTHING))

    def as_state(self, run: Session, applied: Applied) -> Self:
        managed, owed, _ = applied
        ids = {who.name.text: number for who, number in managed.ids.items() if who.kind is Kind.USER}
        places = ids_of(run, {**managed.claims, **owed.claims}) or None
        debts = dump_manifest(owed) if owed.claims else None
        return self.model_copy(update={"user_ids": ids, "place_ids": places, "owed": debts})

    def preview(self, run: Session, old: Self | None, label: str) -> Props:
        if old and not self.differs_from(old):
            return {}
        declared = self.declaration()
        previous = old.declaration() if old and not self.replaced_fields(old) else NOTHING
        if not _needs_a_look(run, declared, previous, bulk=isinstance(self, BulkProperties)):
            return {}
        # What is missing or out of reach now may be made by another resource before this one's turn.
        with suppress(NotPermittedError):
            server = survey(run.reader, Request(declared, previous))[1].renamed(run.renames_due)
            plan = plan_beside_others(run, declared, previous.renamed(run.renames_due), server)
            hopeful = replace(plan, changes=[*_additions_to_come(run, plan), *plan.changes])
            if refusals := [
                *mass_removal(plan, server, run.settings.allow_removals),
                *run.caller.refusals(hopeful),
            ]:
                raise RefusedError(refusals)
            for change in plan.changes:
                if change.reason is Reason.EXCLUSIVE:
                    notice(f"{label} is exclusive, and will {change}")
            return {"removes": removals} if (removals := _removals(plan)) else {}
        return {}


class PlaceEntryProperties(ClaimProperties):
    """One entry of a project, or of one of its repositories."""

    project: KeyText
    repository: SlugText | None = None

    @abstractmethod
    def subject(self) -> Subject: ...

    def scope(self) -> Scope:
        key, slug = self.project, self.repository
        return Scope.repository(key, slug) if slug else Scope.project(key)

    def replaced_fields(self, state: Self) -> list[str]:
        is_same = (self.scope(), self.subject()) == (state.scope(), state.subject())
        return [] if is_same else [it for it in self.identity if getattr(self, it) != getattr(state, it)]


class BulkProperties(ClaimProperties):
    undeclared: list[str] = []
    """What a refresh found that should not be there.

    It is kept apart from the declared entries, which are all that deleting the resource removes.
    """

    def differs_from(self, state: Self) -> bool:
        return super().differs_from(state) or self.undeclared != state.undeclared

    def inputs(self) -> Props:
        return {key: value for key, value in super().inputs().items() if key != "undeclared" or value}

    def actual_levels(
        self, server: Snapshot, scope: Scope, **maps: Mapping[str, str]
    ) -> dict[str, dict[str, str]]:
        """The `users` and `groups` maps with the server's levels, under their declared spelling."""
        held = server.at(scope)
        return {
            field: {
                name: level.value
                for name in declared
                if (level := held.get(Principal(Kind(field.removesuffix("s")), Name(name))))
            }
            for field, declared in maps.items()
        }


def _draft(desired: Declaration, previous: Declaration, server: Snapshot) -> Plan:
    return make_plan(match_places(Request(desired, previous), server), server)


def _needs_a_look(run: Session, desired: Declaration, previous: Declaration, *, bulk: bool) -> bool:
    """Whether the preview could have a removal or a refusal to show that only the server can tell."""
    if any(claim.exclusive for claim in desired.claims.values()) or (bulk and GLOBAL in desired.claims):
        return True
    if previous is NOTHING:
        return False
    assumed = {
        scope: {who: it for who, it in claim.levels.items() if it} for scope, claim in previous.claims.items()
    }
    draft = _draft(desired, previous, Snapshot(assumed))
    return len(_removals(draft)) > FREE_REMOVALS or bool(run.caller.at_stake(draft))


def _additions_to_come(run: Session, plan: Plan) -> list[GrantChange]:
    """What other resources declare, and a preview has not applied. The real run counts only what exists."""
    if not run.caller.at_stake(plan):
        return []
    with run.declared() as declarations:
        changes = [
            kind_of(scope, it)(scope, it, None, value)
            for scope, it, value in declarations.everything().facts()
        ]
    return [change for change in changes if isinstance(change, GrantChange)]


def _removals(plan: Plan) -> list[str]:
    return [
        f"{change.subject} in {change.scope.title} ({change.before.short})"
        for change in plan.grants
        if change.before and not change.after and not (change.inactive and change.reason is Reason.DECLARED)
    ]
