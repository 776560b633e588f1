"""Branch restrictions, changed by hand."""

from collections.abc import Iterable

from ..records import BranchRule, SshKey
from .store import Store, found, locked


class BranchRules(Store):
    @locked
    def add_branch_rule(
        self,
        scope: str,
        type: str,
        matcher_id: str,
        matcher_type: str = "BRANCH",
        users: Iterable[str] = (),
        groups: Iterable[str] = (),
        keys: Iterable[SshKey | int | str] = (),
    ) -> BranchRule:
        """Any type and matcher is taken. A key is its record, id or text. Exemptions are replaced."""
        exempt = [*map(self._user, users)], [self._group(g).name for g in groups], [*map(self._key, keys)]
        rule = self.catalogue.rule(self._resource(scope), type, matcher_id, matcher_type)
        rule.users, rule.groups, rule.keys = exempt
        return rule

    @locked
    def branch_rules(self, scope: str) -> dict[tuple[str, str, str], set[str]]:
        """The scope's own rules, as in `{("no-deletes", "refs/heads/main", "BRANCH"): {"group:ops"}}`.

        The exempt are `user:NAME`, `group:NAME` and `key:TEXT`, where the text has no comment.
        """
        return {
            identity: {f"user:{user.key}" for user in rule.users if not user.deleted}
            | {f"group:{name.lower()}" for name in rule.groups}
            | {f"key:{key.material}" for key in rule.keys if key.exists}
            for identity, rule in self._resource(scope).rules.items()
        }

    @locked
    def remove_branch_rule(
        self, scope: str, type: str, matcher_id: str, matcher_type: str = "BRANCH"
    ) -> None:
        self._resource(scope).rules.pop((type, matcher_id, matcher_type), None)

    def _key(self, key: SshKey | int | str) -> SshKey:
        if isinstance(key, str):
            return found(next(iter(self.keyring.keys_like(key)), None), "key", key)
        return found(self.keyring.key(key), "key", str(key)) if isinstance(key, int) else key
