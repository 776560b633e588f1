"""The commands that need no Bitbucket server."""

import signal
import sys
import time
from contextlib import ExitStack, suppress
from typing import Annotated

import typer

from ..model.errors import AccessError
from . import terminal


def sandbox(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 7990,
    empty: Annotated[
        bool, typer.Option("--empty", help="A fresh install, without the sample company.")
    ] = False,
) -> None:
    """Run a stand-in for Bitbucket on loopback, until Ctrl-C."""
    from ..sandbox import Sandbox

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        try:
            server = stack.enter_context(Sandbox(empty=empty, port=port))
        except OSError as error:
            raise AccessError(
                f"Cannot listen on port {port}: {error.strerror}. Pass another --port."
            ) from None
        terminal.say(
            "The sandbox is a stand-in, not Bitbucket, and forgets everything when it stops. To use it:"
        )
        line = "$env:{}='{}'\n" if sys.platform == "win32" else "export {}={}\n"
        terminal.emit("".join(line.format(*setting) for setting in server.env.items()))
        # On Windows, Ctrl-C ends a sleep and no other kind of wait.
        while True:
            time.sleep(3600)


def engine() -> None:
    """Print the path of the Pulumi engine, installing it if needed."""
    from ..stack.engine import find_engine

    terminal.emit(f"{find_engine(terminal.say)}\n")


def demo() -> None:
    """Take the tour: onboard a team on the sandbox, with the real engine."""
    from .tour import take_tour

    take_tour()
