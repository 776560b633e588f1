"""From the engine's output to one clear line for each error."""

import os
import re
from urllib.parse import unquote

from ..model.errors import AccessError
from .home import Home

_ERROR = re.compile(r"^\s*(?:stderr: )?error: (.*)")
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
    ending = " ".join(_without_backend_password(output).strip().removesuffix("stderr:").split()[-30:])
    return AccessError(
        f"The Pulumi engine stopped early. Run the same command again to finish. Its output ended: {ending}"
    )


def _messages(report: str) -> list[str]:
    messages, within_ours = [], False
    for line in report.splitlines():
        if found := _ERROR.match(line):
            within_ours = "pulumi_bitbucket_dc." in line
            messages.append(_OURS.split(found[1], maxsplit=1)[-1])
        elif within_ours := within_ours and bool(line.strip()):
            messages.append(line.strip())
    return [message for message in messages if not _NOISE.fullmatch(message)]


def _without_backend_password(text: str) -> str:
    found = re.search(r"://[^:/@]*:(.+)@|[?&]password=([^&]+)", os.environ.get("PULUMI_BACKEND_URL", ""))
    if found and (password := found[1] or found[2]):
        return text.replace(password, "***").replace(unquote(password), "***")
    return text
