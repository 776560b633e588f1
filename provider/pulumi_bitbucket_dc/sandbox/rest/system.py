"""The server's version, licence, policies and user directories."""

import itertools
from typing import NoReturn

from . import errors
from .call import Call
from .documents import EXTERNAL_DIRECTORY, INTERNAL_DIRECTORY, Document
from .routing import Routes, route

routes = Routes("api")
policies = Routes("policies")

_SERVER_ID = "SAND-BOX0-0000-0000"


@route(routes, "GET", "/application-properties", anonymous=True)
def properties(call: Call) -> Document:
    return {
        "version": "10.0.0",
        "buildNumber": "10000000",
        "buildDate": "1757000000000",
        "displayName": "Bitbucket",
    }


@route(routes, "GET", "/admin/license", needs="ADMIN")
def licence(call: Call) -> Document:
    seats = call.state.seats
    return {
        "serverId": _SERVER_ID,
        "maximumNumberOfUsers": -1 if seats is None else seats,
        "unlimitedNumberOfUsers": seats is None,
        "status": {"serverId": _SERVER_ID, "currentNumberOfUsers": len(call.state.rights.licensed_users())},
    }


@route(routes, "POST", "/admin/license", needs="SYS_ADMIN")
def install_licence(call: Call) -> NoReturn:
    if not call.body.text("license"):
        raise errors.invalid("license", "A value for license is required.")
    raise errors.conflict("The sandbox cannot decode licenses. Set its number of seats instead.")


@route(routes, "GET", "/admin/user-directories", needs="ADMIN")
def directories(call: Call) -> list[Document]:
    directory = call.state.directory
    kinds = {INTERNAL_DIRECTORY: "INTERNAL"}
    if any(p.read_only for p in itertools.chain(directory.users.values(), directory.groups.values())):
        kinds[EXTERNAL_DIRECTORY] = "CONNECTOR"
    return [{"name": name, "description": name, "type": kind, "active": True} for name, kind in kinds.items()]


@route(policies, "GET", "/admin/repos/<any(archive, delete):action>", needs="LICENSED_USER")
def policy(call: Call, action: str) -> Document:
    return {"permission": call.state.policies[action]}
