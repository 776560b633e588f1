"""A random history of roster edits, changes by hand, failed writes and runs, checked after each run.

It goes by the sandbox's own records, and shares no reasoning with the planner. A fact is a scope and a
holder: records for users, projects and repositories, which keep their identity through a rename, and names
for groups, keys and rules.
"""

import json
import random
from collections import defaultdict, namedtuple
from datetime import timedelta

from pulumi_bitbucket_dc import AccessError, Client
from pulumi_bitbucket_dc.plan.outcome import intent
from pulumi_bitbucket_dc.plan.plan import today
from pulumi_bitbucket_dc.report.plan import Target, plan_document
from pulumi_bitbucket_dc.sandbox import Fault
from pulumi_bitbucket_dc.server.reader import Reader
from pulumi_bitbucket_dc.server.writer import Writer
from pulumi_bitbucket_dc.state.manifest import dump_manifest
from pulumi_bitbucket_dc.state.roster import RosterState
from tests.support.company import public_key

USERS, GROUPS = ["ana", "bo", "cy", "di", "ed"], ["devs", "ops"]
PROJECTS, SLUGS = ["PAY", "WEB", "DOC"], ["ledger", "gateway", "site"]
KEYS = {"ci": public_key(1, "ci"), "backup": public_key(2, "backup")}
RULES = ["rule:main no-deletes", "rule:main read-only"]

Exempt = namedtuple("Exempt", "place rule")
"""The scope of a rule's exemptions."""


