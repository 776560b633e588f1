"""The four operations of every resource that declares grants or memberships."""

from abc import abstractmethod
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Self, TypeVar

from ..api.errors import NotPermittedError
from ..model.declaration import Claim, Declaration
from ..model.errors import RefusedError
from ..model.names import Kind, Name, Principal
from ..model.scopes import GLOBAL, Scope, moved_message
from ..model.snapshot import Snapshot
from ..plan.changes import Change, Plan
from ..plan.guards import FREE_REMOVALS, mass_removal
from ..plan.planner import NOTHING, make_plan
from .apply import apply, plan_beside_others, reconcile
from .diagnostics import notice
from .properties import Props
from .provider import Fields, Provider
from .session import Session


class ClaimFields(Fields):
    computed = frozenset({"user_ids"})

    user_ids: dict[str, int] = {}

    @abstractmethod
    def scope(self) -> Scope:
        """The scope that the resource stands or falls with."""

    @abstractmethod
    def claims(self) -> Mapping[Scope, Claim]: ...

    @abstractmethod
    def as_held(self, server: Snapshot) -> Self | None:
        """These fields with the levels that the server holds, and without what it does not."""

    def id(self) -> str:
        return str(self.scope())

    def declaration(self) -> Declaration:
        return Declaration(self.claims())

    def managed(self, url: str) -> Declaration:
        """What this state holds on the server at `url`."""
        ids = {Name(name): number for name, number in self.user_ids.items()} if self.server == url else {}
        return Declaration(self.claims(), ids=ids)

    def applied(self, outcome: Declaration) -> Self:
        return self.model_copy(
            update={"user_ids": {name.text: number for name, number in outcome.ids.items()}}
        )


class BulkFields(ClaimFields):
    undeclared: list[str] = []
    """What a refresh found that should not be there.

    It is kept apart from the declared entries, which are all that deleting the resource removes.
    """

    def differs_from(self, state: Self) -> bool:
        return super().differs_from(state) or self.undeclared != state.undeclared

    def inputs(self) -> Props:
        return {key: value for key, value in super().inputs().items() if key != "undeclared" or value}

    def held_levels(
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


C = TypeVar("C", bound=ClaimFields)


class ClaimProvider(Provider[C]):
    def make(self, run: Session, wanted: C) -> tuple[str, C]:
        return wanted.id(), wanted.applied(reconcile(run, wanted.declaration(), NOTHING))

    def observe(self, run: Session, state: C) -> C | None:
        declared = state.managed(run.settings.url)
        server = run.reader.survey(declared, declared, narrow=True)
        # A renamed user still holds the grant, and dropping it from the state would leave it there for good.
        strays = server.strays(declared.ids)
        for old, new in strays.items():
            notice(f'User "{old}" is now named "{new}".')
        server = server.with_users_renamed({new: old for old, new in strays.items()} | strays)
        if server.moved:
            raise RefusedError(moved_message(old, new) for old, new in server.moved.items())
        held = None if state.scope() in server.missing else state.as_held(server)
        if isinstance(held, BulkFields):
            held.undeclared = _removals(make_plan(declared, NOTHING, server))
        return held

    def change(self, run: Session, state: C, wanted: C) -> C:
        return wanted.applied(reconcile(run, wanted.declaration(), state.managed(run.settings.url)))

    def remove(self, run: Session, state: C) -> None:
        # Deletions come after every check, so no declaration can arrive between the plan and its writes.
        apply(run, NOTHING, state.managed(run.settings.url))

    def foresee(self, run: Session, old: C | None, wanted: C, label: str) -> Props:
        declared = wanted.declaration()
        if run.settled.holds(declared) or (old and not wanted.differs_from(old)):
            return {}
        previous = old.declaration() if old and not wanted.replaced_fields(old) else NOTHING
        if not _needs_a_look(run, declared, previous, bulk=isinstance(wanted, BulkFields)):
            return {}
        # What is missing or out of reach now may be made by another resource before this one's turn.
        with suppress(NotPermittedError):
            server = run.reader.survey(declared, previous).with_users_renamed(run.renames_due)
            plan = plan_beside_others(run, declared, previous.with_users_renamed(run.renames_due), server)
            hopeful = replace(plan, grants=[*_additions_to_come(run, plan), *plan.grants])
            if refusals := [
                *mass_removal(plan, server, run.settings.allow_removals),
                *run.standing.refusals(hopeful),
            ]:
                raise RefusedError(refusals)
            for change in plan.grants:
                if change.undeclared:
                    notice(f"{label} is exclusive, and will {change}")
            return {"removes": removals} if (removals := _removals(plan)) else {}
        return {}


def _needs_a_look(run: Session, wanted: Declaration, previous: Declaration, *, bulk: bool) -> bool:
    """Whether the preview could have a removal or a refusal to show that only the server can tell."""
    if any(claim.exclusive for claim in wanted.claims.values()) or (bulk and GLOBAL in wanted.claims):
        return True
    assumed = Snapshot()
    for scope, who, level in previous.facts():
        assumed.entries.setdefault(scope, {})[who] = level
    draft = make_plan(wanted, previous, assumed)
    return len(_removals(draft)) > FREE_REMOVALS or bool(run.standing.at_stake(draft))


def _additions_to_come(run: Session, plan: Plan) -> list[Change]:
    """What other resources declare, and a preview has not applied. The real run counts only what exists."""
    if not run.standing.at_stake(plan):
        return []
    with run.declared() as ledger:
        return [Change(scope, who, None, level) for scope, who, level in ledger.everything().facts()]


def _removals(plan: Plan) -> list[str]:
    return [
        f"{change.principal} in {change.scope.title} ({change.before.short})"
        for change in plan.grants
        if change.before and not change.after
    ]
