"""The survey of keys, tokens and branch rules."""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial

from ...api.client import Client
from ...api.credential_records import TokenInfo
from ...api.errors import NotFoundError, UnexpectedAnswerError
from ...api.records import SshKeyInfo
from ...model.levels import Level
from ...model.names import Name
from ...model.scopes import Scope
from ...model.snapshot import Person
from ..credentials import Credential, CredentialKind, Exemption
from ..gaps import Gap, Part
from ..question import Question
from .queue import ReadQueue


class CredentialSurvey:
    """Adds to the queue those lists of a place or a user that the question asks for."""

    def __init__(self, client: Client, question: Question, queue: ReadQueue) -> None:
        self.credentials: list[Credential] = []
        self.exemptions: set[Exemption] = set()
        self._client, self._question, self._queue = client, question, queue
        self._users: set[Name] = set()

    def add_place(self, scope: Scope) -> None:
        if self._question.asks_for_credentials_of(None):
            self._queue.add(Gap(Part.ACCESS_KEYS, scope), partial(self._access_keys, scope))
            self._queue.add(Gap(Part.TOKENS, scope), partial(self._scope_tokens, scope))
        if not self._question.people_only:
            self._queue.add(Gap(Part.BRANCH_RULES, scope), partial(self._branch_rules, scope))

    def add_user(self, person: Person, *, deleted: bool = False) -> None:
        if person.name in self._users or not self._question.asks_for_credentials_of(person.name):
            return
        self._users.add(person.name)
        for part, read in ((Part.TOKENS, self._user_tokens), (Part.SSH_KEYS, self._ssh_keys)):
            task = partial(_unless_unknown, read, person) if deleted else partial(read, person)
            self._queue.add(Gap(part, user=person.name), task)

    def _access_keys(self, scope: Scope) -> None:
        for it in self._client.list_access_keys(scope):
            level = it.permission.short if isinstance(it.permission, Level) else it.permission or None
            self.credentials.append(_key(it.key, CredentialKind.ACCESS_KEY, None, scope, level))

    def _scope_tokens(self, scope: Scope) -> None:
        self.credentials.extend([_token(it, None, scope) for it in self._client.list_scope_tokens(scope)])

    def _branch_rules(self, scope: Scope) -> None:
        for info in self._client.list_branch_rules(scope):
            branch = str(info.rule().matcher)
            for who in info.exemptions().holders:
                self.exemptions.add(Exemption(scope, branch, info.type, who.kind, who.name))

    def _user_tokens(self, person: Person) -> None:
        # A user whom no list gives in full has no slug to go by. The guess is checked against the answer.
        tokens = self._client.list_user_tokens(person.slug or person.name.key.replace("@", "_"))
        if any(it.user and Name(it.user.name) != person.name for it in tokens):
            raise UnexpectedAnswerError("Bitbucket answered with the tokens of another user.")
        self.credentials.extend([_token(it, person.name, None) for it in tokens])

    def _ssh_keys(self, person: Person) -> None:
        for it in self._client.list_ssh_keys(person.name.text):
            self.credentials.append(_key(it, CredentialKind.SSH_KEY, person.name, None, None))


def _unless_unknown(read: Callable[[Person], None], deleted: Person) -> None:
    """To some servers a deleted user is nobody. The finding on that user says what may linger."""
    with suppress(NotFoundError):
        read(deleted)


def _token(info: TokenInfo, owner: Name | None, scope: Scope | None) -> Credential:
    last_used, expires, created = map(_utc, (info.last_authenticated, info.expiry_date, info.created_date))
    label = info.name or f"id {info.id}"
    return Credential(CredentialKind.TOKEN, label, owner, scope, info.level, last_used, expires, created)


def _key(
    info: SshKeyInfo, kind: CredentialKind, owner: Name | None, scope: Scope | None, level: str | None
) -> Credential:
    key, created, last_used = info.public_key(), _utc(info.created_date), _utc(info.last_authenticated)
    expires = None
    if info.expiry_days:
        # Without the day that it was made, this is the latest that it can be.
        expires = (created or datetime.now(UTC)) + timedelta(info.expiry_days)
    return Credential(kind, key.name.text, owner, scope, level, last_used, expires, created, key.fingerprint)


def _utc(time: datetime | None) -> datetime | None:
    if time is None:
        return None
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
