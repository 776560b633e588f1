"""A plan's impact, against audits of the server before and after it."""

import json
import random
from dataclasses import replace

import pytest

from pulumi_bitbucket_dc.api.client import Client
from pulumi_bitbucket_dc.auditing.reading.impact import read_impact
from pulumi_bitbucket_dc.auditing.run import audit
from pulumi_bitbucket_dc.report.impact import impact_document, impact_lines
from pulumi_bitbucket_dc.sandbox import Fault, Quirks
from pulumi_bitbucket_dc.server.reader import Reader
from tests.support.company import add_users

USERS, GROUPS = ["ana", "bo", "cy", "Di Lee", "ed"], ["devs", "ops", "QA/mobile"]
LEVELS = {
    "global": ["LICENSED_USER", "LICENSED_USER", "PROJECT_CREATE", "ADMIN"],
    **dict.fromkeys(["PAY", "WEB"], ("PROJECT_READ", "PROJECT_WRITE", "REPO_CREATE", "PROJECT_ADMIN")),
    **dict.fromkeys(
        ["PAY/ledger", "PAY/gateway", "WEB/site", "~ED/notes"], ("REPO_READ", "REPO_WRITE", "REPO_ADMIN")
    ),
}


def impact(job, **credentials):
    with Client(**credentials) as client:
        return read_impact(Reader(client), job.plan)


def rows(job):
    return [tuple(row.values()) for row in impact_document(impact(job))["impact"]]


def text(job, **credentials):
    return [" ".join(line.split()) for line, _ in impact_lines(impact(job, **credentials))]


class Editor:
    """Small random edits to a roster. Each reaches little, so that reading too little would show."""

    def __init__(self, state, chance):
        self.chance = chance
        self.roster = {"users": {name: {} for name in USERS}, "groups": {name: {} for name in GROUPS}}
        state.add_user("Di Lee")
        state.add_user("ed", groups=["stash-users"])
        state.add_group("QA/mobile", ["Di Lee", "bo"])
        state.add_user("away", groups=["devs", "stash-users"])
        state.disable_user("away")
        state.add_scope_token("WEB/site", "REPO_READ")
        state.add_repository("~ED", "notes")
        state.add_repository("WEB", "manual", public=True)
        state.set_default("WEB", chance.choice([None, "PROJECT_READ", "PROJECT_WRITE"]))
        for scope, levels in LEVELS.items():
            for holder in [{"user": it} for it in USERS] + [{"group": it} for it in GROUPS] * 2:
                if chance.random() < 0.13:
                    state.grant(scope, chance.choice(levels), **holder)

    def block(self, scope):
        if scope == "global":
            return self.roster.setdefault("global", {"keep": ["admin", "stash-users"]})
        key, _, slug = scope.partition("/")
        project = self.roster.setdefault("projects", {}).setdefault(key, {})
        return project.setdefault("repos", {}).setdefault(slug, {}) if slug else project

    def lists(self, kind):
        return [self.block(scope).get(kind, {}) for scope in LEVELS]

    def pick(self, names):
        return self.chance.choice(sorted(names))

    def grant(self):
        scope, kind = self.pick(LEVELS), self.pick(["users", "groups"])
        level = self.chance.choice(LEVELS[scope])
        self.block(scope).setdefault(kind, {})[self.pick(self.roster[kind])] = level

    def make_exclusive(self):
        self.block(self.pick(LEVELS))["exclusive"] = True

    def set_members(self):
        members = dict.fromkeys(self.pick(self.roster["users"]) for _ in range(self.chance.randint(0, 2)))
        self.roster["groups"][self.pick(self.roster["groups"])] = {"members": [*members], "exclusive": True}

    def set_default(self):
        self.block(self.pick(["PAY", "WEB"]))["default"] = self.pick(["none", "read", "write"])

    def set_public(self):
        block = self.block(self.pick(["PAY", "WEB", "PAY/ledger"]))
        block["public"] = not block.get("public")

    def create_place(self):
        name = f"N{self.chance.randrange(10**6)}"
        self.block(self.pick([name, f"PAY/{name.lower()}", f"WEB/{name.lower()}"]))["create"] = True

    def create_user(self):
        name = f"new{self.chance.randrange(10**6)}"
        self.roster["users"][name] = {"email": f"{name}@example.com"}
        self.roster["groups"][self.pick(self.roster["groups"])].setdefault("members", []).append(name)

    def create_group(self):
        name = f"new{self.chance.randrange(10**6)}"
        self.roster["groups"][name] = {"members": [self.pick(self.roster["users"])]}
        self.block("global").setdefault("groups", {})[name] = "licensed"

    def delete_group(self):
        if len(self.roster["groups"]) > 1:
            del self.roster["groups"][name := self.pick(self.roster["groups"])]
            for held in self.lists("groups"):
                held.pop(name, None)

    def delete_user(self, renamed=None):
        del self.roster["users"][name := self.pick(self.roster["users"])]
        for held in self.lists("users"):
            if (level := held.pop(name, None)) and renamed:
                held[renamed] = level
        for group in self.roster["groups"].values():
            group["members"] = [it for it in group.get("members", []) if it != name]
        return name

    def rename_user(self):
        new = f"renamed{self.chance.randrange(10**6)}"
        # A personal project's key would follow its owner's name.
        owner = self.roster["users"].pop("ed", None)
        self.roster["users"][new] = {"previously": self.delete_user(new)}
        if owner is not None:
            self.roster["users"]["ed"] = owner


