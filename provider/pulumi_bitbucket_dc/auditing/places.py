"""Projects and repositories as an audit sees them, with the owners of personal projects."""

from ..api.client import Client
from ..api.errors import BitbucketError, NotFoundError
from ..api.records import ProjectInfo
from ..model.names import Name
from ..model.scopes import Scope
from ..server.inventory import Inventory
from ..server.parallel import parallel
from .evidence import Place


def read_places(client: Client, found: Inventory) -> dict[Scope, Place]:
    def owner(project: ProjectInfo) -> Name | None:
        try:
            # The documentation promises only that the key is "~" and the owner's slug.
            user = project.owner or client.get_user_by_slug(project.key.removeprefix("~").lower())
        except NotFoundError:
            return None
        except (BitbucketError, ValueError):
            found.server.unseen.add(project.scope)
            return None
        return Name(user.name) if user.active else None

    personal = {scope: project for scope, project in found.projects.items() if scope.is_personal}
    owners = dict(zip(personal, parallel(owner, personal.values(), client.settings.concurrency), strict=True))
    places = {scope: Place(it.public, owner=owners.get(scope)) for scope, it in found.projects.items()}
    places |= {scope: Place(it.public, it.archived) for scope, it in found.repositories.items()}
    return {scope: places[scope] for scope in sorted(places.keys() - found.server.missing, key=Scope.order)}
