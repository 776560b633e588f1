"""`/repos` and `/projects/<key>/repos`."""

import re
from collections.abc import Iterable, Iterator

from flask import Blueprint

from ..levels import REPOSITORY_LEVELS, reaches
from ..records import Project, Repository, repository_slug
from . import errors
from .addresses import project_at, repository_at
from .call import Call
from .documents import Document
from .paging import page
from .projects import viewed_project
from .routing import Created, Empty, route

routes = Blueprint("repositories", __name__)

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9 ._-]{0,127}")
_ONE = "/projects/<key>/repos/<slug>"


@route(routes, "GET", "/repos")
def search(call: Call) -> Document:
    query = call.query
    archived = query.choice("archived", ("ACTIVE", "ARCHIVED", "ALL")) or "ACTIVE"
    visibility = query.choice("visibility", ("PUBLIC", "PRIVATE"))
    state = query.choice("state", ("AVAILABLE", "INITIALISING", "INITIALISATION_FAILED"))
    level = query.choice("permission", REPOSITORY_LEVELS)
    name = query.text("name").strip().lower()

    def wanted(repository: Repository) -> bool:
        public = repository.public or repository.project.public
        return (
            name in repository.name.lower()
            and archived in ("ALL", "ARCHIVED" if repository.archived else "ACTIVE")
            and visibility in (None, "PUBLIC" if public else "PRIVATE")
            and state in (None, "AVAILABLE")
            # An anonymous visitor may see a public repository, yet holds no level on it.
            and (level is None or call.caller.user is not None)
            and reaches(call.level(repository), level or "REPO_READ")
        )

    return page(call, filter(wanted, _in_order(_searched_projects(call))), call.show.repository)


@route(routes, "GET", "/projects/<key>/repos")
def list_in_project(call: Call, key: str) -> Document:
    return page(call, filter(call.level, _in_order([viewed_project(call, key)])), call.show.repository)


@route(routes, "POST", "/projects/<key>/repos")
def create(call: Call, key: str) -> Created:
    project = project_at(call, key)
    call.require("REPO_CREATE", project)
    body = call.body
    name = _checked_name(body.required("name"))
    if body.text("scmId") not in (None, "git"):
        raise errors.invalid("scmId", "The only kind of repository is git.")
    details = body.text("description"), body.flag("public", False), body.flag("forkable", True)
    _require_free(project, repository_slug(name))
    repository = call.state.catalogue.add_repository(project, name, repository_slug(name))
    repository.description, repository.public, repository.forkable = details
    if call.caller.user and not reaches(call.level(repository), "REPO_ADMIN"):
        repository.assign(call.caller.user, "REPO_ADMIN")
    return Created(call.show.repository(repository))


@route(routes, "GET", _ONE)
def get(call: Call, key: str, slug: str) -> Document:
    repository = repository_at(call, key, slug)
    call.require("REPO_READ", repository)
    return call.show.repository(repository)


@route(routes, "PUT", _ONE)
def update(call: Call, key: str, slug: str) -> Created:
    repository = repository_at(call, key, slug)
    call.require("REPO_ADMIN", repository)
    body = call.body
    name = body.replacement("name") or repository.name
    if name != repository.name:
        _checked_name(name)
    project = _destination(call, repository)
    description = body.text("description")
    archived = body.flag("archived", repository.archived)
    flags = archived, body.flag("public", repository.public), body.flag("forkable", repository.forkable)
    if repository.archived and archived and (name, project) != (repository.name, repository.project):
        raise errors.conflict(f"The repository {repository} is archived.")
    _require_free(project, repository.slug_if_named(name), but_for=repository)

    call.state.catalogue.move_repository(repository, project, name)
    repository.archived, repository.public, repository.forkable = flags
    if description is not None:
        repository.description = description or None
    return Created(call.show.repository(repository))


@route(routes, "DELETE", _ONE, needs="LICENSED_USER")
def delete(call: Call, key: str, slug: str) -> Empty:
    try:
        repository = repository_at(call, key, slug)
    except errors.ApiError as error:
        if error.status == 404:
            return Empty(204)
        raise
    call.require("REPO_ADMIN", repository)
    call.state.catalogue.delete_repository(repository)
    return Empty(202)


def _searched_projects(call: Call) -> Iterable[Project]:
    catalogue = call.state.catalogue
    key, name = call.query.text("projectkey").strip(), call.query.text("projectname").strip().lower()
    projects = [catalogue.project(key)] if key else catalogue.every_project()
    return (project for project in projects if project and name in project.name.lower())


def _in_order(projects: Iterable[Project]) -> Iterator[Repository]:
    for project in sorted(projects, key=str):
        for slug in sorted(project.repositories):
            yield project.repositories[slug]


def _destination(call: Call, repository: Repository) -> Project:
    key = call.body.part("project").text("key") or repository.project.key
    project = call.state.catalogue.project(key)
    if project is None:
        raise errors.missing("project", key)
    if project is not repository.project:
        call.require("REPO_CREATE", project)
    return project


def _checked_name(name: str) -> str:
    if not _NAME.fullmatch(name):
        message = "A name is a letter or digit, then up to 127 of those, spaces, '-', '_' or '.'."
        raise errors.invalid("name", message)
    return name


def _require_free(project: Project, slug: str, but_for: Repository | None = None) -> None:
    if project.repositories.get(slug) not in (None, but_for):
        raise errors.conflict(f"The project {project.key} already has a repository {slug}.")
