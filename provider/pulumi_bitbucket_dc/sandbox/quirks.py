"""Switches for behaviour that no source confirms."""

from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True, kw_only=True)
class Quirks:
    """Each default is the likelier answer. A sound client works under `contrary()` too."""

    existing_member_fails: bool = False
    """Adding a member again answers 409, not 200."""

    non_member_fails: bool = True
    """Removing a user who is not a member answers 404, not 200."""

    absent_grant_fails: bool = False
    """Revoking from a principal that holds nothing answers 404, not 204."""

    lower_case_groups: bool = True
    """Grant lists lower-case the names of groups."""

    case_sensitive_filters: bool = False
    """`filter` and `filterText` respect letter case."""

    atomic_batches: bool = True
    """A batch with one bad name changes nothing. Otherwise the names before it take effect."""

    deleted_users_listed: bool = True
    """Grant lists and `/users/{slug}` show a deleted user, as inactive."""

    recreation_revives: bool = True
    """Creating a deleted user's name again restores the id, grants and tokens."""

    group_grants_linger: bool = False
    """A deleted group's grants stay listed, and pass to the next group of that name."""

    page_cap: int = 1000
    """The most items on a page, whatever `limit` asks for."""

    visibility_delay: float = 0.0
    """Seconds until reads, grants and membership additions see a user or group created over REST."""

    @classmethod
    def contrary(cls) -> Self:
        """Every switch the other way."""
        return cls(
            existing_member_fails=True,
            non_member_fails=False,
            absent_grant_fails=True,
            lower_case_groups=False,
            case_sensitive_filters=True,
            atomic_batches=False,
            deleted_users_listed=False,
            recreation_revives=False,
            group_grants_linger=True,
            page_cap=25,
            visibility_delay=0.2,
        )
