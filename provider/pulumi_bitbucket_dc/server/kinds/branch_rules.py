"""Branch rules."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...api.errors import UnexpectedAnswerError
from ...model.branches import Exemptions, Rule
from ...model.keys import PublicKey
from ...model.names import Kind, listing
from ...plan.changes import RuleChange
from .base import Entry, Store


class BranchRules(Store[RuleChange]):
    def read(self, kind: Kind, filter: str | None) -> Iterator[Entry]:
        found: dict[Rule, tuple[Rule, Exemptions]] = {}
        for info in self.client.list_branch_rules(self.scope):
            rule, exempt = info.rule(), info.exemptions()
            if rule in found:
                twin, others = found[rule]
                rule = replace(rule, ids=twin.ids + rule.ids, services=twin.services + rule.services)
                exempt = Exemptions(others.holders | exempt.holders)
            found[rule] = rule, exempt
        yield from (Entry(rule, exempt) for rule, exempt in found.values())

    def write(self, batch: Sequence[RuleChange]) -> None:
        rule, exempt, standing = batch[0].subject, batch[0].after, None
        if exempt:
            stored = self.client.set_branch_rule(
                self.scope,
                rule.matcher,
                rule.type,
                users=[*exempt.names(Kind.USER), *rule.services],
                groups=exempt.names(Kind.GROUP),
                keys=[number for key in exempt.keys if (number := self._id_of(key))],
            )
            standing = stored.id
            if lost := [who for who in exempt.principals if who not in stored.exemptions().holders]:
                raise UnexpectedAnswerError(f"Bitbucket set it without the exemption of {listing(lost)}.")
        # The new rule stands before the old one goes, so the branch is never unprotected.
        for number in rule.ids:
            if number != standing:
                self.client.delete_branch_rule(self.scope, number)

    def is_provisional(self, change: RuleChange) -> bool:
        """A rule comes before the access of a key that it exempts, and until then the key has no id."""
        return bool(change.after and not all(map(self._id_of, change.after.keys)))

    def _id_of(self, key: PublicKey) -> int | None:
        return key.ids[0] if key.ids else self.key_ids.get(key)
