"""The audit, as a function."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from ..api.client import Client
from ..api.errors import NoSuchGroupError, NoSuchUserError
from ..model.names import Principal, suggestion
from ..model.scopes import GLOBAL
from ..server.reader import Reader
from .audit import Audit
from .comparing import compare
from .question import DORMANT_DAYS, Question
from .reading.audit import read_evidence
from .reading.queue import Progress
from .saved.loading import SavedAudit, SavedAuditError, load
from .saved.narrowing import caveats, evidence_for, require_names, with_filters_of
from .saved.renaming import Renames


def audit(
    client: Client | None = None,
    *,
    user: str | None = None,
    group: str | None = None,
    project: str | None = None,
    repo: str | None = None,
    dormant_days: int | None = None,
    expand: bool = False,
    people_only: bool = False,
    from_file: str | Path | None = None,
    since: str | Path | None = None,
    progress: Progress | None = None,
) -> Audit:
    """Who can do what, and why. It needs no roster, state or engine, and sends only GETs.

    `user`, `group`, `project` (a key) and `repo` ("KEY/slug") narrow the question, alone or together. With
    none of them the answer is grants and members, unless `expand` asks for every user on every repository.
    `people_only` leaves out keys, tokens and branch rules. `from_file` is a JSON audit to answer from in
    place of a server, and `since` is one to compare with, which fills in the answer's `changes`.
    Without a `client`, the settings come from the environment.
    """
    asked = replace(
        Question.parse(user, group, project, repo),
        dormant_days=DORMANT_DAYS if dormant_days is None else dormant_days,
        expand=expand,
        people_only=people_only,
    )
    source, earlier = (None if path is None else load(Path(path)) for path in (from_file, since))
    files, question = [it for it in (source, earlier) if it], asked
    # The narrowest comes first, so that a repository's audit can be compared with its project's.
    for saved in sorted(files, key=lambda it: not (it.question.scope and it.question.scope.slug)):
        question = with_filters_of(saved, question)
    may_be_gone = earlier is not None and _had_access(earlier, question)
    if source:
        answer = _from_file(source, question, dormant_days, may_be_gone)
    else:
        with nullcontext(client) if client else Client() as connected:
            answer = _from_server(Reader(connected), question, progress, may_be_gone)
    answer.notes = [note for saved in files for note in caveats(asked, saved)]
    if earlier:
        renames = Renames(earlier.evidence, answer.evidence)
        before = Audit(evidence_for(replace(earlier, evidence=renames.applied()), question), question)
        answer.changes = compare(before, answer)
        answer.notes += [*_mismatches(before, answer), *renames.notes()]
    return answer


def _from_file(saved: SavedAudit, question: Question, dormant_days: int | None, may_be_gone: bool) -> Audit:
    then = saved.question.dormant_days
    if dormant_days not in (None, then):
        raise SavedAuditError(
            f"{saved.path} counts {then} days as dormant, and cannot answer for {dormant_days}. "
            "Leave that option out, or audit the server."
        )
    question = replace(question, dormant_days=then)
    if not may_be_gone:
        require_names(question, saved)
    return Audit(evidence_for(saved, question), question)


def _from_server(reader: Reader, question: Question, progress: Progress | None, may_be_gone: bool) -> Audit:
    answer = Audit(read_evidence(reader, question, progress), question)
    reach, server, user, group = answer.reach, answer.evidence.server, question.user, question.group
    if may_be_gone:
        return answer
    if user and user in server.services:
        raise NoSuchUserError(
            f'Cannot audit: "{user}" stands for a key or token. Ask for its repository or project.'
        )
    if user and server.users is not None and user not in reach.people and user not in reach.absent:
        hint = suggestion(user, reader.directory.users.everything())
        if GLOBAL in server.unseen:
            hint += " The caller may not see whether one of that name is disabled or deleted."
        raise NoSuchUserError(f'Cannot audit: there is no user "{user}".{hint}')
    if (
        group
        and server.lacks(Principal.group(group))
        and not any(it.is_through(group) for it in reach.lingering)
    ):
        raise NoSuchGroupError(
            f'Cannot audit: there is no group "{group}".{suggestion(group, server.groups or ())}'
        )
    return answer


def _had_access(earlier: SavedAudit, question: Question) -> bool:
    """If so, to be gone since is an answer, and no slip in a name."""
    return question.is_filtered and any(Audit(evidence_for(earlier, question), question).rows())


def _mismatches(before: Audit, after: Audit) -> list[str]:
    then, now = before.evidence, after.evidence
    doubts = {
        f"The earlier audit is of {then.url}, and the later of {now.url}.": then.url != now.url,
        "The audit of --since is the newer one, so gains and losses are reversed.": then.taken > now.taken,
    }
    return [doubt for doubt, holds in doubts.items() if holds]