EDITS = [
    *[Editor.grant, Editor.set_members, Editor.make_exclusive] * 2,
    Editor.set_default,
    Editor.set_public,
    Editor.create_place,
    Editor.create_user,
    Editor.create_group,
    Editor.delete_group,
    Editor.delete_user,
    Editor.rename_user,
]


SERVERS = [Quirks(), replace(Quirks.contrary(), visibility_delay=0)]


@pytest.mark.parametrize(
    ("seed", "quirks"),
    [
        pytest.param(it, SERVERS[it % 2], id=str(it), marks=[pytest.mark.slow] * (it > 4))
        for it in range(1, 31)
    ],
)
def test_the_impact_is_the_difference_of_two_audits(server, roster, seed):
    def levels():
        return {(it.user, it.scope): it.level for it in audit(expand=True).access}

    chance = random.Random(seed)
    editor = Editor(server.state, chance)
    roster.apply(json.dumps(editor.roster))
    edits, after, changed = chance.sample(EDITS, len(EDITS)), levels(), 0
    while edits:
        for edit in [edits.pop() for _ in range(min(len(edits), chance.choice([1, 1, 3])))]:
            edit(editor)
        job = roster.plan(json.dumps(editor.roster), delete_adopted=True, allow_removals=99)
        assert not job.refusals
        found = rows(job)
        roster.carry_out(job)
        assert not roster.errors

        names = {old.name.text: new.name.text for old, new in job.plan.renames().items()}
        before, after = {(names.get(user, user), scope): it for (user, scope), it in after.items()}, levels()
        pairs = {it: (before.get(it), after.get(it)) for it in {*before, *after}}
        assert sorted(found) == sorted((*it, *pair) for it, pair in pairs.items() if pair[0] != pair[1])
        changed += len(found)
    assert changed


def test_people_are_summed_up_with_new_administrators_first(server, roster):
    state = server.state
    state.add_user("zed", groups=["ops"])
    state.add_repository("PAY", "tax")
    state.grant("WEB/site", "REPO_WRITE", user="bo")
    state.grant("WEB/site", "REPO_ADMIN", user="ana")
    job = roster.plan("""
        groups: {devs: [], ops: []}
        projects:
          PAY: {groups: {devs: write, ops: admin}}
          WEB: {repos: {site: {exclusive: true, users: {ana: read}}}}
    """)
    everywhere = "on 1 project and 3 repositories (PAY, PAY/gateway, PAY/ledger and 1 more)"
    assert text(job) == [
        "Impact: 2 people gain access, 2 people lose access, 1 new administrator",
        f"! zed NEW ADMINISTRATOR: gains admin {everywhere} (holds no licence, so cannot use it)",
        f"~ ana gains write {everywhere}; admin -> read on WEB/site",
        "- bo loses write on WEB/site",
    ]


