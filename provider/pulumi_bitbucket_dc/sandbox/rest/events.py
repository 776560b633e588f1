"""What each change writes to the audit log."""

from collections.abc import Iterable, Mapping

from ..audit_log import Change, Event, Party, Text
from ..records import Group, Instance, Principal, Project, Resource, Scope, SshKey, Token, User
from .call import Call

_USER = "bitbucket.service.user.audit"
_CATEGORY = "bitbucket.service.audit.category"
_PERMISSIONS = Text(f"{_CATEGORY}.permissions", "Permissions")
_PEOPLE = Text(f"{_CATEGORY}.usersandgroups", "Users and groups")
_RESOURCES = {
    "project": Text(f"{_CATEGORY}.projects", "Projects"),
    "repository": Text(f"{_CATEGORY}.repositories", "Repositories"),
}
_LEVEL = Text(f"{_USER}.attribute.permission.permission", "Permission")
_GROUP = Text(f"{_USER}.attribute.permission.group", "Group")
_PARENT = Text(f"{_USER}.attribute.groupmembership.parentgroup", "Parent group")

# How the key of each event ends and how it is worded, after the same for the twin that precedes it.
_GRANTED = ("grantrequested", "requested"), ("granted", "granted")
_MODIFIED = ("modificationrequested", "change requested"), ("modified", "changed")
_REVOKED = ("revocationrequested", "remove requested"), ("revoked", "removed")
_LIFE = {
    "created": (("creationrequested", "creation requested"), ("created", "created")),
    "modified": _MODIFIED,
    "deleted": (("deletionrequested", "deletion requested"), ("deleted", "deleted")),
}


def grant(call: Call, scope: Scope, holder: Principal | None, before: str | None, after: str | None) -> None:
    """A project's default permission has no holder."""
    if before == after:
        return
    affected = _places(scope) + ([_party(holder)] if isinstance(holder, User) else [])
    attributes, changes = {}, []
    if before and after:
        steps = _MODIFIED
        # As recorded, a change of a global level does not say what changed.
        changes = [] if isinstance(scope, Instance) else [Change(_LEVEL, before, after)]
    else:
        steps = _GRANTED if after else _REVOKED
        attributes[_LEVEL] = after or before or ""
    if isinstance(holder, Group):
        attributes[_GROUP] = holder.name
    kind = scope.kind if isinstance(scope, Resource) else "global"
    for ending, wording in steps:
        action = Text(f"{_USER}.action.{kind}permission{ending}", f"{kind.title()} permission {wording}")
        _record(call, _PERMISSIONS, action, affected, attributes, changes)


def membership(call: Call, group: Group, user: User, *, added: bool) -> None:
    if added:
        action = Text(f"{_USER}.action.groupmembershipscreated.user", "User added to user group")
    else:
        action = Text(f"{_USER}.action.groupmembershipdeleted", "User deleted from user group")
    _record(call, _PEOPLE, action, [_party(group), _party(user)], {_PARENT: group.name})


def principal(call: Call, who: Principal, verb: str) -> None:
    """`verb` is `created` or `deleted`. A deleted user has no id."""
    party = Party("USER", who.name) if isinstance(who, User) and who.deleted else _party(who)
    _record(call, _PEOPLE, Text(f"{_USER}.action.{who.kind}{verb}", f"{who.kind.title()} {verb}"), [party])


def rename(call: Call, user: User, old_name: str) -> None:
    change = Change(Text(f"{_USER}.attribute.user.name", "Username"), old_name, user.name)
    _record(
        call,
        _PEOPLE,
        Text(f"{_USER}.action.userrenamed", "Username changed"),
        [_party(user)],
        changes=[change],
    )


def resource(call: Call, scope: Resource, verb: str, before: Mapping[str, str] | None = None) -> None:
    """`verb` is `created`, `deleted` or, with the `details` from before, `modified`."""
    root, after = f"bitbucket.service.{scope.kind}.audit", details(scope)
    changes = [
        Change(Text(f"{root}.changedvalue.{scope.kind}modification.{name}", name.title()), value, after[name])
        for name, value in (before or {}).items()
        if value != after[name]
    ]
    for ending, wording in _LIFE[verb]:
        action = Text(f"{root}.action.{scope.kind}{ending}", f"{scope.kind.title()} {wording}")
        _record(call, _RESOURCES[scope.kind], action, _places(scope), changes=changes)


def details(scope: Resource) -> dict[str, str]:
    address = "key" if isinstance(scope, Project) else "project"
    return {"name": scope.name, "public": str(scope.public).lower(), address: str(scope.lineage[0])}


def key(call: Call, ssh_key: SshKey, verb: str) -> None:
    action = Text(f"bitbucket.ssh.audit.action.sshkey{verb}", f"SSH key {verb}")
    _record(call, _PEOPLE, action, [_party(ssh_key.user)], _about(ssh_key))


def access_key(call: Call, scope: Resource, ssh_key: SshKey, verb: str, level: str) -> None:
    """`verb` is `granted` or `revoked`."""
    action = Text(f"bitbucket.ssh.audit.action.sshaccesskey{verb}.{scope.kind}", f"SSH access key {verb}")
    _record(call, _RESOURCES[scope.kind], action, _places(scope), {_LEVEL: level} | _about(ssh_key))


def token(call: Call, scope: Resource | None, access_token: Token, verb: str) -> None:
    root, kind = "bitbucket.access.tokens.audit", scope.kind if scope else "personal"
    action = Text(f"{root}.action.accesstoken{verb}.{kind}", f"{kind.title()} access token {verb}")
    attributes = {
        Text(f"{root}.attribute.accesstoken.id", "ID"): access_token.id,
        Text(f"{root}.attribute.accesstoken.name", "Name"): access_token.name,
        Text(f"{root}.attribute.accesstoken.permissions", "Permissions"): ", ".join(access_token.permissions),
    }
    _record(call, _PEOPLE, action, _places(scope) if scope else [_party(access_token.user)], attributes)


def search(call: Call) -> None:
    category = Text("atlassian.audit.event.category.audit", "Auditing")
    _record(
        call, category, Text("atlassian.audit.event.action.audit.search", "Audit Log search performed"), []
    )


def _about(ssh_key: SshKey) -> dict[Text, str]:
    root = "bitbucket.ssh.audit.attr.sshkey"
    return {
        Text(f"{root}.id", "Key ID"): str(ssh_key.id),
        Text(f"{root}.label", "Label"): ssh_key.label or "",
    }


def _party(who: Principal) -> Party:
    return Party(who.kind.upper(), who.name, str(who.id) if isinstance(who, User) else who.name)


def _places(scope: Scope) -> list[Party]:
    return [
        Party(place.kind.upper(), place.key if isinstance(place, Project) else place.name, str(place.id))
        for place in (scope.lineage if isinstance(scope, Resource) else ())
    ]


def _record(
    call: Call,
    category: Text,
    action: Text,
    affected: list[Party],
    attributes: Mapping[Text, str] | None = None,
    changes: Iterable[Change] = (),
) -> None:
    me = call.me
    event = Event(
        author=Party("SERVICE" if me.service else "NORMAL", me.name, str(me.id)),
        category=category,
        action=action,
        affected=affected,
        attributes=dict(attributes or {}),
        changes=list(changes),
    )
    call.state.audit_log.add(event)
