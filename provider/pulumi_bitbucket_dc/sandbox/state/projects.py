"""Projects and repositories, changed by hand."""

from ..records import Project, Repository, repository_slug
from .store import Store, locked


class Projects(Store):
    @locked
    def add_project(
        self, key: str, public: bool = False, *, name: str | None = None, description: str | None = None
    ) -> Project:
        project = self.catalogue.add_project(key, name or key)
        project.public, project.description = public, description
        return project

    @locked
    def project(self, key: str) -> Project | None:
        return self.catalogue.project(key)

    @locked
    def rename_project(self, key: str, new_key: str) -> None:
        """The old key redirects until another project takes it."""
        project = self._project(key)
        named_after_key = project.name == project.chosen_key
        self.catalogue.rename_project(project, new_key, new_key if named_after_key else project.name)

    @locked
    def delete_project(self, key: str) -> None:
        """Its repositories go with it."""
        self.catalogue.delete_project(self._project(key))

    @locked
    def add_repository(
        self,
        key: str,
        slug: str,
        public: bool = False,
        archived: bool = False,
        *,
        name: str | None = None,
        description: str | None = None,
    ) -> Repository:
        """A key of `~slug` means that user's personal project. With a `name`, any slug is kept as it is."""
        stored_slug = slug.lower() if name else repository_slug(slug)
        repository = self.catalogue.add_repository(self._project(key), name or slug, stored_slug)
        repository.public, repository.archived, repository.description = public, archived, description
        return repository

    @locked
    def repository(self, key: str, slug: str) -> Repository | None:
        project = self.catalogue.project(key)
        return project.repositories.get(slug.lower()) if project else None

    def rename_repository(self, key: str, slug: str, new_slug: str) -> None:
        self.move_repository(key, slug, key, new_slug)

    @locked
    def move_repository(self, key: str, slug: str, new_key: str, new_slug: str | None = None) -> None:
        """It keeps its id and grants. The old address redirects until another repository takes it."""
        repository = self._repository(key, slug)
        self.catalogue.move_repository(repository, self._project(new_key), new_slug or repository.name)

    @locked
    def delete_repository(self, key: str, slug: str) -> None:
        self.catalogue.delete_repository(self._repository(key, slug))
