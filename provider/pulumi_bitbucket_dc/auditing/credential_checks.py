"""The audit's checks on keys and tokens. One that has expired opens nothing, and is passed over."""

import shlex
from collections import defaultdict
from collections.abc import Iterator

from ..model.names import Name, listing
from .credentials import Credential, CredentialKind
from .effective import Reach, Status
from .findings import Finding, FindingKind
from .question import Question

_WRITING = ("write", "admin")
_MANY_PROJECTS = 3


def as_argument(user: Name) -> str:
    """A user's name for the end of a command."""
    # A name that starts with a dash would be read as an option.
    return ("-- " if user.text.startswith("-") else "") + shlex.quote(user.text)


def leftover_credentials(reach: Reach, question: Question) -> Iterator[Finding]:
    for it in _valid(reach):
        if it.owner and (status := reach.status(it.owner)).usable is False:
            state = "has no licence" if status is Status.UNLICENSED else f"is {status}"
            yield _about(
                it,
                FindingKind.LEFTOVER_CREDENTIAL,
                f"{it} remains, though its owner {state}.",
                "Revoke it, or it works again when the account does. "
                f"For a leaver, run: bbaccess offboard {as_argument(it.owner)}",
            )


def unused_credentials(reach: Reach, question: Question) -> Iterator[Finding]:
    for it in _valid(reach):
        since = it.last_used or it.created
        if since and (days := (reach.evidence.taken - since).days) >= question.dormant_days:
            lapse = "has not been used for" if it.last_used else "has no use on record in its"
            cure = "Revoke it, unless it is kept for something that runs more rarely."
            yield _about(it, FindingKind.UNUSED_CREDENTIAL, f"{it} {lapse} {days} days.", cure)


def unexpiring_credentials(reach: Reach, question: Question) -> Iterator[Finding]:
    for it in _valid(reach):
        if it.level in _WRITING and it.expires is None:
            cure = "Replace it with one that expires: Bitbucket cannot add an expiry afterwards."
            yield _about(
                it, FindingKind.UNEXPIRING_CREDENTIAL, f"{it} has {it.level}, and never expires.", cure
            )


def shared_keys(reach: Reach, question: Question) -> Iterator[Finding]:
    uses: defaultdict[str | None, list[Credential]] = defaultdict(list)
    for it in _valid(reach):
        if it.kind is CredentialKind.ACCESS_KEY and it.level in _WRITING:
            uses[it.fingerprint].append(it)
    for alike in uses.values():
        projects = sorted({it.scope.name for it in alike if it.scope})
        if len(projects) >= _MANY_PROJECTS:
            yield Finding.of(
                FindingKind.SHARED_KEY,
                f'Access key "{alike[0].label}" writes to {len(projects)} projects: {listing(projects, 5)}.',
                "Give each project a key of its own, and lower to read where that is enough.",
            )


def _valid(reach: Reach) -> Iterator[Credential]:
    evidence = reach.evidence
    return (it for it in evidence.credentials if it.expires is None or it.expires > evidence.taken)


def _about(credential: Credential, kind: FindingKind, message: str, cure: str) -> Finding:
    return Finding.of(kind, message, cure, user=credential.owner, scope=credential.scope)
