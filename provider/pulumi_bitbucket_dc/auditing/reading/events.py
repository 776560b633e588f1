"""Changes of access, from Bitbucket's audit log. Events are told apart by key, since wording varies."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import filterfalse
from typing import NamedTuple

from ...api.credential_records import strongest
from ...api.event_records import EventInfo
from ...model.levels import Level
from ...model.scopes import GLOBAL, Scope, slug_of
from ..credentials import CredentialKind, looks_like_service
from ..history import LoggedChange

_DIRECTORY = r"bitbucket\.service\.user\.audit\.action\."


class _Event(NamedTuple):
    info: EventInfo
    key: re.Match[str]

    def change(self, action: str | None = None, **facts: str | None) -> LoggedChange:
        return LoggedChange(self.info.timestamp, self.info.author.name, action or self.key["action"], **facts)

    def named(self, type_: str) -> list[str]:
        return [it.name for it in self.info.affected(type_) if it.name]

    def attribute(self, *endings: str) -> str | None:
        return next((it.value for it in self.info.extra_attributes if (it.key or "").endswith(endings)), None)

    def changed(self, *endings: str) -> tuple[str | None, str | None]:
        values = (it for it in self.info.changed_values if (it.field or "").endswith(endings))
        return next(((it.before, it.after) for it in values), (None, None))

    def levels(self, level: str | None) -> dict[str, str | None]:
        """An event that ends access names the level that there was."""
        return {"before" if self.key["action"] in ("revoked", "deleted") else "after": _short(level)}


def changes_in(info: EventInfo) -> Iterable[LoggedChange]:
    """Nothing for an event that changes no access, as the request that precedes a change."""
    for pattern, read in _READERS:
        if key := pattern.fullmatch(info.type.key or ""):
            return read(_Event(info, key))
    return ()


def place_of(info: EventInfo) -> Scope | None:
    """Under the names of the time. The log has a repository's name, from which its slug follows."""
    key, repository = (
        next((it.name for it in info.affected(kind)), None) for kind in ("PROJECT", "REPOSITORY")
    )
    if not repository:
        return Scope.project(key) if key else None
    try:
        return Scope.repository(key or "?", slug_of(repository))
    except ValueError:
        return Scope.repository(key or "?", repository)


def _place(event: _Event) -> str | None:
    place = place_of(event.info)
    return str(place) if place else None


def _grant(event: _Event) -> Iterator[LoggedChange]:
    before, after = map(_short, event.changed(".permission.permission"))
    levels = {"before": before, "after": after}
    if not (before or after):
        levels = event.levels(event.attribute(".permission.permission"))
    scope = str(GLOBAL) if event.key["scope"] == "global" else _place(event)
    if group := event.attribute(".permission.group") or next(iter(event.named("GROUP")), None):
        yield event.change(scope=scope, kind="group", name=group, group=group, **levels)
    elif users := event.named("USER"):
        for user in users:
            yield event.change(scope=scope, kind=_kind_of(user), name=user, user=user, **levels)
    else:
        # A project's default permission is the one grant without a holder.
        yield event.change(scope=scope, kind="default" if event.key["scope"] == "project" else None, **levels)


def _membership(event: _Event) -> Iterator[LoggedChange]:
    groups = event.named("GROUP")
    group = event.attribute(".parentgroup") or next(iter(groups), None)
    scope, member = group and str(Scope.group(group)), event.levels(Level.MEMBER)
    action = "added" if event.key["action"] == "created" else "removed"
    members = [("user", it) for it in event.named("USER")] + [("group", it) for it in groups if it != group]
    for kind, name in members:
        user = name if kind == "user" else None
        yield event.change(action=action, scope=scope, kind=kind, name=name, user=user, group=group, **member)
    if not members:
        yield event.change(action=action, scope=scope, group=group, **member)


def _account(event: _Event) -> Iterator[LoggedChange]:
    kind = event.key["kind"]
    before, after = event.changed("") if event.key["action"] == "renamed" else (None, None)
    for name in event.named(kind.upper()):
        yield event.change(kind=kind, name=name, before=before, after=after, **{kind: name})


def _access_key(event: _Event) -> Iterator[LoggedChange]:
    label, levels = event.attribute(".sshkey.label"), event.levels(event.attribute(".permission"))
    name = label or event.attribute(".sshkey.id")
    yield event.change(scope=_place(event), kind=CredentialKind.ACCESS_KEY, name=name, **levels)


def _ssh_key(event: _Event) -> Iterator[LoggedChange]:
    name = event.attribute(".sshkey.label") or event.attribute(".sshkey.id")
    # An access key is logged again as the key of its own service user.
    for user in filterfalse(looks_like_service, event.named("USER")):
        yield event.change(scope=f"user:{user}", kind=CredentialKind.SSH_KEY, name=name, user=user)


def _token(event: _Event) -> Iterator[LoggedChange]:
    place = _place(event)
    user = None if place else next(iter(event.named("USER")), None)
    permissions = re.findall(r"\w+", event.attribute(".accesstoken.permissions") or "")
    yield event.change(
        scope=place or (user and f"user:{user}"),
        kind=CredentialKind.TOKEN,
        name=event.attribute(".accesstoken.name"),
        user=user,
        **event.levels(strongest(permissions)),
    )


def _settings(event: _Event) -> Iterator[LoggedChange]:
    """Public access is a way in, and a move brings a repository under another project's grants."""
    for kind, ending in (("public", ".public"), ("project", ".repositorymodification.project")):
        before, after = event.changed(ending)
        if before != after:
            yield event.change(scope=_place(event), kind=kind, before=before, after=after)


def _kind_of(user: str) -> str:
    return "service" if looks_like_service(user) else "user"


def _short(level: str | None) -> str | None:
    return Level[level].short if level and level in Level.__members__ else level or None


_READERS: list[tuple[re.Pattern[str], Callable[[_Event], Iterable[LoggedChange]]]] = [
    (re.compile(pattern), read)
    for pattern, read in (
        (
            _DIRECTORY
            + r"(?P<scope>global|project|repository)permission(?P<action>granted|modified|revoked)",
            _grant,
        ),
        (r".*\.groupmemberships?(?P<action>created|deleted)(\.user|\.group)?", _membership),
        (_DIRECTORY + r"(?P<kind>user|group)(?P<action>created|deleted|renamed|erased)", _account),
        (r".*\.sshaccesskey(?P<action>granted|revoked)(\.\w+)?", _access_key),
        (r".*\.sshkey(?P<action>created|deleted)", _ssh_key),
        (r".*\.accesstoken(?P<action>created|modified|deleted)(\.\w+)?", _token),
        (r".*\.audit\.action\.(project|repository)(?P<action>modified)", _settings),
    )
]
