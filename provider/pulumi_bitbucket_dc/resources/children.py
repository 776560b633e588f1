"""The resources that a roster becomes. Their kinds and names are stored state."""

from typing import Any
from urllib.parse import quote

from ..model.declaration import Declaration
from ..model.names import Name
from ..model.scopes import GLOBAL, Scope
from ..roster.document import grants_block, members_block, project_blocks
from ..server.run import Job

CHILD_KINDS = ("User", "Group", "GroupMembers", "GlobalAccess", "ProjectAccess")


def child_name(component: str, name: Name) -> str:
    return f"{component}/{quote(name.key, safe='@')}" if name.text else component


def child_arguments(kind: str, declared: Declaration) -> dict[Name, dict[str, Any]]:
    """The arguments of each resource of one kind, by the name of what it is about."""
    match kind:
        case "User":
            return {
                name: {
                    "name": name.text,
                    "display_name": user.display_name,
                    "email": user.email,
                    "adopt": True,
                }
                for name, user in declared.users.items()
            }
        case "Group":
            return {name: {"name": name.text, "adopt": True} for name in declared.groups}
        case "GroupMembers":
            blocks = {name: members_block(declared.claim(Scope.group(name))) for name in declared.groups}
            return {
                name: {"group": name.text, "users": block.pop("members", []), **block}
                for name, block in blocks.items()
            }
        case "GlobalAccess":
            return {GLOBAL.name: grants_block(declared.claims[GLOBAL])} if GLOBAL in declared.claims else {}
        case _:
            return {Name(key): {"project": key, **block} for key, block in project_blocks(declared).items()}


def kinds_to_record(job: Job) -> dict[str, int]:
    """The kinds whose state this job changes, each with the number of its resources."""
    before, after = job.memory.managed, job.plan.after
    # Ids and adoption are outputs, which change without any argument changing.
    outputs_differ = {"User": before.users != after.users, "Group": before.groups != after.groups}
    counts = {}
    for kind in CHILD_KINDS:
        old, new = child_arguments(kind, before), child_arguments(kind, after)
        if old != new or outputs_differ.get(kind) or not job.memory.finished:
            counts[kind] = max(len(old), len(new))
    return counts
