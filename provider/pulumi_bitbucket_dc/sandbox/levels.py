"""Bitbucket's permission levels, low to high."""

from collections.abc import Iterable

GLOBAL_LEVELS = ("LICENSED_USER", "PROJECT_CREATE", "ADMIN", "SYS_ADMIN")
PROJECT_LEVELS = ("PROJECT_READ", "PROJECT_WRITE", "REPO_CREATE", "PROJECT_ADMIN")
REPOSITORY_LEVELS = ("REPO_READ", "REPO_WRITE", "REPO_ADMIN")
DEFAULT_LEVELS = ("PROJECT_READ", "PROJECT_WRITE", "PROJECT_ADMIN")

ON_REPOSITORIES: dict[str | None, str] = {
    "PROJECT_READ": "REPO_READ",
    "PROJECT_WRITE": "REPO_WRITE",
    "REPO_CREATE": "REPO_WRITE",
    "PROJECT_ADMIN": "REPO_ADMIN",
}

_RANKS = {
    level: position
    for ladder in (GLOBAL_LEVELS, PROJECT_LEVELS, REPOSITORY_LEVELS)
    for position, level in enumerate(ladder, start=1)
}


def rank(level: str | None) -> int:
    """A level's place on its own ladder. Ranks of different ladders do not compare."""
    return 0 if level is None else _RANKS[level]


def reaches(held: str | None, needed: str | None) -> bool:
    return rank(held) >= rank(needed)


def highest(levels: Iterable[str | None]) -> str | None:
    return max(levels, key=rank, default=None)


def lowest(one: str | None, other: str | None) -> str | None:
    return min(one, other, key=rank)


def require_level(level: str, levels: tuple[str, ...], scope: str) -> None:
    if level not in levels:
        raise ValueError(f"The levels of {scope} are {', '.join(levels)}, not {level}.")
