"""From the engine's output to one clear line for each error."""

import os
import re
from urllib.parse import unquote

from ..model.errors import AccessError
from .home import Home

_ERROR = re.compile(r"^\s*(?:stderr: )?error: (.*)")
# How the Automation API frames the output.
_LABEL = re.compile(r"^\s*(code: -?\d+$|stdout:|stderr:)")
_OURS = re.compile(r"pulumi_bitbucket_dc\.[\w.]+: |has a problem: ")
_CONTENTION = re.compile(r"the stack is currently locked|Another update is currently in progress")
_NOISE = re.compile(r"\w+ (failed|cancell?ed)|1 error occurred:|.*has a problem:|.*monitor has terminated.*")


def is_contention(output: str) -> bool:
    """Whether the engine gave way to another run, before doing anything."""
    return bool(_CONTENTION.search(output))


def explain(output: str, home: Home) -> AccessError:
    if is_contention(output):
        holder = re.search(r"created by (\S+ \(pid \d+\) at \S+)", output)
        return AccessError(
            f"The {home} is locked{f' by {holder[1]}' if holder else ''}. If another run is under way, wait "
            "for it. If that run was killed, run again with --break-lock."
        )
    if "incorrect passphrase" in output:
        return AccessError(
            f"The passphrase does not open the {home}. Set PULUMI_CONFIG_PASSPHRASE to the one that it was "
            "made with. If that was generated, unset the variable, and restore .bbaccess/passphrase."
        )
    if messages := _messages(output.rpartition("Diagnostics:")[2]):
        return AccessError(_without_backend_password("\n".join(dict.fromkeys(messages))))
    stopped = "The Pulumi engine stopped early. Run the same command again to finish."
    lines = [
        line for it in _without_backend_password(output).splitlines() if (line := _LABEL.sub("", it).strip())
    ]
    # Go's account of a crash starts with the cause, and ends in a list of calls.
    last = next(
        (line for line in lines if line.startswith(("panic:", "fatal error:"))), lines[-1] if lines else ""
    )
    return AccessError(f"{stopped} Its output ended: {last}" if last else stopped)


def _messages(report: str) -> list[str]:
    messages = []
    for first, *rest in _errors(report):
        if "pulumi_bitbucket_dc." in first:
            messages += [_OURS.split(first, maxsplit=1)[-1], *rest]
        elif not _NOISE.fullmatch(first):
            # The engine's own errors run over several lines, and can end in a traceback.
            whole = " ".join([first, *rest]).partition(" Traceback (most recent call last):")[0]
            messages.append(_OURS.split(whole.removeprefix("an unhandled error occurred: "), maxsplit=1)[-1])
    return [message for message in messages if not _NOISE.fullmatch(message)]


def _errors(report: str) -> list[list[str]]:
    """The lines of each error. A blank line ends one, unless it follows a colon."""
    errors: list[list[str]] = []
    is_open = False
    for line in map(str.strip, report.splitlines()):
        if found := _ERROR.match(line):
            errors.append([found[1]])
            is_open = True
        elif _LABEL.match(line) or line.startswith(("warning: ", "Resources:")):
            is_open = False
        elif is_open and line:
            errors[-1].append(line)
        elif is_open:
            is_open = errors[-1][-1].endswith(":")
    return errors


def _without_backend_password(text: str) -> str:
    found = re.search(r"://[^:/@]*:(.+)@|[?&]password=([^&]+)", os.environ.get("PULUMI_BACKEND_URL", ""))
    if found and (password := found[1] or found[2]):
        return text.replace(password, "***").replace(unquote(password), "***")
    return text
