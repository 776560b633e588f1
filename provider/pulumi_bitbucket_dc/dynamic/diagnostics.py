"""How a provider's notices and failures reach the user."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from pulumi import dynamic
from pydantic_core import ErrorDetails

from ..model.errors import AccessError
from ..model.fields import reason
from ..model.names import printable
from . import session
from .session import Session


def notice(message: str) -> None:
    """The engine shows a provider's standard error among its diagnostics, with or without --diff."""
    print(printable(message), file=sys.stderr, flush=True)


def failures(reasons: list[str]) -> list[dynamic.CheckFailure]:
    # Naming the property would make the engine print its whole value before the reason.
    return [dynamic.CheckFailure("", printable(text)) for text in reasons]


@contextmanager
def plain_errors() -> Iterator[None]:
    """Let an error out as its message alone, without the causes that led to it."""
    try:
        yield
    except AccessError as error:
        raise AccessError("\n".join(map(printable, str(error).split("\n")))) from None


@contextmanager
def writing() -> Iterator[Session]:
    run = session.current()
    try:
        with plain_errors():
            yield run
    except Exception:
        run.has_failed = True
        raise


@contextmanager
def removing() -> Iterator[Session]:
    run = session.current()
    with plain_errors():
        # Under --continue-on-error the engine skips what depends on a failure, unchecked, and still deletes.
        if run.has_failed:
            raise AccessError("Nothing is removed in a run where something else has failed. Fix that first.")
        yield run


def describe(error: ErrorDetails) -> str:
    path = ".".join(str(step) for step in error["loc"] if step != "[key]")
    return f"{path}: {reason(error)}" if path else reason(error)
