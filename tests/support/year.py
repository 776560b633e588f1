"""A random history of roster edits, changes by hand, failed writes and runs, checked after each run.

It goes by the sandbox's own records, and shares no reasoning with the planner. A fact is a scope and a
holder: records for users, projects and repositories, which keep their identity through a rename, and names
for groups, keys and rules.
"""

from collections import defaultdict, namedtuple

from pulumi_bitbucket_dc import AccessError, Client
from pulumi_bitbucket_dc.plan.outcome import intent
from pulumi_bitbucket_dc.report.plan import Target, plan_document
from pulumi_bitbucket_dc.sandbox import Fault
from pulumi_bitbucket_dc.server.reader import Reader
from pulumi_bitbucket_dc.server.writer import Writer
from pulumi_bitbucket_dc.state.manifest import dump_manifest
from pulumi_bitbucket_dc.state.roster import RosterState
from tests.support.history import RULES, USERS, History

Exempt = namedtuple("Exempt", "place rule")
"""The scope of a rule's exemptions."""


class Year(History):
    def __init__(self, server, roster, seed):
        super().__init__(server, seed)
        self.roster = roster
        self.meant, self.covered = {}, {}
        """What each name means, and by name the repositories that "*" last stood for."""
        self.ours, self.perhaps_ours = set(), set()

    def live(self, steps):
        edits = [self.add_line] * 5 + [self.drop_line] * 3 + [self.toggle_exclusive, self.toggle_defined]
        edits += [self.add_rule] * 2 + [self.next_day]
        by_hand = [self.grant, self.grant, self.change_user, self.change_user, self.change_place]
        by_hand += [self.change_rule, self.remove_key]
        for _ in range(steps):
            self.random.choice([*edits, *by_hand, *[self.run] * 6])()

    def facts(self):
        found = {}
        for scope in self.scopes():
            if scope.startswith("group:"):
                members = self.state.directory.groups[scope.removeprefix("group:")].members
                found |= {(scope, user): "member" for user in members}
                continue
            for who, level in (place := self.find(scope)).grants.items():
                found[place, _holder(who)] = level.partition("_")[2].lower()
            for rule in place.rules.values():
                found[place, name := f"rule:main {rule.type}"] = "on"
                holders = [*rule.users, *(key.user for key in rule.keys if key.exists)]
                for holder in [*map(_holder, holders), *(f"group:{it}" for it in rule.groups)]:
                    found[Exempt(place, name), holder] = "exempt"
        return found

    def named_scopes(self):
        return {scope for scope, _ in self.lines} | self.exclusive

    def names(self):
        scopes, lines = self.named_scopes(), self.current_lines()
        exempt = {it for (_, who), value in lines.items() if who in RULES for it in value}
        holders = {who for _, who in lines} | exempt | {f"user:{it}" for it in self.defined}
        return scopes | {scope.partition("/")[0] for scope in scopes} | holders

    def run(self):
        options = {"allow_removals": 999, "day": self.day, "changed_only": self.random.random() < 0.15}
        accepted = (
            self.pick([it for it in self.names() if "*" not in it]) if self.random.random() < 0.25 else None
        )
        options["accept"] = [accepted.rpartition(":")[2]] if accepted else []
        job = self.roster.plan(self.document(), **options)
        if job.refusals or self.random.random() < 0.1:
            job = self.roster.plan(removals_only=True, **options)
        assert not job.refusals
        changed_only = any("Drift elsewhere" in it for it in job.warnings)
        rows = plan_document(job, Target("", "", ""))["changes"]
        trouble = self.random.choice([None] * 5 + ["fault", "no effect", "kill"])
        self.note(
            "run",
            options,
            trouble,
            "" if job.is_whole else "removals only",
            *(f"\n    {it}" for it in job.plan.steps),
        )
        self.note(*(f"\n    {it}" for it in job.warnings))

        self.meant = {it: self.covered.get(it) for it in self.names()} | self.meant
        for name in sorted(self.names()):
            key = name.partition("/")[0]
            # In a namesake's project, only a repository that the stack knows by another name can be meant.
            is_known = self.find(name) in self.meant.values() and any(it["scope"] == name for it in rows)
            is_new = not self.meant.get(name) and (
                name == key or self.meant.get(key) is self.find(key) or is_known
            )
            if self.find(name) and (is_new or accepted in (name, key)):
                self.meant[name] = self.find(name)
        before, earlier_names = self.facts(), {it: self.find(f"user:{it}") for it in USERS}
        self.apply(job, trouble)
        for row in rows:
            if (row["type"], row["action"]) == ("user", "add"):
                self.meant[f"user:{row['name']}"] = self.state.user(row["name"])
        self.check(job, rows, before, earlier_names, trouble, changed_only, accepted)
        self.meant = {name: it for name, it in self.meant.items() if name in self.names()}
        covered = {str(it): it for scope in self.named_scopes() if "*" in scope for it in self.reach(scope)}
        self.covered = covered | self.covered if changed_only else covered

    def apply(self, job, trouble):
        if trouble == "kill":
            left = [self.random.randrange(3)]

            def die(_):
                left[0] -= 1
                if left[0] < 0:
                    raise AccessError("killed")

            with Client(concurrency=1) as client:
                Writer(Reader(client), defaultdict(lambda: "password"), die).apply(job.plan)
            manifest = dump_manifest(intent(job.plan))
            self.roster.state = RosterState(job.run, False, False, job.url, job.source, manifest)
            return
        if trouble == "no effect":
            self.server.faults.append(Fault(no_effect=True, method="DELETE", path="/permissions", times=1))
        elif trouble:
            method = self.pick(["PUT", "POST", "DELETE"])
            self.server.faults.append(Fault(500, method=method, rate=0.6, seed=len(self.log)))
        self.roster.carry_out(job)
        self.server.faults.clear()
        self.note(*(f"\n    {it}" for it in self.roster.errors + self.roster.debts))

    def check(self, job, rows, before, earlier_names, trouble, changed_only, accepted):
        after, meant, lines = self.facts(), self.meant, list(self.lines_in_force(job))
        declared = defaultdict(set)
        for fact, value, _ in lines:
            declared[fact].add(value)
        exclusive = {
            (place, kind)
            for scope in self.exclusive
            for place in self.reach(scope)
            for kind in ["user", "group", *(who.partition(":")[0] for it, who in self.lines if it == scope)]
        }
        accounts = {
            self.find(f"user:{it['name']}") or earlier_names[it["name"]]
            for it in rows
            if it["type"] == "user"
        }
        listed = {
            (self.find(row["scope"]), holder)
            for row in rows
            if row["scope"]
            for holder in [
                self.find(f"{row['kind']}:{row['name']}"),
                earlier_names.get(row["name"]),
                row["name"],
            ]
        }
        for fact in before.keys() | after.keys():
            scope, holder = fact
            if before.get(fact) == after.get(fact):
                continue
            if getattr(holder, "deleted", False) and fact not in after and accounts:
                # The sandbox forgets a deleted user whose name is taken again.
                continue
            if isinstance(scope, Exempt):
                assert scope in listed or holder in accounts or _is_gone(holder, after), (
                    f"not in the plan: {fact}"
                )
                assert declared[fact] or fact not in after, f"a stranger or a namesake is exempt: {fact}"
                continue
            assert fact in listed or holder in accounts or (scope, holder.name) in listed, (
                f"not in the plan: {fact}"
            )
            is_exclusive = (scope, _kind(holder)) in exclusive
            if fact in after:
                assert after[fact] in declared[fact], f"a stranger or a namesake has gained: {fact}"
                assert job.is_whole or fact in before, f"added among removals: {fact}"
            elif holder not in accounts:
                # Accepting a name takes its lines from whom they meant.
                is_replaced = accepted and holder is meant.get(accepted) and not self.find(accepted)
                assert not declared[fact] or is_exclusive or is_replaced, f"wrongly removed: {fact}"
                # Where the disabled are in no list, nothing tells a disabled namesake from the original.
                is_hidden = not (_is_active(holder) or self.server.quirks.inactive_users_listed)
                assert fact in self.perhaps_ours or is_exclusive or is_hidden, (
                    f"an undeclared entry changed: {fact}"
                )

        said = " ".join([*self.roster.errors, *self.roster.debts, *job.warnings])
        is_clean = job.is_whole and trouble != "kill" and not self.roster.errors
        for fact in self.ours:
            has_left = fact[0] in self.covered.values() and self.covered.get(str(fact[0])) is not fact[0]
            if fact in after and not declared[fact] and trouble != "kill" and not (changed_only and has_left):
                if _kind(holder := fact[1]) == "rule":
                    assert not is_clean, f"a rule stays: {fact}"
                    continue
                name = holder.partition(":")[2] if isinstance(holder, str) else holder.name
                # A server that hides its inactive users hides their new names too.
                names = [name, *([] if _is_active(holder) else self.former_names[holder])]
                assert any(f'"{it}"' in said for it in names), f"access stays, in silence: {fact}"

        if is_clean and not changed_only:
            rules = {Exempt(*fact) for fact, _, is_stale in lines if not is_stale}
            for scope, holder in after:
                if (scope in rules or (scope, _kind(holder)) in exclusive) and _is_active(holder):
                    is_excused = scope not in rules and any(scope in self.reach(it) for it in self.stale(job))
                    assert declared[scope, holder] or is_excused, f"a stranger stays: {scope, holder}"
            plan = self.roster.plan(day=self.day).plan
            assert not plan.has_drift, f"the next check is not clean: {[str(it) for it in plan.steps]}"
        for fact, value, is_stale in lines:
            if is_clean and not is_stale and not changed_only:
                is_keyless = isinstance(fact[0], Exempt) and (
                    _is_gone(fact[1], after) or "has no access any more" in said
                )
                assert after.get(fact) == value or is_keyless, f"a line was not applied: {fact}"
            if after.get(fact) == value and not isinstance(fact[0], Exempt):
                self.perhaps_ours.add(fact)
                self.ours.update([fact] if is_clean and not (is_stale or changed_only) else [])
            elif trouble:
                # A write whose answer was unclear counts once the server shows it.
                self.perhaps_ours.add(fact)
        self.ours = {fact for fact in self.ours if fact in after}
        self.perhaps_ours = {
            fact
            for fact in self.perhaps_ours
            if fact in after or declared[fact] or trouble or not _is_active(fact[1])
        }

    def reach(self, scope):
        """What a scope of the roster means."""
        key, _, slug = scope.partition("/")
        if slug != "*":
            return [self.meant.get(scope)]
        listed = {it for name in self.named_scopes() for it in (self.meant.get(name), self.find(name))}
        project = self.meant.get(key)
        return [it for it in project.repositories.values() if it not in listed] if project else []

    def stale(self, job):
        """The roster's names that the run skipped."""
        said = {it.stale.name.lower() for it in job.stale}
        return {it for it in self.names() if {it.lower().partition("/")[0], it.lower().split(":")[-1]} & said}

    def lines_in_force(self, job):
        """Each as a fact, its value, and whether it is stale."""
        stale = self.stale(job)
        for (scope, who), value in self.current_lines().items():
            for place in self.reach(scope):
                is_stale = bool({scope, who} & stale)
                yield (place, self.meant.get(who)), "on" if who in RULES else value, is_stale
                for it in value if who in RULES else ():
                    yield (Exempt(place, who), self.meant.get(it)), "exempt", is_stale or it in stale


def _holder(record):
    if record.kind == "group":
        return f"group:{record.key}"
    return f"key:{record.ssh_keys[0].label}" if record.service else record


def _kind(holder):
    return holder.partition(":")[0] if isinstance(holder, str) else "user"


def _is_gone(holder, facts):
    """A key goes with its last grant."""
    return _kind(holder) == "key" and all(holder != it for _, it in facts)


def _is_active(holder):
    return isinstance(holder, str) or (holder is not None and not (holder.deleted or holder.disabled))
