"""Access to Bitbucket Data Center as code.

The names are imported on first use, so that the command, the client and the sandbox do not pay for
importing Pulumi.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .dynamic.process import keep_engine_off_proxy as _keep_engine_off_proxy

if TYPE_CHECKING:
    from .api.client import Client as Client
    from .api.errors import BitbucketError as BitbucketError
    from .auditing.audit import Audit as Audit
    from .auditing.run import audit as audit
    from .model.errors import AccessError as AccessError
    from .model.errors import RefusedError as RefusedError
    from .model.levels import Level as Level
    from .resources.access import GlobalAccess as GlobalAccess
    from .resources.access import ProjectAccess as ProjectAccess
    from .resources.access import RepoAccess as RepoAccess
    from .resources.access_key import AccessKey as AccessKey
    from .resources.branch_rule import BranchRule as BranchRule
    from .resources.group import Group as Group
    from .resources.lookups import get_group as get_group
    from .resources.lookups import get_groups as get_groups
    from .resources.lookups import get_members as get_members
    from .resources.lookups import get_permissions as get_permissions
    from .resources.lookups import get_repositories as get_repositories
    from .resources.lookups import get_user as get_user
    from .resources.lookups import get_users as get_users
    from .resources.memberships import GroupMembers as GroupMembers
    from .resources.memberships import GroupMembership as GroupMembership
    from .resources.permissions import GlobalPermission as GlobalPermission
    from .resources.permissions import ProjectPermission as ProjectPermission
    from .resources.permissions import RepoPermission as RepoPermission
    from .resources.project import Project as Project
    from .resources.repository import Repository as Repository
    from .resources.roster import Roster as Roster
    from .resources.team import Team as Team
    from .resources.user import User as User
else:
    _EXPORTS = {
        "auditing.run": "audit",
        "api.client": "Client",
        "api.errors": "BitbucketError",
        "auditing.audit": "Audit",
        "model.errors": "AccessError RefusedError",
        "model.levels": "Level",
        "resources.access": "GlobalAccess ProjectAccess RepoAccess",
        "resources.access_key": "AccessKey",
        "resources.branch_rule": "BranchRule",
        "resources.group": "Group",
        "resources.lookups": (
            "get_group get_groups get_members get_permissions get_repositories get_user get_users"
        ),
        "resources.memberships": "GroupMembers GroupMembership",
        "resources.permissions": "GlobalPermission ProjectPermission RepoPermission",
        "resources.project": "Project",
        "resources.repository": "Repository",
        "resources.roster": "Roster",
        "resources.team": "Team",
        "resources.user": "User",
    }
    _HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*globals(), *__all__]


# An inline program's connection to the engine is open before the program uses any name of ours.
_keep_engine_off_proxy()
