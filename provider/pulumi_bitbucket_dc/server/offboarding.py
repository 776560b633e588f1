"""Carrying out an offboarding. No failure holds back any other removal."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby

from ..api.errors import BitbucketError, NotFoundError
from ..model.errors import RefusedError
from ..model.names import Name
from ..model.scopes import ScopeKind
from ..plan.changes import MembershipChange, RuleChange
from ..plan.offboarding import Credential, Offboarding, Remainder
from ..plan.outcome import Outcome
from ..plan.plan import Plan, Step, UserChange
from ..plan.stale import Cause
from .caller import Caller
from .leaver import HIDDEN, SSH_KEY, list_credentials, slug_of
from .reader import Reader
from .writer import Writer

# A server that is down keeps each attempt waiting through all its retries.
_STOPS_OF_A_KIND = 2
_BY_HAND = "Run this again, or remove it by hand in Bitbucket."
_CURES = {
    Cause.INACTIVE: "It gives nothing while the user is inactive. Run this again if the user comes back.",
    Cause.DELETED: "Bitbucket drops it 7 days after the deletion. Do not use the name again before then.",
}


@dataclass
class Result:
    outcome: Outcome = field(default_factory=Outcome)
    deleted: set[Credential] = field(default_factory=set)
    remaining: list[Remainder] = field(default_factory=list)


def guard(reader: Reader, offboarding: Offboarding) -> None:
    who = offboarding.leaver.who
    if refusals := Caller(reader).refusals(offboarding.plan):
        raise RefusedError(refusals)
    # Its own token, or a licence that the guard cannot see, may be all that lets it in.
    if who.name == Name(reader.client.whoami()):
        raise RefusedError([f"Refusing to lock out {who}, the account in use. Run as another administrator."])


def carry_out(reader: Reader, offboarding: Offboarding) -> Result:
    """The licence goes first, which ends every other route at once. The account goes last."""
    plan, leaver, result = offboarding.plan, offboarding.leaver, Result()
    outcome, failures = result.outcome, dict[Step, str]()

    def attempt(part: Plan) -> bool:
        """Gives whether it ran to its end."""
        done = Writer(reader).apply(part)
        # A run that stops has read nothing back.
        made = set() if done.stopped else done.made
        outcome.made |= made
        outcome.failures |= done.failures
        for step in set(part.writes) - made:
            cause = done.stopped or "Bitbucket accepts that, but cannot show it."
            failures[step] = (
                done.failures.get(step) or f"Cannot {step}: {cause.removeprefix(f'Cannot {step}: ')}"
            )
        return not done.stopped

    def write(chosen: Callable[[Step], bool]) -> None:
        part = plan.only(lambda step: chosen(step) and step not in offboarding.beyond_reach)
        if attempt(part) or len(part.changes) < 2:
            return
        # What stopped it may concern one scope alone, or only the routes under /admin.
        stops: Counter[ScopeKind] = Counter()
        for scope, changes in groupby(part.changes, key=lambda it: it.scope):
            if stops[scope.kind] < _STOPS_OF_A_KIND:
                stops[scope.kind] += not attempt(Plan(list(changes)))

    # The writer stops at a stage that fails, so each stage gets a writer of its own.
    write(offboarding.gives_licence)
    _delete_credentials(reader, offboarding, result)
    write(lambda step: not (offboarding.gives_licence(step) or isinstance(step, RuleChange | UserChange)))
    write(lambda step: isinstance(step, RuleChange))
    write(lambda step: isinstance(step, UserChange))

    is_deleted = any(step in outcome.made for step in plan.users)
    if is_deleted:
        outcome.made.update(it for it in plan.changes if isinstance(it, MembershipChange))
    absence = Cause.DELETED if is_deleted else leaver.absence
    for step in plan.writes:
        if step not in outcome.made:
            cure = _CURES[absence] if absence else _cure(step)
            result.remaining.append(offboarding.beyond_reach.get(step) or Remainder(failures[step], cure))
    result.remaining += [gap for gap in leaver.gaps if not (is_deleted and gap == HIDDEN)]
    return result


def _cure(step: Step) -> str:
    if isinstance(step, MembershipChange):
        return f"If the group or the user comes from a directory, end it there. {_BY_HAND}"
    return _BY_HAND


def _delete_credentials(reader: Reader, offboarding: Offboarding, result: Result) -> None:
    client, leaver = reader.client, offboarding.leaver
    failures: dict[Credential, str] = {}
    for it in leaver.credentials:
        try:
            with suppress(NotFoundError):
                if it.kind == SSH_KEY:
                    client.delete_ssh_key(leaver.person.name.text, int(it.id))
                else:
                    client.delete_user_token(slug_of(client, leaver.person), it.id)
        except BitbucketError as error:
            failures[it] = str(error)
    for kind in dict.fromkeys(it.kind for it in leaver.credentials):
        planned = [it for it in leaver.credentials if it.kind == kind]
        try:
            listed, cause = list_credentials(client, leaver, kind), "Bitbucket still lists it."
        except BitbucketError as error:
            listed, cause = planned, f"the result cannot be read. {error}"
        result.deleted.update(set(planned).difference(listed))
        result.remaining += [Remainder(f"Cannot {it}: {failures.get(it, cause)}", _BY_HAND) for it in listed]
