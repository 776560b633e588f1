"""The server's own permission check: what a user may do, by every route."""

from .levels import ON_REPOSITORIES, highest, reaches
from .records import Group, Instance, Project, Repository, Resource, Scope, User


class Rights:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance

    def level(self, user: User | None, scope: Scope) -> str | None:
        """The highest level of the scope's own kind. A user of `None` is an anonymous visitor."""
        if user and isinstance(scope, Resource) and reaches(self.level(user, self._instance), "ADMIN"):
            return scope.levels[-1]
        routes = [scope.grants.get(principal) for principal in (user, *user.groups)] if user else []
        if isinstance(scope, Project):
            routes += self._implied_on_project(user, scope)
        elif isinstance(scope, Repository):
            routes.append(ON_REPOSITORIES.get(self.level(user, scope.project)))
            if scope.public:
                routes.append("REPO_READ")
        return highest(routes)

    def is_licensed(self, user: User) -> bool:
        return user.active and self.level(user, self._instance) is not None

    def licensed_users(self) -> set[User]:
        users: set[User] = set()
        for principal in self._instance.grants:
            if isinstance(principal, Group):
                users |= principal.members
            elif isinstance(principal, User):
                users.add(principal)
        return {user for user in users if user.active and not user.service}

    def _implied_on_project(self, user: User | None, project: Project) -> list[str]:
        levels = ["PROJECT_READ"] if project.public else []
        if user is None:
            return levels
        if self.level(user, self._instance):
            levels += project.defaults
        if project.owner is user:
            levels.append("PROJECT_ADMIN")
        return levels
