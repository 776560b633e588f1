"""What the surveys for an audit and for an impact share: places, grants, members, and the gaps in them."""

from collections.abc import Container, Iterable, Mapping, Set
from contextlib import suppress
from functools import partial

from ...api.errors import BitbucketError, NotFoundError
from ...api.records import PlaceInfo, ProjectInfo, RepositoryInfo
from ...model.names import Kind, Name
from ...model.scopes import Scope
from ...model.snapshot import Snapshot
from ...server.memberships import read_members
from ...server.parallel import parallel
from ...server.reader import Reader, Reading, whole
from ..evidence import Place
from ..gaps import Gap, Gaps, Part
from .queue import Progress, ReadQueue


class Survey:
    """A method that begins `_add` only queues its reads, and `_finish` makes them."""

    def __init__(self, reader: Reader, progress: Progress | None) -> None:
        self._reader, self._client, self._directory = reader, reader.client, reader.directory
        self._queue = ReadQueue(reader.client, progress)
        self._server = Snapshot()
        self._listed: dict[Scope, PlaceInfo] = {}
        self._added: set[Reading] = set()

    def _on_listed(self, place: Scope) -> None:
        """Is told of each project and repository once, while the listings are still coming."""

    def _add_places(self, listed: Iterable[PlaceInfo]) -> None:
        for info in listed:
            if isinstance(info, RepositoryInfo):
                self._add_places([info.project])
            if self._listed.setdefault(info.scope, info) is info:
                self._on_listed(info.scope)

    def _add_repositories_of(self, project: Scope) -> None:
        search = partial(self._client.search_repositories, project.name.text)
        self._queue.add(Gap(Part.PLACES, project), lambda: self._add_places(search()))

    def _add_lists(self, scopes: Iterable[Scope], kinds: Container[Kind] = frozenset(Kind)) -> None:
        """The grants or members of each, unless they were asked for already."""
        for scope in (it for it in scopes if it.has_lists):
            for reading in whole(scope, default=True):
                if reading.kind in kinds and reading not in self._added:
                    self._added.add(reading)
                    self._queue.add(Gap.of(scope), partial(self._read_list, reading))

    def _read_list(self, reading: Reading) -> None:
        try:
            self._reader.read([reading], self._server)
        except Exception:
            self._server.unseen.add(reading.scope)
            raise

    def _finish(self) -> None:
        self._queue.finish()
        # Whatever was renamed between its listing and its reading was not read.
        self._server.unseen.update(self._server.moved)

    def _list_every_place(self) -> None:
        self._queue.add(Gap(Part.PLACES), lambda: self._add_places(self._client.list_repositories()))
        self._queue.add(Gap(Part.PLACES), lambda: self._add_places(self._client.list_projects()))
        self._finish()
        # One repository that cannot be understood spoils a listing, and need spoil only its project's.
        if self._queue.gaps.get(Gap(Part.PLACES)):
            for project in [scope for scope in self._listed if not scope.slug]:
                self._add_repositories_of(project)
            self._finish()

    def _read_members(self, groups: Set[Name]) -> set[Name]:
        scopes = set(map(Scope.group, groups))
        self._add_lists(scopes)
        self._finish()
        # This tries another way for those that failed. Any that fails again is a gap already.
        with suppress(BitbucketError):
            read_members(self._reader, groups, self._server)
        return {who.name for scope in scopes for who in self._server.at(scope)}

    def _search_inherited(self, places: Iterable[Scope]) -> None:
        # What it looks for stays a gap, found or not.
        with suppress(BitbucketError):
            self._reader.search_inherited(places, self._server)

    def _describe_places(self) -> dict[Scope, Place]:
        """Those listed so far, in order."""
        scopes = sorted(self._listed.keys() - self._server.missing, key=Scope.order)
        listed = [self._listed[scope] for scope in scopes]
        personal = [it for it in listed if isinstance(it, ProjectInfo) and it.scope.is_personal]
        found = parallel(self._owner_of, personal, self._client.settings.concurrency)
        owners = {project.scope: owner for project, owner in zip(personal, found, strict=True)}
        return {
            it.scope: Place(
                it.public, isinstance(it, RepositoryInfo) and it.archived, owners.get(it.scope), it.id
            )
            for it in listed
        }

    def _owner_of(self, project: ProjectInfo) -> Name | None:
        try:
            # The documentation promises only that the key is "~" and the owner's slug.
            user = project.owner or self._client.get_user_by_slug(project.key.removeprefix("~").lower())
        except NotFoundError:
            return None
        except (BitbucketError, ValueError):
            self._server.unseen.add(project.scope)
            return None
        return Name(user.name) if user.active else None

    def _gaps(self, implied: Mapping[Part, bool]) -> Gaps:
        """`implied` has the parts that can be hidden though no request for them failed."""
        server, noted = self._server, self._queue.gaps
        gaps = [Gap(part) for part, is_hidden in implied.items() if is_hidden]
        gaps += [gap for gap in noted if not gap.unseen_scope and gap.scope not in server.missing]
        gaps += map(Gap.of, server.unseen)
        moves = {Gap.of(old): f"It became {new} during the audit." for old, new in server.moved.items()}
        return {gap: noted.get(gap) or moves.get(gap) for gap in gaps}
