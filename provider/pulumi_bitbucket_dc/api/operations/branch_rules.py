"""Branch rules, which the REST API calls restrictions. A scope is "KEY" or "KEY/slug"."""

from collections.abc import Iterable

from ...model.branches import Matcher
from ...model.scopes import Scope
from ..errors import InvalidRequestError, NoSuchProjectError, NoSuchRepositoryError, NotFoundError
from ..records import BranchRuleInfo
from .base import Operations, as_scope, many, place_path, unless_already_done


class BranchRuleOperations(Operations):
    def list_branch_rules(self, scope: Scope | str) -> list[BranchRuleInfo]:
        """The scope's own. Bitbucket mixes a project's rules into its repositories' lists."""
        listed = self._http.pages(BranchRuleInfo, _root(scope))
        return [rule for rule in listed if rule.belongs_to(as_scope(scope))]

    def set_branch_rule(
        self,
        scope: Scope | str,
        branch: Matcher | str,
        type: str,
        *,
        users: Iterable[str] = (),
        groups: Iterable[str] = (),
        keys: Iterable[int] = (),
    ) -> BranchRuleInfo:
        """Make the rule, or replace the exemptions of the one with this branch and type."""
        matcher = Matcher.parse(branch) if isinstance(branch, str) else branch
        body = {
            "type": type,
            "matcher": {"id": matcher.id, "type": {"id": matcher.type}},
            # The fields that Atlassian's document names for these are accepted, and store nothing.
            "users": list(many(users)),
            "groups": list(many(groups)),
            "accessKeys": list(keys),
        }
        return self._http.call(BranchRuleInfo, "POST", _root(scope), body=body)

    def delete_branch_rule(self, scope: Scope | str, rule: BranchRuleInfo | int) -> None:
        """Refuses a project's rule on a repository, which Bitbucket would lift from the whole project."""
        if isinstance(rule, int):
            try:
                rule = self._http.call(BranchRuleInfo, "GET", f"{_root(scope)}/{rule:d}")
            except (NoSuchProjectError, NoSuchRepositoryError):
                raise
            except NotFoundError:
                return
        if not rule.belongs_to(as_scope(scope)):
            raise InvalidRequestError(
                f"Branch rule {rule.id} is not one of {scope}. Delete it where it was set."
            )
        with unless_already_done(NotFoundError):
            self._http.send("DELETE", f"{_root(scope)}/{rule.id}")


def _root(scope: Scope | str) -> str:
    return f"/rest/branch-permissions/latest{place_path(scope)}/restrictions"
