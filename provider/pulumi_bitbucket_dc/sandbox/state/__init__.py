"""The server's state, and the means to change it by hand: no permission checks, no request log."""

from ..levels import highest
from ..records import Scope
from .credentials import Credentials
from .grants import Grants
from .people import People
from .projects import Projects
from .store import locked


class State(People, Projects, Grants, Credentials):
    """Names ignore case. A scope is written `global`, `PAY` or `PAY/ledger`.

    A name that is missing raises `LookupError`; one that is taken, `ValueError`.
    """

    @locked
    def dump(self) -> dict[tuple[str, ...], object]:
        """Every fact about access, in a form that compares with `==`."""
        facts: dict[tuple[str, ...], object] = {}
        for user in self.directory.users.values():
            facts["user", user.key] = (user.display_name, user.email)
        for group in self.directory.groups.values():
            facts["group", group.key] = True
            facts.update({("member", group.key, user.key): True for user in group.members})
        scopes: list[Scope] = [self.instance]
        for project in self.catalogue.every_project():
            scopes += [project, *project.repositories.values()]
            if project.defaults:
                facts["default", project.key] = highest(project.defaults)
        for scope in map(str, scopes):
            facts.update({("grant", scope, who): level for who, level in self.grants(scope).items()})
        return facts
