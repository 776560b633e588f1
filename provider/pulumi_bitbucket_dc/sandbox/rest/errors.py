"""Bitbucket's refusals."""

_PACKAGE = "com.atlassian.bitbucket"
_NOT_PERMITTED = "You are not permitted to access this resource"


class ApiError(Exception):
    def __init__(
        self,
        status: int,
        message: str,
        exception: str | None = None,
        *,
        context: str | None = None,
        location: str | None = None,
    ) -> None:
        super().__init__(message)
        self.status = status
        self.location = location
        self.body: object = {"errors": [{"context": context, "message": message, "exceptionName": exception}]}


def moved(kind: str, name: str, location: str) -> ApiError:
    exception = f"{_PACKAGE}.{kind}.{kind.title()}MovedException"
    return ApiError(307, f"{kind.title()} {name} has moved.", exception, location=location)


def invalid(field: str | None, message: str) -> ApiError:
    return ApiError(400, message, context=field)


def not_permitted() -> ApiError:
    return ApiError(401, _NOT_PERMITTED, f"{_PACKAGE}.AuthorisationException")


def not_signed_in() -> ApiError:
    exception = "com.atlassian.plugins.rest.api.security.exception.AuthenticationRequiredException"
    return ApiError(401, _NOT_PERMITTED, exception)


def wrong_credentials() -> ApiError:
    exception = f"{_PACKAGE}.auth.IncorrectPasswordAuthenticationException"
    return ApiError(401, "Authentication failed: wrong user name or password.", exception)


def locked() -> ApiError:
    exception = f"{_PACKAGE}.auth.CaptchaRequiredAuthenticationException"
    return ApiError(401, "CAPTCHA required: too many wrong passwords have locked this account.", exception)


def unlicensed() -> ApiError:
    exception = f"{_PACKAGE}.auth.NoAccessAuthenticationException"
    return ApiError(401, "This account has no licence to use Bitbucket.", exception)


def basic_auth_disabled() -> ApiError:
    error = ApiError(403, "Basic Authentication has been disabled on this instance.")
    error.body = {"message": str(error)}
    return error


def forbidden(message: str) -> ApiError:
    return ApiError(403, message, f"{_PACKAGE}.ForbiddenException")


def out_of_seats(seats: int) -> ApiError:
    message = f"This would exceed the license limit of {seats} users."
    return ApiError(403, message, f"{_PACKAGE}.license.LicenseLimitException")


def missing(kind: str, name: str) -> ApiError:
    """`kind` is `user`, `group`, `project` or `repository`."""
    exception = f"{_PACKAGE}.{'user' if kind == 'group' else kind}.NoSuch{kind.title()}Exception"
    return ApiError(404, f"{kind.title()} {name} does not exist.", exception)


def missing_entity(message: str) -> ApiError:
    return ApiError(404, message, f"{_PACKAGE}.NoSuchEntityException")


def missing_access_key(key_id: int) -> ApiError:
    """One bare item, with no `errors` array."""
    error = ApiError(404, f"The key {key_id} has no access here.")
    error.body = {"context": None, "message": str(error), "exceptionName": None}
    return error


def conflict(message: str) -> ApiError:
    return ApiError(409, message, f"{_PACKAGE}.IntegrityException")


def archived(repository: object) -> ApiError:
    exception = f"{_PACKAGE}.repository.RepositoryArchivedException"
    return ApiError(409, f"The repository {repository} is archived.", exception)


def lock_out(status: int) -> ApiError:
    message = "This would lower your own permission level."
    return forbidden(message) if status == 403 else conflict(message)
