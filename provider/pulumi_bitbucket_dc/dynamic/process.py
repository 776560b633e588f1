"""The process in which the engine runs our providers."""

import os
import sys
import threading
import time


def set_up_process() -> None:
    """Call it once, before the first write. It does nothing in any process but a provider's."""
    if getattr(sys.modules["__main__"].__spec__, "name", "") == "pulumi.dynamic.__main__":
        # Pulumi shows users the traceback of every error, and our messages are all that they need.
        sys.tracebacklimit = 0
        threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """A killed engine leaves its providers running, and they must not go on writing."""
    parent = os.getppid()
    while os.getppid() == parent:
        time.sleep(0.05)
    os._exit(1)
