"""What can go wrong with a request, and what to do about it."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..model.errors import AccessError
from ..model.scopes import Scope


class SettingsError(AccessError):
    """A setting is missing or malformed."""


class BitbucketError(AccessError):
    """A request failed."""

    status: int | None = None
    exception_name: str | None = None
    after_lost_answer = False
    """An earlier attempt at the same request got no clear answer, and may have taken effect."""


class AuthenticationError(BitbucketError):
    """Bitbucket did not accept the credentials."""


class BasicAuthDisabledError(AuthenticationError):
    """The server takes no passwords over REST."""


class NotPermittedError(BitbucketError):
    """The caller is known, and may not do this."""


class TokenNotAllowedError(NotPermittedError):
    """A token was refused under `/admin`."""


class LicenceFullError(BitbucketError):
    """The change needs a licence seat, and there is none."""


class InvalidRequestError(BitbucketError):
    """Bitbucket refused a value."""


class ConflictError(BitbucketError):
    """The object exists already, or the change would lower the caller's rights."""


class NotFoundError(BitbucketError):
    """Bitbucket itself said that something does not exist."""


class NoSuchUserError(NotFoundError):
    """There is no such user."""


class NoSuchGroupError(NotFoundError):
    """There is no such group."""


class NoSuchProjectError(NotFoundError):
    """There is no such project."""


class NoSuchRepositoryError(NotFoundError):
    """There is no such repository."""


class MovedError(BitbucketError):
    """A project or repository has a new key or slug."""

    def __init__(self, message: str, to: Scope) -> None:
        super().__init__(message)
        self.to = to


class UnavailableError(BitbucketError):
    """The server could not be reached, or stayed busy for too long."""


class UnexpectedAnswerError(BitbucketError):
    """The answer was not Bitbucket's REST API speaking: a login page, a redirect, a bare 404."""


@contextmanager
def explained(attempt: str) -> Iterator[None]:
    """Begin the message of a failed request with what was being done."""
    try:
        yield
    except BitbucketError as error:
        error.args = (f"Cannot {attempt}: {error}",)
        raise
