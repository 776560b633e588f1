"""`/repos` and `/projects/<key>/repos`."""

import re
import time
from collections.abc import Iterable, Iterator
from typing import NoReturn

from ..levels import REPOSITORY_LEVELS, reaches
from ..records import DEFAULT_BRANCH, Project, Repository, repository_slug
from . import errors, events, rules
from .addresses import project_at, repository_at
from .call import Call
from .documents import Document
from .paging import page
from .projects import slugs_being_deleted, updated_details, viewed_project
from .routing import Accepted, Created, Empty, Routes, route

routes = Routes("api")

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
            and (call.administers_everything or reaches(call.level(repository), level or "REPO_READ"))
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
    description, forkable = body.text("description"), body.flag("forkable", True)
    public, branch = body.flag("public", False), _branch(body.replacement("defaultBranch") or DEFAULT_BRANCH)
    _require_free(project, repository_slug(name))
    repository = call.state.catalogue.add_repository(project, name, repository_slug(name))
    repository.description, repository.forkable, repository.empty = description, forkable, True
    if call.quirks.creation_takes_details:
        repository.public, repository.default_branch = public, branch
    events.resource(call, repository, "created")
    if not reaches(call.state.rights.level(call.me, repository), "REPO_ADMIN"):
        rules.assign(call, repository, call.me, "REPO_ADMIN")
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
    description, public = updated_details(call, repository)
    forkable = body.flag("forkable", repository.forkable or not call.quirks.updates_keep_omitted)
    branch = _branch(body.replacement("defaultBranch") or repository.default_branch)
    archived = body.flag("archived", repository.archived)
    details = description, public, forkable, branch
    if archived != repository.archived:
        _require_policy(call, repository, "archive")
        if archived and any(request.open for request in repository.pull_requests.values()):
            raise errors.forbidden(f"The repository {repository} has open pull requests.")
    elif archived and (name, project, details) != (repository.name, repository.project, _details(repository)):
        raise errors.archived(repository)
    _require_free(project, repository.slug_if_named(name), but_for=repository)

    before = events.details(repository)
    call.state.catalogue.move_repository(repository, project, name)
    repository.description, repository.public, repository.forkable, repository.default_branch = details
    repository.archived = archived
    events.resource(call, repository, "modified", before)
    return Created(call.show.repository(repository))


@route(routes, "DELETE", _ONE, needs="LICENSED_USER")
def delete(call: Call, key: str, slug: str) -> Empty | Accepted:
    try:
        repository = repository_at(call, key, slug)
    except errors.ApiError as error:
        if error.status == 404:
            return Empty(204)
        raise
    _require_policy(call, repository, "delete")
    call.state.catalogue.delete_repository(repository)
    repository.project.deletions[repository.slug] = time.monotonic() + call.quirks.deletion_delay
    events.resource(call, repository, "deleted")
    return Accepted({"context": None, "message": "Repository scheduled for deletion.", "exceptionName": None})


@route(routes, "GET", f"{_ONE}/default-branch")
def get_default_branch(call: Call, key: str, slug: str) -> Document:
    repository = repository_at(call, key, slug)
    call.require("REPO_READ", repository)
    branch = repository.default_branch
    if repository.empty and not call.quirks.empty_repository_has_default_branch:
        exception = "com.atlassian.bitbucket.repository.NoDefaultBranchException"
        raise errors.ApiError(404, f"The default branch refs/heads/{branch} does not exist.", exception)
    return {"id": f"refs/heads/{branch}", "displayId": branch, "type": "BRANCH"}


@route(routes, "PUT", f"{_ONE}/default-branch")
def set_default_branch(call: Call, key: str, slug: str) -> Empty:
    repository = repository_at(call, key, slug)
    call.require("REPO_ADMIN", repository)
    if repository.archived:
        raise errors.archived(repository)
    repository.default_branch = _branch(call.body.filled("id"))
    return Empty(204)


@route(routes, "GET", "/admin/default-branch", needs="LICENSED_USER")
def get_global_default_branch(call: Call) -> NoReturn:
    raise errors.missing_entity("No global default branch is configured.")


def _branch(ref: str) -> str:
    return ref.removeprefix("refs/heads/")


def _details(repository: Repository) -> tuple[str | None, bool, bool, str]:
    return repository.description, repository.public, repository.forkable, repository.default_branch


def _require_policy(call: Call, repository: Repository, action: str) -> None:
    level = call.state.policies[action]
    call.require(level, next((scope for scope in repository.lineage if level in scope.levels), None))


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
    if project.repositories.get(slug) not in (None, but_for) or slug in slugs_being_deleted(project):
        raise errors.conflict(f"The project {project.key} already has a repository {slug}.")
