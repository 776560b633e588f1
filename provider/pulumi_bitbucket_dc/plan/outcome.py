"""What a stack manages after a run that may have made only part of its plan."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from ..model.declaration import NO_CLAIM, Claim, Declaration, Named
from ..model.errors import AccessError
from ..model.keys import PublicKey
from ..model.names import Kind, Principal
from ..model.scopes import Scope
from .changes import AnyChange, Change
from .plan import Action, GroupChange, PlaceChange, Plan, Problem, Step, UserChange
from .stale import Cause

_SHOWN = 50


@dataclass
class Outcome:
    """What became of a plan's writes. One that is in neither `made` nor `uncertain` did not happen."""

    made: set[Step] = field(default_factory=set)
    uncertain: set[Step] = field(default_factory=set)
    failures: dict[Step, str] = field(default_factory=dict)
    unconfirmed: list[AnyChange] = field(default_factory=list)
    """Removals that the server accepted, and cannot show while their users are inactive."""
    stopped: str | None = None
    """What ended the run early, other than a write of its own."""
    ids: dict[Named, int] = field(default_factory=dict)
    """Of what was created."""
    key_ids: dict[PublicKey, int] = field(default_factory=dict)
    """Of the keys that were met or added."""


def managed_after(plan: Plan, outcome: Outcome) -> Declaration:
    """Only what was applied is managed, and a removal is owed until the server shows it."""
    users, groups, ids = dict(plan.after.users), dict(plan.after.groups), {**plan.after.ids, **outcome.ids}
    unmade: dict[Scope, list[AnyChange]] = {}
    uncreated: set[Named] = set()
    for step in plan.writes:
        is_uncertain = step in outcome.uncertain
        match step:
            case UserChange(Action.CREATE, user) if step in outcome.made or is_uncertain:
                users[user.name] = replace(users[user.name], id=ids.pop(step.subject, None))
            case _ if step in outcome.made:
                pass
            case GroupChange(Action.CREATE, name) if is_uncertain:
                groups[name] = replace(groups[name], pending=True)
            case UserChange(Action.CREATE) | GroupChange(Action.CREATE):
                uncreated.add(step.subject)
            case UserChange(Action.DELETE, user):
                users.setdefault(user.name, user)
            case GroupChange(_, name):
                groups[name] = plan.before.groups[name]
            case PlaceChange():
                uncreated.update([] if is_uncertain else [step.scope])
            case UserChange():
                pass
            case _:
                unmade.setdefault(step.scope, []).append(step)
    claims = dict(plan.after.claims)
    for scope, changes in unmade.items():
        if (claim := _without_changes(plan, scope, changes, outcome)) != NO_CLAIM or scope in claims:
            claims[scope] = claim
    managed = _unless_known(Declaration(claims, users, groups, ids, plan.after.stale), uncreated, plan.before)
    return _with_ids(managed, plan) if unmade else managed


def _unless_known(managed: Declaration, uncreated: set[Named], before: Declaration) -> Declaration:
    """Forget what was not created. One that was to be created again stays deleted, with what it is owed."""
    earlier = {**before.known_ids(), **before.stale} if uncreated else {}
    deleted = {it: earlier[it] for it in uncreated if it in earlier}
    users = {name: it for name, it in managed.users.items() if Principal.user(name) not in deleted}
    managed = replace(managed, users=users).without(
        {it for it in uncreated if it.kind is not Kind.USER or it not in deleted}
    )
    return replace(managed, stale={**managed.stale, **deleted})


def intent(plan: Plan) -> Declaration:
    """What is stored before the first write: all that the run may leave on the server."""
    return managed_after(plan, Outcome(uncertain=set(plan.writes)))


def only_removals(plan: Plan) -> Plan:
    """What lowers or removes access, whatever is wrong with the rest."""
    created = plan.principals(Action.CREATE)
    # What a deleted user would get back can be taken only once the account is there again.
    waiting = [change for change in plan.changes if change.reduces and change.subject in created]
    blocked = {*waiting, *(problem.blocks for problem in plan.problems)}
    part = plan.only(lambda step: not step.stage or (step.reduction == step and step not in blocked))
    # No user is renamed, so each is addressed by the name that the server has.
    back = {new: old for old, new in plan.renames().items()}
    after, known = managed_after(plan, Outcome(made=set(part.writes))).renamed(back), plan.after.known_ids()
    names = {new.name: old.name for new, old in back.items()}
    skipped = [replace(it, message=f"Not applied: {it.message}") for it in plan.problems]
    skipped += [Problem(f"Not applied until that name is created: {change}.") for change in waiting]
    left = len(plan.steps) - len(part.steps)
    others = (
        [Problem(f"Only removals are planned. Other changes left for a full run: {left}.")] if left else []
    )
    return replace(
        part,
        changes=[it.reduction.renamed(back) for it in plan.changes if it.reduction and it not in blocked],
        problems=[],
        warnings=[*plan.warnings, *skipped, *others],
        before=plan.before.renamed(back),
        after=replace(after, stale={**after.stale, **{new: known[new] for new in back}}),
        next_names={old: names.get(new, new) for old, new in plan.next_names.items()},
    )


