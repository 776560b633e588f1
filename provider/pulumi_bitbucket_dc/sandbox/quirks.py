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
    """Grant lists show a deleted user, as inactive."""

    recreation_revives: bool = True
    """Creating a deleted user's name again restores the id, grants and tokens."""

    group_grants_linger: bool = False
    """A deleted group's grants stay listed, and pass to the next group of that name."""

    page_cap: int = 1000
    """The most items on a page, whatever `limit` asks for."""

    visibility_delay: float = 0.0
    """Seconds until reads, grants and membership additions see a user or group created over REST."""

    first_user_id: int = 2
    """The first administrator's id. It is read when the sandbox is made, and `contrary()` keeps it."""

    inactive_revocable: bool = True
    """A disabled user's grant or membership can be removed. Otherwise the answer is 404, no such user."""

    inactive_users_listed: bool = True
    """Lists of users, members and grants show a disabled user, as inactive."""

    service_users_listed: bool = True
    """Grant lists show the `SERVICE` users behind keys and tokens."""

    invited_join_default_group: bool = False
    """A user created with `notify` joins the default group whatever `addToDefaultGroup` says."""

    form_encoded_username: bool = False
    """`X-AUSERNAME` is encoded as Java encodes a form, with `+` for a space."""

    search_hides_lower_grants: bool = False
    """`permissions/search` gives each principal once, at the widest scope that gives its highest level."""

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
            inactive_revocable=False,
            inactive_users_listed=False,
            service_users_listed=False,
            invited_join_default_group=True,
            form_encoded_username=True,
            search_hides_lower_grants=True,
        )
