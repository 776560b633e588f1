"""The server's state, and the means to change it by hand: no permission checks, no request log."""

from ..levels import highest
from .branch_rules import BranchRules
from .credentials import Credentials
from .grants import Grants
from .people import People
from .projects import Projects
from .pull_requests import PullRequests
from .store import locked


class State(People, Projects, Grants, Credentials, BranchRules, PullRequests):
    """Names ignore case. A scope is written `global`, `PAY` or `PAY/ledger`.

    A name that is missing raises `LookupError`; one that is taken, `ValueError`.
    """

    @locked
    def dump(self) -> dict[tuple[str, ...], object]:
        """Every fact about access, in a form that compares with `==`."""
        facts: dict[tuple[str, ...], object] = {}
        for user in self.directory.users.values():
            facts["user", user.key] = (user.display_name, user.email)
            facts.update({("ssh-key", user.key, key.material): True for key in user.ssh_keys})
        for group in self.directory.groups.values():
            facts["group", group.key] = True
            facts.update({("member", group.key, user.key): True for user in group.members})
        scopes: list[str] = []
        for project in self.catalogue.every_project():
            scopes += map(str, [project, *project.repositories.values()])
            if project.defaults:
                facts["default", project.key] = highest(project.defaults)
        for scope in (str(self.instance), *scopes):
            facts.update({("grant", scope, who): level for who, level in self.grants(scope).items()})
        for scope in scopes:
            facts.update({("key", scope, key): level for key, level in self.access_keys(scope).items()})
            facts.update(
                {("rule", scope, *rule): frozenset(who) for rule, who in self.branch_rules(scope).items()}
            )
        return facts
