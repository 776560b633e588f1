"""A random history of roster edits, changes by hand, failed writes and runs, checked after each run.

It goes by the sandbox's own records, and shares no reasoning with the planner. A fact is a scope and a
holder: records for users, projects and repositories, which keep their identity through a rename, and names
for groups.
"""

import json
import random
from collections import defaultdict

from pulumi_bitbucket_dc import AccessError, Client
from pulumi_bitbucket_dc.plan.outcome import intent
from pulumi_bitbucket_dc.report.plan import Target, plan_document
from pulumi_bitbucket_dc.sandbox import Fault
from pulumi_bitbucket_dc.server.reader import Reader
from pulumi_bitbucket_dc.server.writer import Writer
from pulumi_bitbucket_dc.state.manifest import dump_manifest
from pulumi_bitbucket_dc.state.roster import RosterState

USERS, GROUPS = ["ana", "bo", "cy", "di", "ed"], ["devs", "ops"]
KEYS, SLUGS = ["PAY", "WEB", "DOC"], ["ledger", "gateway", "site"]


class Year:
    def __init__(self, server, roster, seed):
        self.server, self.state, self.roster, self.random = server, server.state, roster, random.Random(seed)
        self.lines, self.exclusive, self.defined = {}, set(), set()
        """By name: `(scope, "user:ana")` has a level."""
        self.meant = {}
        self.ours, self.perhaps_ours = set(), set()
        self.former_names = defaultdict(set)
        self.log = []

    def live(self, steps):
        edits = [self.add_line] * 5 + [self.drop_line] * 3 + [self.toggle_exclusive, self.toggle_defined]
        by_hand = [self.grant, self.grant, self.change_user, self.change_user, self.change_place]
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
            *KEYS,
            *(f"{key}/{slug}" for key in KEYS for slug in SLUGS),
            *(f"group:{it}" for it in GROUPS),
        ]
        return [name for name in names if self.find(name)]

    def some_entry(self):
        scope, user = self.pick(self.scopes()), self.pick([it for it in USERS if self.state.user(it)])
        if scope.startswith("group:"):
            return user and (scope, f"user:{user}", "member")
        who = f"user:{user}" if user and self.random.random() < 0.8 else f"group:{self.pick(GROUPS)}"
        return scope, who, self.pick(["read", "write", "admin"])

    # What people do to the roster.

    def add_line(self):
        if entry := self.some_entry():
            self.lines[entry[:2]] = entry[2]
            self.note("add line", *entry)

    def drop_line(self):
        if line := self.pick(self.lines):
            del self.lines[line]
            self.note("drop line", *line)

    def toggle_exclusive(self):
        self.exclusive ^= {
            self.pick(self.exclusive if self.random.random() < 0.5 and self.exclusive else self.scopes())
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
            if level == "member":
                block(scope).setdefault("members", []).append(name)
            else:
                block(scope).setdefault(f"{kind}s", {})[name] = level
        for scope in self.exclusive:
            block(scope)["exclusive"] = True
        users = {name: {"email": f"{name}@example.com"} for name in self.defined}
        return json.dumps({"users": users, "groups": groups, "projects": projects}, indent=1)

    # What people do to the server.

    def grant(self):
        if not (entry := self.some_entry()):
            return
        scope, who, level = entry
        kind, name = who.split(":")
        self.note("by hand", *entry)
        if level == "member":
            self.state.add_member(scope.removeprefix("group:"), name)
        else:
            self.state.grant(
                scope, f"{'REPO' if '/' in scope else 'PROJECT'}_{level.upper()}", **{kind: name}
            )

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
        state, key, slug = self.state, self.pick(KEYS), self.pick(SLUGS)
        free = [
            (it, other)
            for it in KEYS
            if state.project(it)
            for other in SLUGS
            if not state.repository(it, other)
        ]
        free_key = self.pick([it for it in KEYS if not state.project(it)])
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
                holder = who if who.kind == "user" else f"group:{who.key}"
                found[place, holder] = level.partition("_")[2].lower()
        return found

    def names(self):
        scopes = {scope for scope, _ in self.lines} | self.exclusive
        projects = {scope.partition("/")[0] for scope in scopes}
        return scopes | projects | {who for _, who in self.lines} | {f"user:{it}" for it in self.defined}

    def run(self):
        options = {"allow_removals": 999, "changed_only": self.random.random() < 0.15}
        accepted = self.pick(self.names()) if self.random.random() < 0.25 else None
        options["accept"] = [accepted.rpartition(":")[2]] if accepted else []
        job = self.roster.plan(self.document(), **options)
        if job.refusals or self.random.random() < 0.1:
            job = self.roster.plan(removals_only=True, **options)
        assert not job.refusals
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

        for name in self.names():
            is_accepted = accepted in (name, name.partition("/")[0])
            if self.find(name) and (is_accepted or not self.meant.get(name)):
                self.meant[name] = self.find(name)
        before, earlier_names = self.facts(), {it: self.find(f"user:{it}") for it in USERS}
        self.apply(job, trouble)
        for row in rows:
            if (row["type"], row["action"]) == ("user", "add"):
                self.meant[f"user:{row['name']}"] = self.state.user(row["name"])
        self.check(job, rows, before, earlier_names, trouble, options["changed_only"], accepted)
        self.meant = {name: it for name, it in self.meant.items() if name in self.names()}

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
        after, meant = self.facts(), self.meant
        declared = defaultdict(set)
        for (scope, who), level in self.lines.items():
            declared[meant.get(scope), meant.get(who)].add(level)
        exclusive = {meant.get(scope) for scope in self.exclusive}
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
            if before.get(fact) == after.get(fact):
                continue
            if getattr(fact[1], "deleted", False) and fact not in after and accounts:
                # The sandbox forgets a deleted user whose name is taken again.
                continue
            assert fact in listed or fact[1] in accounts or (fact[0], fact[1].name) in listed, (
                f"not in the plan: {fact}"
            )
            if fact in after:
                assert after[fact] in declared[fact], f"a stranger or a namesake has gained: {fact}"
            elif fact[1] not in accounts:
                # Accepting a name takes its lines from whom they meant.
                is_replaced = accepted and fact[1] is meant.get(accepted) and not self.find(accepted)
                assert not declared[fact] or fact[0] in exclusive or is_replaced, f"wrongly removed: {fact}"
                assert fact in self.perhaps_ours or fact[0] in exclusive, (
                    f"an undeclared entry changed: {fact}"
                )

        said = " ".join([*self.roster.errors, *self.roster.debts, *job.warnings])
        for fact in self.ours:
            if fact in after and not declared[fact] and trouble != "kill":
                name = fact[1].name if not isinstance(fact[1], str) else fact[1].removeprefix("group:")
                # A server that hides its inactive users hides their new names too.
                names = [name, *([] if _is_active(fact[1]) else self.former_names[fact[1]])]
                assert any(f'"{it}"' in said for it in names), f"access stays, in silence: {fact}"

        is_clean = job.is_whole and trouble != "kill" and not self.roster.errors
        for (scope, who), level in self.lines.items():
            fact = meant.get(scope), meant.get(who)
            is_stale = any(
                it.stale.name.lower() in (scope.lower(), scope.partition("/")[0].lower(), who.split(":")[1])
                for it in job.stale
            )
            if is_clean and not is_stale and not changed_only:
                assert after.get(fact) == level, f"a line was not applied: {scope} {who}"
            if after.get(fact) == level:
                self.perhaps_ours.add(fact)
                self.ours.update([] if is_stale or not is_clean else [fact])
            elif trouble:
                # A write whose answer was unclear counts once the server shows it.
                self.perhaps_ours.add(fact)
        self.ours = {fact for fact in self.ours if fact in after}
        self.perhaps_ours = {
            fact
            for fact in self.perhaps_ours
            if fact in after or declared[fact] or trouble or not _is_active(fact[1])
        }
        if is_clean and not changed_only:
            plan = self.roster.plan().plan
            assert not plan.has_drift, f"the next check is not clean: {[str(it) for it in plan.steps]}"


def _is_active(holder):
    return isinstance(holder, str) or (holder is not None and not (holder.deleted or holder.disabled))
