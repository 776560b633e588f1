"""Reading every route of one person."""

from collections.abc import Iterator, Set
from contextlib import contextmanager, suppress

from ..api.client import Client
from ..api.errors import AuthenticationError, BitbucketError, NotFoundError, NotPermittedError
from ..model.branches import Exemptions
from ..model.declaration import Declaration
from ..model.errors import AccessError
from ..model.levels import Level
from ..model.names import Kind, Name, Principal, listing, suggestion
from ..model.scopes import GLOBAL, Scope
from ..model.snapshot import Person, Snapshot
from ..plan.offboarding import Credential, Leaver, Remainder
from ..plan.stale import Cause
from .memberships import read_members
from .places import note_places
from .reader import Reader, Reading, whole

TOKEN, SSH_KEY = "token", "ssh-key"

_AGAIN = "Run this again, as a global administrator with a password."
_BEYOND_PROJECTS = "the global grants, and any project that is hidden from this account"
HIDDEN = Remainder(
    "Not seen: what this inactive user holds. The server leaves the user out of its lists.",
    "Delete the account, or run this again when it is enabled.",
)


def read_leaver(reader: Reader, name: Name, declared: Set[Principal], managed: Declaration) -> Leaver:
    """A name that the server never had is an error, unless a roster or its state has it."""
    server = Snapshot(users=reader.directory.users.everything())
    reader.tell_inactive([name], server)
    person, who = server.person(name), Principal.user(name)
    if person is None:
        _refuse_unknown(reader.client, who, who in declared, managed, server)
    leaver = Leaver(person or Person.named(name), server=server)
    if not person or name in server.inactive:
        leaver.absence = Cause.INACTIVE if person else Cause.DELETED

    _read_lists(reader, leaver)
    if name in server.services:
        raise AccessError(_no_person(who))
    if leaver.is_hidden:
        # A list of grants can show a user whom the list of users does not.
        reader.tell_inactive([name], server)
        leaver.person = server.person(name) or leaver.person
    leaver.gaps += [HIDDEN] if leaver.is_hidden else []
    _read_fellow_exemptions(reader, leaver)
    _read_groups(reader, leaver)
    for kind, what in ((TOKEN, "tokens"), (SSH_KEY, "SSH keys")):
        with _noting(leaver, f"the user's {what}"):
            leaver.credentials += list_credentials(reader.client, leaver, kind)
    return leaver


def list_credentials(client: Client, leaver: Leaver, kind: str) -> list[Credential]:
    person = leaver.person
    try:
        if kind == SSH_KEY:
            keys = client.list_ssh_keys(person.name.text)
            return [Credential(kind, str(it.id), it.public_key().name.text) for it in keys]
        return [Credential(kind, it.id, it.name) for it in client.list_user_tokens(slug_of(client, person))]
    except NotFoundError:
        if leaver.absence is Cause.DELETED:
            return []
        raise


def slug_of(client: Client, person: Person) -> str:
    """A slug follows no promised pattern, so a guess must be confirmed: it could be someone else's."""
    if person.slug:
        return person.slug
    if (
        person.name.text.strip(".")
        and Name((found := client.get_user_by_slug(person.name.key)).name) == person.name
    ):
        return found.slug
    raise NotFoundError(f'The server does not show the slug of user "{person.name}".')


def _refuse_unknown(
    client: Client, who: Principal, is_declared: bool, managed: Declaration, server: Snapshot
) -> None:
    if now := server.renames({**managed.known_ids(), **managed.stale}).get(who):
        raise AccessError(f'Cannot offboard {who}: the account is now named "{now.name}". Give that name.')
    if is_declared or client.is_deleted(who.name.text):
        return
    if who.name.key.startswith("access-token-user/"):
        raise AccessError(_no_person(who))
    # The user behind a key shows only in lists of grants, and a slip should not cost reading them all.
    hint = suggestion(who.name, server.users or ()) or " One that stands for a key or a token is no person."
    raise AccessError(f"Cannot offboard {who}: there is no such user.{hint}")


def _no_person(who: Principal) -> str:
    return (
        f"Cannot offboard {who}: it stands for an access key or a token, and is no person. "
        "Delete that key or token in its project or repository."
    )


def _read_lists(reader: Reader, leaver: Leaver) -> None:
    client, server = reader.client, leaver.server
    with _noting(leaver, "the projects"):
        note_places(client.list_projects(), server)
    with _noting(leaver, "the repositories"):
        note_places(client.list_repositories(), server)
    if leaver.person.slug:
        with suppress(NotFoundError, NotPermittedError):
            note_places(client.search_repositories(f"~{leaver.person.slug}"), server)
    # A filter may heed case, so it serves only where the server's spelling of the name is known.
    only = leaver.person.name if leaver.person.id else None
    readings = whole(GLOBAL)
    for scope in server.places:
        if scope.has_lists:
            readings += [Reading(scope, Kind.USER, only, certain=False)] if scope.slug else whole(scope)
            readings.append(Reading(scope, Kind.RULE))
    reader.read(readings, server, tolerant=True)

    if refused := sorted(server.unseen - server.failures.keys(), key=Scope.order):
        titles = [_BEYOND_PROJECTS if it == GLOBAL else it.title for it in refused]
        leaver.gaps.append(Remainder(f"Not seen, for want of permission: {listing(titles)}.", _AGAIN))
    failures = {**server.failures, **{old: f"It has moved to {new}." for old, new in server.moved.items()}}
    for scope, failure in sorted(failures.items()):
        leaver.gaps.append(Remainder(f"Not seen: {scope.title}. {failure}", "Run this again."))


def _read_fellow_exemptions(reader: Reader, leaver: Leaver) -> None:
    """Who else is exempt from the user's rules, and whether they still exist."""
    server = leaver.server
    values = (value for entries in server.other_entries.values() for value in entries.values())
    rules = [it for it in values if isinstance(it, Exemptions) and leaver.who in it.holders]
    exempt = {who for it in rules for who in it.principals}
    reader.tell_inactive({who.name for who in exempt if who.kind is Kind.USER}, server)
    with suppress(BitbucketError):
        server.groups = reader.directory.groups.find({who.name for who in exempt if who.kind is Kind.GROUP})


def _read_groups(reader: Reader, leaver: Leaver) -> None:
    server, others = leaver.server, Snapshot()
    if leaver.absence is not Cause.DELETED:
        with _noting(leaver, "the user's groups"):
            for group in reader.client.list_groups_of(leaver.person.name.text):
                server.entries[Scope.group(group.name)] = {leaver.who: Level.MEMBER}
            leaver.are_groups_seen = True
    admins = {it.name for found in leaver.administered().values() for it in found if it.kind is Kind.GROUP}
    # Who else is in these only serves a warning.
    with suppress(BitbucketError):
        read_members(reader, admins, others)
    for scope in map(Scope.group, admins):
        if scope in others.entries:
            fellows = {who: level for who, level in others.at(scope).items() if who != leaver.who}
            server.entries.setdefault(scope, {}).update(fellows)
        else:
            server.unseen.add(scope)


@contextmanager
def _noting(leaver: Leaver, what: str) -> Iterator[None]:
    try:
        yield
    except AuthenticationError:
        raise
    except BitbucketError as error:
        cure = _AGAIN if isinstance(error, NotPermittedError) else "Check by hand, or run this again."
        leaver.gaps.append(Remainder(f"Not seen: {what}. {error}", cure))
