"""Projects and repositories, with the addresses they used to have."""

import itertools
from collections.abc import Iterator

from .directory import Directory
from .records import BranchRule, Comment, Project, PullRequest, Repository, Resource, User


class Catalogue:
    def __init__(self, directory: Directory) -> None:
        self.projects: dict[str, Project] = {}
        self.former_keys: dict[str, Project] = {}
        self._names: dict[str, Project] = {}
        self._personal: dict[User, Project] = {}
        self._directory = directory
        self._project_ids = itertools.count(1)
        self._repository_ids = itertools.count(1)
        self._rule_ids = itertools.count(1)
        self._comment_ids = itertools.count(1)

    def project(self, key: str) -> Project | None:
        """Every user has a personal project, which comes into being when first asked for."""
        if not key.startswith("~"):
            return self.projects.get(key.upper())
        owner = self._directory.slugs.get(key[1:].lower())
        if owner is None:
            return None
        if owner not in self._personal and not owner.deleted:
            self._personal[owner] = Project(id=next(self._project_ids), name=owner.name, owner=owner)
        return self._personal.get(owner)

    def project_named(self, name: str) -> Project | None:
        return self._names.get(name.lower())

    def every_project(self) -> Iterator[Project]:
        """Personal projects included."""
        return itertools.chain(self.projects.values(), self._personal.values())

    def add_project(self, key: str, name: str) -> Project:
        if key.upper() in self.projects:
            raise ValueError(f'There is already a project "{key}".')
        project = Project(id=next(self._project_ids), chosen_key=key, name=name)
        self._index(project)
        return project

    def rename_project(self, project: Project, key: str, name: str) -> None:
        if self.projects.get(key.upper(), project) is not project:
            raise ValueError(f'There is already a project "{key}".')
        self._unindex(project)
        self.former_keys[project.key] = project
        project.chosen_key, project.name = key, name
        self._index(project)

    def delete_project(self, project: Project) -> None:
        for repository in list(project.repositories.values()):
            self.delete_repository(repository)
        self._unindex(project)
        _revoke_all(project)
        self.former_keys = {key: other for key, other in self.former_keys.items() if other is not project}

    def add_repository(self, project: Project, name: str, slug: str) -> Repository:
        self._require_free(project, slug)
        repository = Repository(id=next(self._repository_ids), project=project, name=name, slug=slug)
        self._place(repository)
        return repository

    def move_repository(self, repository: Repository, project: Project, name: str) -> None:
        slug = repository.slug_if_named(name)
        if project.repositories.get(slug) is not repository:
            self._require_free(project, slug)
        del repository.project.repositories[repository.slug]
        repository.project.former_slugs[repository.slug] = repository
        repository.project, repository.name, repository.slug = project, name, slug
        self._place(repository)

    def delete_repository(self, repository: Repository) -> None:
        del repository.project.repositories[repository.slug]
        _revoke_all(repository)

    def rule(self, scope: Resource, type: str, matcher_id: str, matcher_type: str) -> BranchRule:
        """The scope's one rule of this type and matcher, which is made if there is none."""
        identity = type, matcher_id, matcher_type
        if identity not in scope.rules:
            scope.rules[identity] = BranchRule(
                id=next(self._rule_ids),
                scope=scope,
                type=type,
                matcher_id=matcher_id,
                matcher_type=matcher_type,
            )
        return scope.rules[identity]

    def add_comment(self, pull_request: PullRequest, author: User, text: str) -> Comment:
        comment = Comment(id=next(self._comment_ids), author=author, text=text)
        pull_request.comments[comment.id] = comment
        return comment

    def moved_from(self, project: Project, slug: str) -> Repository | None:
        """The repository that used to be at this address, unless it has since been deleted."""
        repository = project.former_slugs.get(slug.lower())
        if repository and repository.project.repositories.get(repository.slug) is repository:
            return repository
        return None

    def _index(self, project: Project) -> None:
        self.projects[project.key] = self._names[project.name.lower()] = project
        self.former_keys.pop(project.key, None)

    def _unindex(self, project: Project) -> None:
        self.projects.pop(project.key, None)
        self._names.pop(project.name.lower(), None)

    def _place(self, repository: Repository) -> None:
        repository.project.repositories[repository.slug] = repository
        repository.project.former_slugs.pop(repository.slug, None)

    def _require_free(self, project: Project, slug: str) -> None:
        if slug in project.repositories:
            raise ValueError(f'There is already a repository "{project}/{slug}".')


def _revoke_all(scope: Resource) -> None:
    for holder in list(scope.grants):
        scope.assign(holder, None)
