"""Who is calling, and how far their credentials reach."""

from dataclasses import dataclass

from werkzeug.datastructures import Authorization

from ..records import Token, User, now
from ..state import State
from . import errors

_ATTEMPTS_BEFORE_CAPTCHA = 5


@dataclass(frozen=True)
class Caller:
    user: User | None = None
    token: Token | None = None
    """An HTTP access token, which limits the user's rights. An OAuth token does not."""

    @property
    def confined(self) -> bool:
        """Whether it reaches one project or repository alone."""
        return self.token is not None and (self.token.project is not None or self.token.user.service)


def claimed_name(state: State, credentials: Authorization | None) -> str | None:
    """The name behind the credentials, without checking them."""
    if credentials is None:
        return None
    if token := state.keyring.token(credentials.token or ""):
        return token.user.name
    user = state.directory.users.get((credentials.username or "").lower())
    return user.name if user else credentials.username


def authenticate(state: State, credentials: Authorization | None) -> Caller:
    if credentials is None or credentials.type not in ("basic", "bearer"):
        return Caller()
    if credentials.type == "bearer":
        caller = _bearer(state, credentials.token or "")
    else:
        caller = _basic(state, credentials.username or "", credentials.password or "")
    if caller.user and not caller.user.service and not state.rights.is_licensed(caller.user):
        raise errors.unlicensed()
    return caller


def _bearer(state: State, secret: str) -> Caller:
    token = state.keyring.token(secret)
    if token and token.user.active and not token.expired:
        return _by_token(token)
    state.failed_sign_ins += 1
    if state.public_access:
        return Caller()
    raise errors.not_signed_in()


def _by_token(token: Token) -> Caller:
    token.last_authenticated = now()
    return Caller(token.user, None if token.oauth else token)


def _basic(state: State, name: str, password: str) -> Caller:
    if not state.basic_auth:
        raise errors.basic_auth_disabled()
    user = state.directory.users.get(name.lower())
    if user and user.disabled:
        user = None
    token = state.keyring.token(password)
    if token and token.user is user and not (token.project or token.oauth or token.expired):
        return _by_token(token)
    if user and not user.captcha and user.password == password:
        user.wrong_passwords = 0
        user.last_login = now()
        return Caller(user)

    state.failed_sign_ins += 1
    if user:
        if user.captcha:
            raise errors.locked()
        user.wrong_passwords += 1
        user.captcha = user.wrong_passwords >= _ATTEMPTS_BEFORE_CAPTCHA
    raise errors.wrong_credentials()
