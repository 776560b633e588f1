"""Permission levels: their names, their order, and what they confer further down."""

from enum import StrEnum

from .names import suggestion
from .scopes import ScopeKind


class Level(StrEnum):
    """A permission, under Bitbucket's name for it."""

    LICENSED_USER = "LICENSED_USER"
    PROJECT_CREATE = "PROJECT_CREATE"
    ADMIN = "ADMIN"
    SYS_ADMIN = "SYS_ADMIN"
    PROJECT_READ = "PROJECT_READ"
    PROJECT_WRITE = "PROJECT_WRITE"
    REPO_CREATE = "REPO_CREATE"
    PROJECT_ADMIN = "PROJECT_ADMIN"
    REPO_READ = "REPO_READ"
    REPO_WRITE = "REPO_WRITE"
    REPO_ADMIN = "REPO_ADMIN"
    MEMBER = "MEMBER"
    """What a group's members hold in it. It is never sent to Bitbucket."""

    @property
    def kind(self) -> ScopeKind:
        return _PLACES[self][0]

    @property
    def short(self) -> str:
        return _PLACES[self][1]

    def on(self, kind: ScopeKind) -> "Level | None":
        """What this level amounts to on a scope of that kind, at or below its own."""
        return self if kind is self.kind else _CONFERRED.get((self, kind))


LADDERS: dict[ScopeKind, dict[str, Level]] = {
    ScopeKind.GROUP: {"member": Level.MEMBER},
    ScopeKind.GLOBAL: {
        "licensed": Level.LICENSED_USER,
        "create-project": Level.PROJECT_CREATE,
        "admin": Level.ADMIN,
        "sys-admin": Level.SYS_ADMIN,
    },
    ScopeKind.PROJECT: {
        "read": Level.PROJECT_READ,
        "write": Level.PROJECT_WRITE,
        "create-repo": Level.REPO_CREATE,
        "admin": Level.PROJECT_ADMIN,
    },
    ScopeKind.REPOSITORY: {"read": Level.REPO_READ, "write": Level.REPO_WRITE, "admin": Level.REPO_ADMIN},
}
"""The levels of each kind of scope by short name, lowest first."""

DEFAULTS: dict[str, Level | None] = {
    "none": None,
    "read": Level.PROJECT_READ,
    "write": Level.PROJECT_WRITE,
    "admin": Level.PROJECT_ADMIN,
}
"""What a project's default permission can be, lowest first. Only the REST API offers the last."""

_PLACES = {
    level: (kind, short, height)
    for kind, ladder in LADDERS.items()
    for height, (short, level) in enumerate(ladder.items(), start=1)
}

_CONFERRED = {
    (Level.ADMIN, ScopeKind.PROJECT): Level.PROJECT_ADMIN,
    (Level.ADMIN, ScopeKind.REPOSITORY): Level.REPO_ADMIN,
    (Level.SYS_ADMIN, ScopeKind.PROJECT): Level.PROJECT_ADMIN,
    (Level.SYS_ADMIN, ScopeKind.REPOSITORY): Level.REPO_ADMIN,
    (Level.PROJECT_READ, ScopeKind.REPOSITORY): Level.REPO_READ,
    (Level.PROJECT_WRITE, ScopeKind.REPOSITORY): Level.REPO_WRITE,
    (Level.REPO_CREATE, ScopeKind.REPOSITORY): Level.REPO_WRITE,
    (Level.PROJECT_ADMIN, ScopeKind.REPOSITORY): Level.REPO_ADMIN,
}


def rank(level: Level | None) -> int:
    """Height among the levels of the same kind of scope. No level at all is 0."""
    return _PLACES[level][2] if level else 0


def administers(level: Level | None) -> bool:
    return level in (Level.ADMIN, Level.SYS_ADMIN, Level.PROJECT_ADMIN, Level.REPO_ADMIN)


def parse_level(text: str, kind: ScopeKind) -> Level:
    """Read a short name or Bitbucket's, in any letter case."""
    ladder = LADDERS[kind]
    word = text.strip()
    known = Level.__members__.get(word.upper())
    if level := ladder.get(word.lower()) or (known if known in ladder.values() else None):
        return level
    choices = f"Use one of: {', '.join(ladder)}."
    if known:
        raise ValueError(f'"{word}" is a {known.kind} level, not a {kind} level. {choices}')
    raise ValueError(f'"{word}" is not a {kind} level.{suggestion(word, ladder)} {choices}')


def parse_default(text: str) -> str:
    """Read a project's default permission, as a key of `DEFAULTS`."""
    word = text.strip()
    for short, level in DEFAULTS.items():
        if word.lower() == short or word.upper() == level:
            return short
    raise ValueError(f'"{word}" is not a default permission. Use one of: {", ".join(DEFAULTS)}.')
