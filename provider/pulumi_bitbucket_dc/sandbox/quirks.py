"""Switches for behaviour that no source confirms."""

from dataclasses import dataclass
from typing import Literal, Self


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

    updates_keep_omitted: bool = True
    """A PUT on a project or repository keeps an omitted `description`, `public` or `forkable`."""

    creation_takes_details: bool = True
    """Creating a project or repository honours `public` and `defaultBranch`."""

    empty_repository_has_default_branch: bool = True
    """`GET default-branch` answers for a repository made over REST. Otherwise it is 404."""

    deletion_delay: float = 0.0
    """Seconds until a repository deleted over REST frees its slug and lets its project be deleted."""

    unknown_exempt_group_fails: bool = True
    """A branch rule that exempts a missing group is refused. Otherwise the name is stored."""

    absent_rule_fails: bool = False
    """Deleting a branch rule that is not there answers 404, not 204."""

    readding_relabels_key: bool = False
    """Adding known key material again replaces its label."""

    expiry_splits_keys: bool = False
    """Known key material with another `expiryDays` becomes a second key."""

    key_use_as_text: bool = False
    """A key's `lastAuthenticated` is ISO 8601 text, not milliseconds."""

    ssh_user_parameter: Literal["user", "userName"] = "user"
    """Which parameter names the owner of personal keys. The other is ignored, leaving the caller's own."""

    expired_tokens_listed: bool = True
    """Lists of tokens show those that have expired."""

    deleted_credentials_listed: bool = False
    """A deleted user's tokens and keys can be listed. Otherwise the answer is 404."""

    tokens_read_credentials: bool = True
    """An HTTP access token can reach tokens, personal keys and the audit log. Otherwise it gets 401."""

    audit_filters_take_keys: bool = False
    """The audit log's `actions` and `categories` match i18n keys, not wording."""

    older_audit_events: bool = False
    """Events have other wording, and the attributes `target` and `details` before their own."""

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
            updates_keep_omitted=False,
            creation_takes_details=False,
            empty_repository_has_default_branch=False,
            deletion_delay=0.2,
            unknown_exempt_group_fails=False,
            absent_rule_fails=True,
            readding_relabels_key=True,
            expiry_splits_keys=True,
            key_use_as_text=True,
            ssh_user_parameter="userName",
            expired_tokens_listed=False,
            deleted_credentials_listed=True,
            tokens_read_credentials=False,
            audit_filters_take_keys=True,
            older_audit_events=True,
        )