class Year:
    def __init__(self, server, roster, seed):
        self.server, self.state, self.roster, self.random = server, server.state, roster, random.Random(seed)
        self.lines, self.exclusive, self.defined = {}, set(), set()
        """By name: `(scope, "user:ana")` has a level, and a rule has its exemptions."""
        self.day, self.until = today(), {}
        self.meant, self.covered = {}, {}
        """What each name means, and by name the repositories that "*" last stood for."""
        self.ours, self.perhaps_ours = set(), set()
        self.former_names = defaultdict(set)
        self.log = []

    def live(self, steps):
        edits = [self.add_line] * 5 + [self.drop_line] * 3 + [self.toggle_exclusive, self.toggle_defined]
        edits += [self.add_rule] * 2 + [self.next_day]
        by_hand = [self.grant, self.grant, self.change_user, self.change_user, self.change_place]
        by_hand += [self.change_rule, self.remove_key]
        for _ in range(steps):
            self.random.choice([*edits, *by_hand, *[self.run] * 6])()

    def pick(self, options):
        return self.random.choice(sorted(options)) if options else None

    def note(self, *what):
        self.log.append(" ".join(map(str, what)))

    def find(self, name):
        """What has this name today."""
        kind, _, rest = name.rpartition(":")
        if kind:
            return self.state.user(rest) if kind == "user" else name
        key, _, slug = name.partition("/")
        return self.state.repository(key, slug) if slug else self.state.project(key)

    def scopes(self):
        names = [
            *PROJECTS,
            *(f"{key}/{slug}" for key in PROJECTS for slug in SLUGS),
            *(f"group:{it}" for it in GROUPS),
        ]
        return [name for name in names if self.find(name)]

    def some_scope(self, *, wildcard=False):
        scope = self.pick(self.scopes())
        return f"{scope}/*" if wildcard and scope in PROJECTS and self.random.random() < 0.5 else scope

    def some_entry(self, *, wildcard=False):
        scope, user = (
            self.some_scope(wildcard=wildcard),
            self.pick([it for it in USERS if self.state.user(it)]),
        )
        if scope.startswith("group:"):
            return user and (scope, f"user:{user}", "member")
        if self.random.random() < 0.25:
            return scope, f"key:{self.pick(KEYS)}", self.pick(["read", "write"])
        who = f"user:{user}" if user and self.random.random() < 0.8 else f"group:{self.pick(GROUPS)}"
        return scope, who, self.pick(["read", "write", "admin"])

    # What people do to the roster.

    def add_line(self):
        if entry := self.some_entry(wildcard=True):
            self.lines[entry[:2]] = entry[2]
            self.until[entry[:2]] = self.day if self.random.random() < 0.2 else None
            self.note("add line", *entry, "until", self.until[entry[:2]])

    def add_rule(self):
        line = self.some_scope(wildcard=True), self.pick(RULES)
        if self.random.random() < 0.4:
            line = self.pick([it for it in self.lines if it[1] in RULES]) or line
        if not line[0].startswith("group:"):
            holders = [f"user:{it}" for it in USERS if self.state.user(it)] + ["group:ops"]
            holders += [who for scope, who in self.lines if scope == line[0] and who.startswith("key:")]
            self.lines[line] = [it for it in holders if self.random.random() < (0.8 if "key:" in it else 0.3)]
            self.note("add rule", *line, self.lines[line])

    def next_day(self):
        # After a week Bitbucket drops a deleted user's grants, which the sandbox does not.
        self.day = min(self.day + timedelta(days=1), today() + timedelta(days=6))
        self.note("day", self.day)

    def current_lines(self):
        return {line: it for line, it in self.lines.items() if (self.until.get(line) or self.day) >= self.day}

    def drop_line(self):
        if line := self.pick(self.lines):
            del self.lines[line]
            self.note("drop line", *line)

    def toggle_exclusive(self):
        self.exclusive ^= {
            (self.random.random() < 0.5 and self.pick(self.exclusive)) or self.some_scope(wildcard=True)
        }
        self.note("exclusive", sorted(self.exclusive))

    def toggle_defined(self):
        self.defined ^= {self.pick(USERS)}
        self.note("defined", sorted(self.defined))

    def document(self):
        projects, groups = defaultdict(dict), defaultdict(dict)

        def block(scope):
            if scope.startswith("group:"):
                return groups[scope.removeprefix("group:")]
            key, _, slug = scope.partition("/")
            if slug:
                return projects[key].setdefault("repos", {}).setdefault(slug, {"exclusive": False})
            return projects[key]

        for (scope, who), level in self.lines.items():
            kind, name = who.split(":")
            until = {"until": str(last)} if (last := self.until.get((scope, who))) else {}
            if level == "member":
                block(scope).setdefault("members", []).append({"name": name, **until})
            elif kind == "rule":
                branch, type_ = name.split()
                block(scope).setdefault("branches", {}).setdefault(branch, {})[type_] = _by_kind(level)
            else:
                block(scope).setdefault(f"{kind}s", {})[name] = {"level": level, **until}
        for scope in self.exclusive:
            block(scope)["exclusive"] = True
        users = {name: {"email": f"{name}@example.com"} for name in self.defined}
        return json.dumps({"keys": KEYS, "users": users, "groups": groups, "projects": projects}, indent=1)

    # What people do to the server.

    def grant(self):
        if not (entry := self.some_entry()):
            return
        scope, who, level = entry
        kind, name = who.split(":")
        self.note("by hand", *entry)
        permission = f"{'REPO' if '/' in scope else 'PROJECT'}_{level.upper()}"
        if level == "member":
            self.state.add_member(scope.removeprefix("group:"), name)
        elif kind == "key":
            self.state.add_access_key(scope, KEYS[name], permission)
        else:
            self.state.grant(scope, permission, **{kind: name})

    def change_rule(self):
        if not (scope := self.some_scope()).startswith("group:"):
            rule = scope, self.pick(RULES).split()[1], "refs/heads/main"
            if users := [it for it in USERS if self.state.user(it) and self.random.random() < 0.3]:
                self.state.add_branch_rule(*rule, users=users)
            else:
                self.state.remove_branch_rule(*rule)
            self.note("rule by hand", *rule, users or "removed")

    def remove_key(self):
        if not (scope := self.some_scope()).startswith("group:"):
            self.state.remove_access_key(scope, KEYS[name := self.pick(KEYS)])
            self.note("key removed", scope, name)

    def change_user(self):
        name, state = self.pick(USERS), self.state
        free = [it for it in USERS if not state.user(it)]
        if not (user := state.user(name)):
            revive = self.random.random() < 0.4
            state.add_user(name, f"Newcomer {len(self.log)}", revive=revive)
            return self.note("new user", name, "revive" * revive)
        action = "enable" if user.disabled else self.pick(["delete", "disable", "rename"])
        if action != "rename":
            getattr(state, f"{action}_user")(name)
        elif free:
            self.former_names[user].add(name)
            state.rename_user(name, self.pick(free))
        return self.note(action, name, user.name)

    def change_place(self):
        state, key, slug = self.state, self.pick(PROJECTS), self.pick(SLUGS)
        free = [
            (it, other)
            for it in PROJECTS
            if state.project(it)
            for other in SLUGS
            if not state.repository(it, other)
        ]
        free_key = self.pick([it for it in PROJECTS if not state.project(it)])
        if not state.project(key):
            state.add_project(key, name=f"{key} {len(self.log)}")
        elif free_key and self.random.random() < 0.3:
            state.rename_project(key, free_key)
        elif not state.repository(key, slug):
            state.add_repository(key, slug)
        elif free and self.random.random() < 0.7:
            state.move_repository(key, slug, *self.pick(free))
        else:
            state.delete_repository(key, slug)
        self.note("places", {it: self.find(it).id for it in self.scopes() if ":" not in it})

    # Runs.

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


def _by_kind(holders):
    return {
        f"{kind}s": [it.split(":")[1] for it in holders if _kind(it) == kind]
        for kind in ("user", "group", "key")
    }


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
