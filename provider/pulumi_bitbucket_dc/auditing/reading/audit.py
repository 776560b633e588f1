"""The survey for an audit: all that bears on the question, as far as it can be read."""

from datetime import UTC, datetime
from functools import partial

from ...api.errors import BitbucketError, MovedError, NoSuchProjectError, NoSuchRepositoryError
from ...model.names import EVERYONE, Kind, Name, Principal, suggestion
from ...model.scopes import GLOBAL, Scope
from ...model.snapshot import Person
from ...plan.licences import Seats
from ...server.caller import read_seats
from ...server.memberships import holders_among
from ...server.reader import Reader
from ..credentials import Credential, Exemption
from ..evidence import Evidence, Place, administrators_only
from ..gaps import Gap, Part
from ..question import Question
from .credentials import CredentialSurvey
from .queue import Progress
from .survey import Survey

_UNLISTED = "Bitbucket leaves this inactive user out of its lists, and so perhaps the user's grants."


def read_evidence(reader: Reader, question: Question, progress: Progress | None = None) -> Evidence:
    return _AuditSurvey(reader, question, progress).evidence()


class _AuditSurvey(Survey):
    def __init__(self, reader: Reader, question: Question, progress: Progress | None) -> None:
        super().__init__(reader, progress)
        self._question = question
        self._credentials = CredentialSurvey(self._client, question, self._queue)
        self._listed_users: dict[Name, Person] | None = None
        self._deleted: set[Name] = set()
        self._seats: Seats | None = None

    def evidence(self) -> Evidence:
        client, server, focus = self._client, self._server, self._question.scope
        taken, caller = datetime.now(UTC), client.whoami()
        self._add_lists([GLOBAL])
        if focus:
            self._add_focus(focus)
            self._finish()
        else:
            self._add_directory()
            self._list_every_place()
        places = self._describe_places()
        self._search_inherited(places)

        licences = dict(server.at(GLOBAL))
        if focus:
            administrators_only(server)
        self._read_groups()
        users = self._read_users(places)
        licensed = None
        with self._queue.noting(Gap(Part.LICENCES)):
            licensed = (
                None if GLOBAL in server.unseen else holders_among(self._reader, users, licences, server)
            )
        sign_ins_seen = self._sees_sign_ins()
        return Evidence(
            client.settings.url,
            caller,
            taken,
            server,
            places,
            licensed,
            self._seats,
            sign_ins_seen,
            self._deleted,
            sorted(
                (it for it in self._credentials.credentials if it.scope not in server.missing),
                key=Credential.order,
            ),
            sorted((it for it in self._credentials.exemptions if it.scope in places), key=Exemption.order),
            self._gaps(self._hidden(licences_seen=licensed is not None)),
        )

    def _on_listed(self, place: Scope) -> None:
        if place.has_lists:
            self._add_lists([place])
            self._credentials.add_place(place)

    def _add_directory(self) -> None:
        def users() -> None:
            self._listed_users = self._directory.users.everything()
            for person in self._listed_users.values():
                self._credentials.add_user(person)

        def groups() -> None:
            self._server.groups = self._directory.groups.everything()
            self._add_lists(map(Scope.group, self._server.groups))

        def seats() -> None:
            self._seats = read_seats(self._reader)

        # The users whom only a list of grants or members names are gathered here.
        self._server.users = {}
        self._queue.add(Gap(Part.USERS), users)
        self._queue.add(Gap(Part.GROUPS), groups)
        if not self._question.is_filtered:
            self._queue.add(Gap(Part.SEATS), seats)

    def _add_focus(self, focus: Scope) -> None:
        """A project or a repository, and what lies above it."""
        client = self._client
        try:
            found = client.get_place(focus)
        except MovedError as moved:
            message = f"Cannot audit: {focus.title} is now {moved.to}. Ask for that."
            raise MovedError(message, moved.to) from None
        except NoSuchProjectError:
            hint = suggestion(focus.name, (project.key for project in client.list_projects()))
            raise NoSuchProjectError(f"Cannot audit: there is no project {focus.name}.{hint}") from None
        except NoSuchRepositoryError:
            hint = suggestion(focus.slug, (it.slug for it in client.list_repositories(focus.name.text)))
            raise NoSuchRepositoryError(f"Cannot audit: there is no {focus.title}.{hint}") from None
        except BitbucketError as error:
            self._queue.note(Gap.of(focus), error)
            self._server.unseen.add(focus)
            return
        self._add_places([found])
        if not focus.slug:
            self._add_repositories_of(found.scope)

    def _read_groups(self) -> None:
        server, granted = self._server, self._server.named(Kind.GROUP)
        wanted = granted | {it.name for it in self._credentials.exemptions if it.kind is Kind.GROUP}
        wanted.update(filter(None, [self._question.group]))
        if self._question.scope:
            with self._queue.noting(Gap(Part.GROUPS)):
                server.groups = self._directory.groups.find(wanted)
        server.set_aside_deleted(granted)
        self._read_members({name for name in wanted if not server.lacks(Principal.group(name))})

    def _read_users(self, places: dict[Scope, Place]) -> set[Name]:
        """Gives the active ones."""
        server, asked = self._server, set(filter(None, [self._question.user]))
        users = server.named(Kind.USER) | {place.owner for place in places.values() if place.owner}
        if self._question.scope:
            is_open = any(place.public or EVERYONE in server.at(scope) for scope, place in places.items())
            with self._queue.noting(Gap(Part.USERS)):
                self._listed_users = self._look_up(users | asked, everyone=is_open and not asked)
        people = (server.users or {}) | (self._listed_users or {})
        server.users = None if self._listed_users is None else people
        users.update(people)
        for name in users:
            self._credentials.add_user(people.get(name) or Person.named(name))

        inactive = {who.name for who in self._directory.inactive()}
        if asked:
            absent = asked if server.users is not None else asked & inactive
        elif self._question.is_filtered or self._question.people_only:
            absent = inactive & {who.name for held in server.lingering.values() for who in held}
        else:
            absent = inactive
        for name in absent - users - server.services:
            self._queue.add(
                Gap(Part.ACCOUNT, user=name),
                partial(self._tell_disabled_from_deleted, name, name in inactive),
            )
        self._queue.finish()
        return users

    def _look_up(self, wanted: set[Name], *, everyone: bool) -> dict[Name, Person] | None:
        users = self._directory.users
        found = users.everything() if everyone else users.find(wanted)
        return found and {name: person for name, person in found.items() if everyone or name in wanted}

    def _tell_disabled_from_deleted(self, name: Name, is_listed: bool) -> None:
        """Until Bitbucket says otherwise a user counts as inactive, for which no cure destroys anything."""
        inactive = self._server.inactive
        unknown = inactive[name] = Person.named(name)
        if person := self._directory.disabled(name):
            inactive[name] = person
            self._credentials.add_user(person)
            if not is_listed:
                self._queue.gaps[Gap(Part.ACCOUNT, user=name)] = _UNLISTED
            return
        del inactive[name]
        if is_listed or self._client.is_deleted(name.text):
            self._deleted.add(name)
            self._credentials.add_user(unknown, deleted=True)

    def _sees_sign_ins(self) -> bool:
        """Only `/admin` gives a user's times, and the directory falls back on `/users` without saying so."""
        if not any(person.last_sign_in or person.created for person in (self._server.users or {}).values()):
            with self._queue.noting(Gap(Part.SIGN_INS)):
                self._client.list_users(self._client.whoami())
        return Gap(Part.SIGN_INS) not in self._queue.gaps

    def _hidden(self, *, licences_seen: bool) -> dict[Part, bool]:
        server, focus = self._server, self._question.scope
        outsider = GLOBAL in server.unseen
        return {
            # Bitbucket leaves out of its lists, without a word, whatever the caller may not read.
            Part.PLACES: outsider and (focus is None or (not focus.slug and focus in server.unseen)),
            Part.USERS: server.users is None,
            Part.LICENCES: not licences_seen,
            Part.SEATS: outsider and self._seats is None and not self._question.is_filtered,
        }
