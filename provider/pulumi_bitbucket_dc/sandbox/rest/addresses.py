"""From the key and slug in a path to a record, a redirect or a 404."""

from urllib.parse import quote

from ..records import Project, Repository, Resource, Scope
from . import errors
from .call import Call


def project_at(call: Call, key: str) -> Project:
    catalogue = call.state.catalogue
    if project := catalogue.project(key):
        return project
    if project := catalogue.former_keys.get(key.upper()):
        raise errors.moved("project", key, _location(call, f"/projects/{key}", f"/projects/{project.key}"))
    raise errors.missing("project", key)


def repository_at(call: Call, key: str, slug: str) -> Repository:
    project = project_at(call, key)
    if repository := project.repositories.get(slug.lower()):
        return repository
    if repository := call.state.catalogue.moved_from(project, slug):
        new_path = f"/projects/{repository.project.key}/repos/{repository.slug}"
        location = _location(call, f"/projects/{key}/repos/{slug}", new_path)
        raise errors.moved("repository", f"{key}/{slug}", location)
    raise errors.missing("repository", f"{key}/{slug}")


def scope_at(call: Call, key: str | None, slug: str | None) -> Scope:
    return call.state.instance if key is None else resource_at(call, key, slug)


def resource_at(call: Call, key: str, slug: str | None) -> Resource:
    return project_at(call, key) if slug is None else repository_at(call, key, slug)


def administered(call: Call, key: str, slug: str | None) -> Resource:
    scope = resource_at(call, key, slug)
    call.require(scope.levels[-1], scope)
    return scope


def on_resources(suffix: str) -> tuple[str, str]:
    """The two paths of an operation that projects and repositories share."""
    return f"/projects/<key>{suffix}", f"/projects/<key>/repos/<slug>{suffix}"


def _location(call: Call, old_prefix: str, new_prefix: str) -> str:
    request = call.request
    url = request.root_url.rstrip("/") + quote(new_prefix + request.path.removeprefix(old_prefix))
    return f"{url}?{request.query_string.decode('latin-1')}" if request.query_string else url
