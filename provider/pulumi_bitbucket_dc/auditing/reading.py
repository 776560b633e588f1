"""The survey for an audit: all that bears on the question, as far as the caller may read it."""

from datetime import UTC, datetime

from ..api.client import Client
from ..api.errors import (
    MovedError,
    NoSuchProjectError,
    NoSuchRepositoryError,
    NotFoundError,
    NotPermittedError,
)
from ..api.records import ProjectInfo
from ..model.levels import administers
from ..model.names import EVERYONE, Kind, Name, suggestion
from ..model.scopes import GLOBAL, Scope
from ..model.snapshot import Entries, Person, Snapshot
from ..server.caller import read_seats
from ..server.inventory import Inventory, take_inventory
from ..server.memberships import holders_among, read_members
from ..server.parallel import parallel
from ..server.reader import Reader, whole
from .evidence import Evidence, Place, Question


def read_evidence(reader: Reader, question: Question) -> Evidence:
    client, focus, taken = reader.client, question.scope, datetime.now(UTC)
    found = _inventory_of(reader, focus) if focus else take_inventory(reader, partial=True)
    server = found.server
    # Whatever was renamed between its listing and its reading was not read.
    server.unseen.update(server.moved)
    places = read_places(client, found)
    reader.search_inherited(places, server)

    licences = dict(server.at(GLOBAL))
    if focus:
        _keep_administrators(server)
        server.groups = reader.directory.groups.find(server.named(Kind.GROUP))
    server.set_aside_deleted(server.named(Kind.GROUP))
    read_members(reader, server.named(Kind.GROUP), server)

    users = server.named(Kind.USER) | {place.owner for place in places.values() if place.owner}
    if focus:
        wanted = users | {question.user} if question.user else users
        server.users = _people(reader, wanted, everyone=not question.user and _is_open(places, server))
    users.update(server.users or ())
    licensed = None if GLOBAL in server.unseen else holders_among(reader, users, licences, server)
    return Evidence(
        client.settings.url,
        client.whoami(),
        taken,
        server,
        places,
        licensed,
        seats=None if question.is_filtered else read_seats(reader),
        sign_ins_seen=_sees_sign_ins(client, server),
    )


def _inventory_of(reader: Reader, focus: Scope) -> Inventory:
    """A project or a repository, and what lies above it."""
    client = reader.client
    try:
        found = _repository(reader, focus) if focus.slug else _project(reader, focus)
    except NotPermittedError:
        found = Inventory(Snapshot(unseen={focus}))
    except MovedError as moved:
        raise MovedError(f"Cannot audit: {focus.title} is now {moved.to}. Ask for that.", moved.to) from None
    except NoSuchProjectError:
        hint = suggestion(focus.name, (project.key for project in client.list_projects()))
        raise NoSuchProjectError(f"Cannot audit: there is no project {focus.name}.{hint}") from None
    except NoSuchRepositoryError:
        hint = suggestion(focus.slug, (it.slug for it in client.list_repositories(focus.name.text)))
        raise NoSuchRepositoryError(f"Cannot audit: there is no {focus.title}.{hint}") from None
    reader.read(whole(GLOBAL), found.server, partial=True)
    return found


def _project(reader: Reader, scope: Scope) -> Inventory:
    return take_inventory(reader, [scope.name.text], partial=True)


def _repository(reader: Reader, scope: Scope) -> Inventory:
    repository = reader.client.get_repository(scope.name.text, scope.slug)
    project = repository.project
    found = Inventory(projects={project.scope: project}, repositories={scope: repository})
    above = [] if scope.is_personal else whole(project.scope, default=True)
    reader.read(whole(scope) + above, found.server, partial=True)
    return found


def read_places(client: Client, found: Inventory) -> dict[Scope, Place]:
    def owner(project: ProjectInfo) -> Name | None:
        try:
            # The documentation promises only that the key is "~" and the owner's slug.
            user = project.owner or client.get_user_by_slug(project.key.removeprefix("~").lower())
        except NotFoundError:
            return None
        except NotPermittedError:
            found.server.unseen.add(project.scope)
            return None
        return Name(user.name) if user.active else None

    personal = {scope: project for scope, project in found.projects.items() if scope.is_personal}
    owners = dict(zip(personal, parallel(owner, personal.values(), client.settings.concurrency), strict=True))
    places = {scope: Place(it.public, owner=owners.get(scope)) for scope, it in found.projects.items()}
    places |= {scope: Place(it.public, it.archived) for scope, it in found.repositories.items()}
    return {scope: places[scope] for scope in sorted(places.keys() - found.server.missing, key=Scope.order)}


def _keep_administrators(server: Snapshot) -> None:
    """No other global grant reaches into a project."""
    for lists in (server.entries, server.lingering):
        held: Entries = lists.get(GLOBAL, {})
        lists[GLOBAL] = {who: level for who, level in held.items() if administers(level)}


def _people(reader: Reader, wanted: set[Name], *, everyone: bool) -> dict[Name, Person] | None:
    users = reader.directory.users
    try:
        found = users.everything() if everyone else users.find(wanted)
    except NotPermittedError:
        return None
    return found and {name: person for name, person in found.items() if everyone or name in wanted}


def _sees_sign_ins(client: Client, server: Snapshot) -> bool:
    """Only `/admin` gives a user's times, and the directory falls back on `/users` without saying so."""
    if any(person.last_sign_in or person.created for person in (server.users or {}).values()):
        return True
    try:
        client.list_users(client.whoami())
    except NotPermittedError:
        return False
    return True


def _is_open(places: dict[Scope, Place], server: Snapshot) -> bool:
    return any(place.public or EVERYONE in server.at(scope) for scope, place in places.items())