def test_a_removal_that_changes_nothing_names_the_route_that_remains(server, roster):
    server.state.grant("PAY", "PROJECT_WRITE", group="devs")
    roster.apply("projects: {PAY: {repos: {ledger: {users: {ana: write}}}}}")
    assert text(roster.plan("{}")) == [
        "Impact: nobody's level changes",
        "Removals that change nothing, as another route remains",
        "ana keeps write on PAY/ledger (group devs: write on project PAY)",
    ]


def test_a_licence_brings_the_default_permissions(server, roster):
    server.state.add_user("zed")
    server.state.set_default("WEB", "PROJECT_READ")
    roster.apply(licensed := "global: {users: {zed: licensed}}")
    assert (
        text(roster.plan("{}"))[1]
        == "- zed loses the licence, and cannot sign in; loses read on WEB, WEB/site"
    )
    roster.apply("{}")
    assert text(roster.plan(licensed))[1] == "+ zed gains a licence; gains read on WEB, WEB/site"


def test_a_new_user_gets_back_what_a_deleted_namesake_held(server, roster):
    server.state.grant("WEB/site", "REPO_ADMIN", user="cy")
    server.state.delete_user("cy")
    assert rows(roster.plan("users: {cy: {email: cy@example.com}}")) == [("cy", "WEB/site", None, "admin")]


def test_a_new_repository_does_not_promote_those_who_administer_its_project(server, roster):
    found = text(roster.plan("projects: {PAY: {repos: {tax: {create: true, users: {bo: admin}}}}}"))
    assert found[1:] == ["! bo NEW ADMINISTRATOR: gains admin on PAY/tax", "+ admin gains admin on PAY/tax"]


def test_only_what_the_changes_reach_is_read(server, roster, add_teams):
    add_teams(server.state, range(5))
    add_users(server.state, 30, ["stash-users"])
    job = roster.plan("projects: {PAY: {repos: {ledger: {users: {bo: write}}}}, WEB: {}}")
    server.requests.clear()
    assert rows(job) == [("bo", "PAY/ledger", None, "write")]
    asked = [f"{it.path} {it.query}" for it in server.requests]
    assert not [it for it in asked if any(word in it for word in ("WEB", "gateway", "/T0", "team-"))]
    assert len(asked) <= 13

    job = roster.plan("groups: {devs: [ana]}")
    server.requests.clear()
    assert (rows(job), server.requests) == ([], [])


def test_what_cannot_be_read_is_named(server, roster):
    server.state.grant("PAY/ledger", "REPO_READ", group="ops")
    job = roster.plan("groups: {ops: [bo]}")
    server.faults.append(Fault(500, path="/repos/site/permissions"))
    assert text(job)[1:] == [
        "+ bo gains read on PAY/ledger",
        "Not seen, so the impact may be wrong or incomplete",
        "The grants of repository WEB/site were not seen.",
    ]


@pytest.mark.parametrize("path", ["/repos", "/admin/users/more-members", "/admin/groups/more-members"])
def test_a_listing_that_fails_does_not_cost_the_reviewer_the_plan(server, roster, path):
    server.state.grant("PAY/ledger", "REPO_READ", group="ops")
    server.state.grant("PAY/ledger", "REPO_READ", group="devs")
    job = roster.plan("groups: {ops: [bo]}")
    server.faults.append(Fault(500, path=path, times=1))
    assert rows(job) == [("bo", "PAY/ledger", None, "read")]


def test_the_administrator_of_one_project_sees_its_part(server, roster):
    server.state.grant("PAY", "PROJECT_ADMIN", user="cy")
    job = roster.plan("projects: {PAY: {repos: {ledger: {groups: {devs: write}}}}}")
    found = text(job, token=server.state.add_token("cy"))
    assert "+ ana gains write on PAY/ledger" in found
    assert found[-2].startswith("The licences of users were not seen")
    assert found[-1].startswith("The global grants were not seen")


def test_a_refused_plan_has_the_impact_of_what_exists(server, roster):
    job = roster.plan("projects: {WEB: {users: {nobody: read, bo: read}}, GONE: {users: {bo: read}}}")
    assert job.refusals
    assert rows(job) == [("bo", "WEB", None, "read"), ("bo", "WEB/site", None, "read")]


def test_a_person_has_the_servers_spelling(server, roster):
    assert rows(roster.plan("projects: {WEB: {repos: {site: {users: {BO: read}}}}}"))[0][0] == "bo"