def is_tolerable(step: Step) -> bool:
    """Whether a run succeeds although this failed: it takes access from someone who cannot use it."""
    return isinstance(step, Change | UserChange) and step.inactive


def errors_of(plan: Plan, outcome: Outcome) -> list[str]:
    """Why the run failed, and who therefore still has access. Nothing, if it did not fail."""
    errors = _failures(outcome)
    tried = {*outcome.made, *outcome.failures, *outcome.unconfirmed}
    untried = [it.reduction for it in plan.writes if it.reduction and it not in tried]
    if errors and untried:
        errors += _first([f"Not done, so this access remains: {step}." for step in untried], "are not done")
        errors.append(
            "To make these removals by themselves, pass --removals-only (BBACCESS_REMOVALS_ONLY=true)."
        )
    elif any(step.reduces and not is_tolerable(step) for step in outcome.failures):
        errors.append("That access remains. The removal is owed, and each run tries it again.")
    return errors


def debts_of(outcome: Outcome) -> list[str]:
    causes = {it: "does not take that" for it in outcome.failures if is_tolerable(it)}
    causes.update(dict.fromkeys(outcome.unconfirmed, "accepts that, but cannot show it"))
    return [f"Owed: {step}. Bitbucket {cause} while {_sequel(step)}." for step, cause in causes.items()]


def _sequel(step: Step) -> str:
    if isinstance(step, Change) and step.absence is Cause.DELETED:
        return f"the {step.subject.kind} is deleted, and a run tries again if the name comes back"
    return "the user is inactive, and each run tries again"


def waiting_for_users(outcome: Outcome, changes: Iterable[AnyChange]) -> list[AnyChange]:
    """The removals that failed for users who can come back at any time."""
    return [it for it in changes if it in outcome.failures and it.absence is Cause.INACTIVE]


def raise_unless_done(outcome: Outcome, *, is_last_chance: bool) -> None:
    """For a caller that stores nothing of a failure. With `is_last_chance`, a debt would be forgotten."""
    errors = _failures(outcome)
    if is_last_chance:
        errors += [
            f"Cannot {change}: Bitbucket does not take that while the user is inactive. It stays in the "
            "state, and each run tries again."
            for change in waiting_for_users(
                outcome, (it for it in outcome.failures if isinstance(it, Change))
            )
        ]
    if errors:
        raise AccessError("\n".join(errors))


def _failures(outcome: Outcome) -> list[str]:
    failures = [text for step, text in outcome.failures.items() if not is_tolerable(step)]
    return _first(failures, "writes failed") + ([outcome.stopped] if outcome.stopped else [])


def _first(lines: list[str], what: str) -> list[str]:
    return lines if len(lines) <= _SHOWN else [*lines[:_SHOWN], f"{len(lines) - _SHOWN} more {what}."]


def _without_changes(plan: Plan, scope: Scope, changes: list[AnyChange], outcome: Outcome) -> Claim:
    claim, previous = plan.after.claim(scope), plan.before.claim(scope)
    entries, pending, owed = dict(claim.entries), set(), dict(claim.owed)
    for change in changes:
        subject = change.subject
        if previous.entries.get(subject) is not None:
            entries[subject] = previous.entries[subject]
        elif change in outcome.uncertain and change.after is not None:
            pending.add(subject)
        else:
            entries.pop(subject, None)
        if change.after is None and (
            change.owed or change in outcome.failures or change in outcome.unconfirmed
        ):
            owed[subject] = plan.day
    return replace(claim, entries=entries, pending=frozenset(pending), owed=owed)


def _with_ids(managed: Declaration, plan: Plan) -> Declaration:
    """What is owed is still followed by its id, and a line that was not applied still means whom it meant."""
    named = {*managed.places(), *managed.principals().difference(map(Principal.user, managed.users))}
    ids = {it: number for it, number in {**plan.before.known_ids(), **managed.ids}.items() if it in named}
    waiting = {it: number for it, number in managed.ids.items() if it not in ids}
    return replace(managed, ids=ids, stale={**waiting, **managed.stale})
