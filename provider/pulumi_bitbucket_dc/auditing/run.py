"""The audit, as a function."""

from contextlib import nullcontext
from dataclasses import replace

from ..api.client import Client
from ..api.errors import NoSuchUserError
from ..model.names import suggestion
from ..server.reader import Reader
from .audit import Audit
from .evidence import DORMANT_DAYS, Question
from .reading import read_evidence


def audit(
    client: Client | None = None,
    *,
    user: str | None = None,
    project: str | None = None,
    repo: str | None = None,
    dormant_days: int = DORMANT_DAYS,
    expand: bool = False,
) -> Audit:
    """Who can do what, and why. It needs no roster, state or engine, and sends only GETs.

    `user`, `project` (a key) and `repo` ("KEY/slug") narrow the question, alone or together. With none of
    them the answer is grants and members, unless `expand` asks for every user on every repository.
    Without a `client`, the settings come from the environment.
    """
    question = Question.parse(user, project, repo, dormant_days, expand)
    with nullcontext(client) if client else Client() as connected:
        reader = Reader(connected)
        evidence = read_evidence(reader, question)
        answer = Audit(evidence, question)
        name = question.user
        if name is None or name in answer.reach.people or name in answer.reach.deleted:
            return answer
        if connected.is_deleted(name.text):
            return Audit(replace(evidence, deleted={name}), question)
        if evidence.server.users is None:
            return answer
        hint = suggestion(name, reader.directory.users.everything())
        raise NoSuchUserError(f'Cannot audit: there is no user "{name}".{hint}')
