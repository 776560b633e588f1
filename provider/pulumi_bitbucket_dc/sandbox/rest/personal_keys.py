"""`/rest/ssh`: people's own SSH keys."""

from .. import public_keys
from ..records import SshKey, User
from . import errors, events
from .call import Call
from .documents import Document
from .paging import page
from .parameters import Body
from .routing import Created, Empty, Routes, route

routes = Routes("ssh")


@route(routes, "GET", "/keys")
def search(call: Call) -> Document:
    return page(call, _owner(call, call.quirks.ssh_user_parameter).ssh_keys, call.show.key)


@route(routes, "POST", "/keys")
def add(call: Call) -> Created:
    owner, body = _owner(call, "user"), call.body
    text, label, days = key_text(body), body.text("label"), expiry_days(call, body)
    if call.state.keyring.keys_like(text):
        raise errors.conflict("This key is already in use.")
    key = call.state.keyring.add_key(owner, text, label, days)
    events.key(call, key, "created")
    return Created(call.show.key(key))


@route(routes, "DELETE", "/keys")
def delete_all(call: Call) -> Empty:
    for key in list(_owner(call, call.quirks.ssh_user_parameter).ssh_keys):
        _delete(call, key)
    return Empty(204)


@route(routes, "GET", "/keys/<int:key_id>", needs="ADMIN")
def get(call: Call, key_id: int) -> Document:
    if key := call.state.keyring.key(key_id):
        return call.show.key(key)
    raise errors.missing_entity(f"No key has the ID {key_id}.")


@route(routes, "DELETE", "/keys/<int:key_id>", needs="ADMIN")
def delete(call: Call, key_id: int) -> Empty:
    if key := call.state.keyring.key(key_id):
        _delete(call, key)
    return Empty(204)


def key_text(fields: Body) -> str:
    text = fields.text("text") or ""
    if public_keys.parse(text) is None:
        raise errors.invalid("text", "That is not a valid public key.")
    return text


def expiry_days(call: Call, fields: Body) -> int | None:
    days, most = fields.days("expiryDays"), call.state.key_expiry_days
    if days and most and days > most:
        raise errors.invalid("expiryDays", f"A key must expire within {most} days.")
    return days or most


def _owner(call: Call, parameter: str) -> User:
    """With no name, or one under another parameter, it is the caller."""
    name, directory = call.query.text(parameter), call.state.directory
    if call.caller.confined:
        raise errors.not_permitted()
    user = directory.users.get(name.lower()) or directory.deleted_users.get(name.lower())
    return call.credentials_owner(user if name else call.me, name)


def _delete(call: Call, key: SshKey) -> None:
    key.user.ssh_keys.remove(key)
    if key.user.service:
        key.user.revoke_everywhere()
    events.key(call, key, "deleted")
