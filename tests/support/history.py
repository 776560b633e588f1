"""Random edits of a roster, and random changes by hand to a sandbox."""

import json
import random
from collections import defaultdict
from datetime import timedelta

from pulumi_bitbucket_dc.plan.plan import today
from tests.support.company import public_key

USERS, GROUPS = ["ana", "bo", "cy", "di", "ed"], ["devs", "ops"]
PROJECTS, SLUGS = ["PAY", "WEB", "DOC"], ["ledger", "gateway", "site"]
KEYS = {"ci": public_key(1, "ci"), "backup": public_key(2, "backup")}
RULES = ["rule:main no-deletes", "rule:main read-only"]


class History:
    def __init__(self, server, seed):
        self.server, self.state, self.random = server, server.state, random.Random(seed)
        self.lines, self.exclusive, self.defined = {}, set(), set()
        """By name: `(scope, "user:ana")` has a level, and a rule has its exemptions."""
        self.day, self.until = today(), {}
        self.former_names = defaultdict(set)
        self.log = []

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


def _by_kind(holders):
    return {
        f"{kind}s": [it.split(":")[1] for it in holders if it.startswith(f"{kind}:")]
        for kind in ("user", "group", "key")
    }
