"""What a new sandbox holds."""

from datetime import UTC, datetime, timedelta

from .directory import DEFAULT_GROUP
from .state import State

ADMIN_NAME = "admin"
ADMIN_PASSWORD = "admin"

_STAFF = {"ana": "Ana Silva", "bo": "Bo Lindqvist", "cy": "Cy Okafor", "di": "Di Moreau", "ed": "Ed Tanaka"}
_PROJECTS = {
    "PAY": ("Payments", ["ledger", "gateway"]),
    "WEB": ("Website", ["site"]),
    "DOC": ("Documentation", ["manual"]),
    "SRCH": ("Search", ["indexer"]),
}


def install(state: State) -> None:
    """A server straight after set-up."""
    state.add_group(DEFAULT_GROUP)
    state.add_user(ADMIN_NAME, "Admin", password=ADMIN_PASSWORD, groups=[DEFAULT_GROUP])
    state.grant("global", "LICENSED_USER", group=DEFAULT_GROUP)
    state.grant("global", "SYS_ADMIN", user=ADMIN_NAME)


def add_sample_company(state: State) -> None:
    """A few of everything. Each person's password is their user name."""
    yesterday = datetime.now(UTC) - timedelta(days=1)
    for name, display_name in _STAFF.items():
        state.add_user(name, display_name, password=name, groups=[DEFAULT_GROUP], last_login=yesterday)
    state.add_group("ops", ["bo", "cy"])
    state.add_group("interns", ["ed"])

    state.add_user("gus", "Gus Adeyemi", password="gus", read_only=True, last_login=yesterday)
    state.add_group("ldap-staff", ["gus"], read_only=True)
    state.grant("global", "LICENSED_USER", group="ldap-staff")

    for key, (name, slugs) in _PROJECTS.items():
        state.add_project(key, name=name)
        for slug in slugs:
            state.add_repository(key, slug)
    state.add_repository("DOC", "handbook", public=True)
    state.add_repository("WEB", "old-site", archived=True)
    state.add_repository("~ana", "notes")

    state.grant("PAY", "PROJECT_READ", group="ops")
    state.grant("PAY/gateway", "REPO_WRITE", user="di")
    state.grant("WEB", "PROJECT_ADMIN", user="ana")
    state.grant("WEB/site", "REPO_WRITE", group="interns")
    state.grant("DOC", "PROJECT_WRITE", group="ldap-staff")

    state.add_user("hal", "Hal Novak")
    state.grant("PAY/gateway", "REPO_ADMIN", user="hal")
    state.delete_user("hal")
