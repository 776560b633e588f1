"""`/projects`."""

import re
import time

from ..levels import PROJECT_LEVELS, reaches
from ..records import Project, Resource
from . import errors, events, rules
from .addresses import project_at
from .call import Call
from .documents import Document
from .paging import page
from .routing import Created, Empty, Routes, route

routes = Routes("api")

_KEY = re.compile(r"[A-Za-z][A-Za-z0-9_-]{0,127}")
_LONGEST_NAME = 128


@route(routes, "GET", "/projects")
def list_projects(call: Call) -> Document:
    name = call.query.text("name").lower()
    level = call.query.choice("permission", ("PROJECT_VIEW", *PROJECT_LEVELS)) or "PROJECT_VIEW"
    projects = sorted(call.state.catalogue.projects.values(), key=lambda project: project.name.lower())
    wanted = (p for p in projects if name in p.name.lower() and _holds(call, p, level))
    return page(call, wanted, call.show.project)


@route(routes, "POST", "/projects", needs="PROJECT_CREATE")
def create(call: Call) -> Created:
    if call.caller.token:
        raise errors.not_permitted()
    body = call.body
    key = _checked_key(body.required("key"))
    name = _checked_name(body.filled("name"))
    description, public = body.text("description"), body.flag("public", False)
    _require_free(call, key, name)
    project = call.state.catalogue.add_project(key, name)
    project.description, project.public = description, public and call.quirks.creation_takes_details
    events.resource(call, project, "created")
    rules.assign(call, project, call.me, "PROJECT_ADMIN")
    return Created(call.show.project(project))


@route(routes, "GET", "/projects/<key>")
def get(call: Call, key: str) -> Document:
    return call.show.project(viewed_project(call, key))


@route(routes, "PUT", "/projects/<key>")
def update(call: Call, key: str) -> Document | Created:
    project, body = _editable(call, key), call.body
    new_key = body.replacement("key") or project.key
    name = _checked_name(body.replacement("name") or project.name)
    description, public = updated_details(call, project)
    _require_free(call, new_key, name, but_for=project)
    key_changes = new_key.upper() != project.key
    if key_changes:
        _checked_key(new_key)
    before = events.details(project)
    call.state.catalogue.rename_project(project, new_key, name)
    project.description, project.public = description, public
    events.resource(call, project, "modified", before)
    document = call.show.project(project)
    return Created(document) if key_changes else document


@route(routes, "DELETE", "/projects/<key>")
def delete(call: Call, key: str) -> Empty:
    project = _editable(call, key)
    if project.repositories or slugs_being_deleted(project):
        raise errors.conflict(f"The project {project.key} still has repositories.")
    call.state.catalogue.delete_project(project)
    events.resource(call, project, "deleted")
    return Empty(204)


def viewed_project(call: Call, key: str) -> Project:
    project = project_at(call, key)
    if not _holds(call, project, "PROJECT_VIEW"):
        call.require("PROJECT_READ", project)
    return project


def updated_details(call: Call, scope: Resource) -> tuple[str | None, bool]:
    """The description and the public flag that a PUT asks for."""
    description, keep = call.body.text("description"), call.quirks.updates_keep_omitted
    if description is None and keep:
        description = scope.description
    return description or None, call.body.flag("public", keep and scope.public)


def slugs_being_deleted(project: Project) -> set[str]:
    return {slug for slug, ends in project.deletions.items() if ends > time.monotonic()}


def _holds(call: Call, project: Project, level: str) -> bool:
    if level == "PROJECT_VIEW":
        return bool(call.level(project)) or any(map(call.level, project.repositories.values()))
    return call.caller.user is not None and reaches(call.level(project), level)


def _editable(call: Call, key: str) -> Project:
    project = project_at(call, key)
    call.require("PROJECT_ADMIN", project)
    if project.owner:
        raise errors.invalid(None, "A personal project cannot be changed or deleted.")
    return project


def _checked_key(key: str) -> str:
    if not _KEY.fullmatch(key):
        raise errors.invalid("key", "A key is a letter, then up to 127 ASCII letters, digits, '_' or '-'.")
    return key


def _checked_name(name: str) -> str:
    if len(name) > _LONGEST_NAME:
        raise errors.invalid("name", f"A project's name is limited to {_LONGEST_NAME} characters.")
    return name


def _require_free(call: Call, key: str, name: str, but_for: Project | None = None) -> None:
    catalogue = call.state.catalogue
    if {catalogue.project(key), catalogue.project_named(name)} - {None, but_for}:
        raise errors.conflict(f"The project key {key} or the name {name} is already in use.")
