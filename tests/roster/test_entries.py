import json
from datetime import date

import jsonschema
import pytest
import yaml

from pulumi_bitbucket_dc import AccessError
from pulumi_bitbucket_dc.model.branches import Exemptions, Rule
from pulumi_bitbucket_dc.model.entries import DEFAULT_BRANCH, NAME
from pulumi_bitbucket_dc.model.keys import PublicKey
from pulumi_bitbucket_dc.model.names import EVERYONE, Kind, Principal
from pulumi_bitbucket_dc.model.scopes import GLOBAL, Scope
from pulumi_bitbucket_dc.roster.document import to_document, to_yaml
from pulumi_bitbucket_dc.roster.merging import declare_team
from pulumi_bitbucket_dc.roster.schema import json_schema
from pulumi_bitbucket_dc.roster.teams import BUILT_IN, TeamEntry
from tests.support.company import public_key

KEY = PublicKey.parse(public_key(1))
EVERYTHING = f"""\
server: HTTPS://Bitbucket.example.com:443/
x-pay: &pay
  - ana
  - {{name: zed, until: 2027-03-31}}
keys:
  jenkins: {KEY.text} build@ci
groups:
  all-devs: [*pay, [bo]]
global:
  users: {{zed: {{level: licensed, until: "2027-04-30"}}}}
projects:
  SRCH:
    create: true
    name: Search
    default: {{level: read, until: 2027-01-31}}
    users: {{zed: {{level: read, until: 2027-03-31}}}}
    keys: {{Jenkins: {{level: read, until: 2027-02-28}}}}
    branches:
      main:
        no-deletes: {{}}
        pull-request-only: {{groups: [search-leads], users: [ci-bot], keys: [jenkins]}}
      release/*: [no-deletes, fast-forward-only]
      Main: read-only
    repos:
      indexer:
        create: true
        default_branch: main
        public: false
        description: ""
        keys:
      "*": {{exclusive: true, keep: [ci-bot]}}
teams:
  search:
    project: SRCH
    repos: [indexer]
    create: true
    protect: [main]
    members:
      lead: [cy]
      developer: [{{name: di, until: 2027-05-31}}]
"""
SRCH, INDEXER, ZED = Scope.project("SRCH"), Scope.repository("SRCH", "indexer"), Principal.user("zed")


def test_everything_is_read(read):
    roster = read(EVERYTHING)
    document = to_document(roster.declaration, roster.server)
    assert not roster.warnings
    assert document["server"] == "https://bitbucket.example.com"
    assert document["keys"] == {"jenkins": KEY.text}
    assert document["groups"]["all-devs"] == ["ana", "bo", {"name": "zed", "until": "2027-03-31"}]
    assert document["groups"]["search-developers"] == [{"name": "di", "until": "2027-05-31"}]
    assert document["global"]["users"] == {"zed": {"level": "licensed", "until": "2027-04-30"}}
    assert document["projects"]["SRCH"] == {
        "create": True,
        "name": "Search",
        "default": {"level": "read", "until": "2027-01-31"},
        "groups": {"search-developers": "write", "search-leads": "admin", "search-viewers": "read"},
        "users": {"zed": {"level": "read", "until": "2027-03-31"}},
        "keys": {"jenkins": {"level": "read", "until": "2027-02-28"}},
        "branches": {
            "Main": ["read-only"],
            "main": {
                "fast-forward-only": {},
                "no-deletes": {},
                "pull-request-only": {"users": ["ci-bot"], "groups": ["search-leads"], "keys": ["jenkins"]},
            },
            "release/*": ["fast-forward-only", "no-deletes"],
        },
        "repos": {
            "indexer": {
                "create": True,
                "description": "",
                "public": False,
                "default_branch": "main",
                "keys": {},
            },
            "*": {"exclusive": True, "keep": ["ci-bot"]},
        },
    }


@pytest.mark.parametrize("dump", [json.dumps, to_yaml])
def test_its_document_reads_back_the_same_and_fits_the_schema(read, load, dump):
    document = load(EVERYTHING)
    assert load(dump(document)) == document
    assert read(dump(document)).declaration == read(EVERYTHING).declaration
    for written in (document, json.loads(json.dumps(yaml.safe_load(EVERYTHING), default=str))):
        jsonschema.validate(written, json.loads(json_schema()))


@pytest.mark.parametrize(
    ("scope", "subject", "text"),
    [
        (Scope.group("all-devs"), ZED, "- {name: zed"),
        (Scope.group("all-devs"), Principal.user("bo"), "all-devs:"),
        (Scope.group("search-developers"), Principal.user("di"), "developer:"),
        (GLOBAL, ZED, "level: licensed"),
        (SRCH, None, "SRCH:"),
        (SRCH, EVERYONE, "default:"),
        (SRCH, NAME, "name: Search"),
        (SRCH, KEY, "keys: {Jenkins"),
        (SRCH, Rule.parse("main", "pull-request-only"), "pull-request-only:"),
        (SRCH, Rule.parse("Main", "read-only"), "Main:"),
        (SRCH, Rule.parse("main", "fast-forward-only"), "protect:"),
        (INDEXER, DEFAULT_BRANCH, "default_branch:"),
        (Scope.repository("SRCH", "unlisted"), ZED, '"*":'),
        (None, Principal.user("ci-bot"), "users: [ci-bot]"),
        (None, Principal.group("search-leads"), "search:"),
    ],
)
def test_every_kind_of_entry_has_its_line(read, scope, subject, text):
    file, line = read(EVERYTHING).locate(scope, subject)
    assert file.endswith("r.yaml")
    assert text in EVERYTHING.splitlines()[line - 1]


def test_exclusive_reaches_keys_and_rules_only_where_the_scope_has_that_entry(read):
    declared = read("""
        projects:
          A: {exclusive: true, keys: {}, repos: {one: {}, two: {branches: }}}
          B: {exclusive: true}
        teams: {t: {project: B, protect: main}}
    """).declaration
    reached = {
        str(it): claim.exclusive_kinds - {Kind.USER, Kind.GROUP} for it, claim in declared.claims.items()
    }
    assert {scope: kinds for scope, kinds in reached.items() if kinds} == {
        "A": {Kind.KEY},
        "A/two": {Kind.RULE},
    }


@pytest.mark.parametrize(
    ("direct", "through_team", "end"),
    [
        ("2027-01-31", "2027-06-30", date(2027, 6, 30)),
        ("2027-06-30", "2027-01-31", date(2027, 6, 30)),
        (None, "2027-01-31", None),
        ("2027-01-31", None, None),
    ],
)
def test_of_two_ends_the_later_holds_and_the_other_is_warned_of(read, direct, through_team, end):
    def member(until):
        return f"{{name: zed, until: {until}}}" if until else "zed"

    roster = read(
        f"groups: {{t-leads: [{member(direct)}]}}\n"
        f"teams: {{t: {{project: P, members: {{lead: [{member(through_team)}]}}}}}}"
    )
    assert roster.declaration.claim(Scope.group("t-leads")).until.get(ZED) == end
    (warning,) = roster.warnings
    assert f"r.yaml:{1 if direct == '2027-01-31' else 2}: " in warning
    assert "does not end on 2027-01-31" in warning


@pytest.mark.parametrize(
    "spelling",
    ["03/04/2027", "31.03.2027", "20270331", "2027-3-31", "2027-02-30", "2027-03-31T12:00:00Z", "", "[]"],
)
def test_only_an_iso_date_is_a_date(flaws, spelling):
    (flaw,) = flaws(f"groups:\n  devs:\n    - name: zed\n      until: {spelling}\n")
    assert (flaw.line, "YYYY-MM-DD" in flaw.message) == (4, True)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("P:\n    branches: {main: [no-delete]}", 'Did you mean "no-deletes"?'),
        ("P:\n    branches: {a b: [no-deletes]}", "not a name that Git allows"),
        ("P:\n    branches: {'model:prod': [no-deletes]}", "not in the branching model"),
        ("P:\n    branches: {main: [{no-deletes: {}}]}", "a list holds only types"),
        ("P:\n    branches: {main: {no-deletes: {user: [a]}}}", 'Did you mean "users"?'),
        ("P:\n    branches: {main: {no-deletes: {keys: [jenkns]}}}", 'Did you mean "jenkins"?'),
        ("P:\n    branches: {a: [read-only], refs/heads/a: {read-only: {users: [b]}}}", "Make them agree"),
        ("P:\n    keys: {bamboo: read}", 'there is no key "bamboo"'),
        ("P:\n    keys: {jenkins: admin}", "not a level for a key"),
        ("P:\n    repos: {a: {create: true, name: B}}", 'gives the slug "b", not "a"'),
        ("P:\n    repos: {'*': {create: true}}", 'not for "*"'),
        ("P:\n    repos: {'*': {name: x}}", 'not for "*"'),
        ("P:\n    *: {}", 'Write "*"'),
        ("P:\n    forkable: true", 'unknown key "forkable"'),
        ("P:\n    until: 2027-03-31", "goes on one grant"),
        ("P:\n    users: {zed: {until: 2027-03-31}}", "zed.level: this is required"),
        ("P:\n    users: {zed: reed}", 'projects.P.users.zed: "reed"'),
        ("P:\n    default: {level: read, untl: 2027-03-31}", 'Did you mean "until"?'),
        ("~ana:\n    create: true", "personal project"),
        ("~ana:\n    public: true", "personal project"),
        ("P: {}\n  ' p ': {}", "differs only by case"),
    ],
)
def test_bad_input_is_named_with_its_line(flaws, lines, cause):
    (flaw,) = flaws(f"keys: {{jenkins: {KEY.text}}}\nprojects:\n  {lines}\n")
    assert flaw.line == 4
    assert cause in flaw.message


SECRET = "b3BlbnNzaC1rZXktdjEAAAAABG5vbmUAAAAEbm9uZQAAAAAAAAABAAAAMwAAAAtzc2gtZW\nQyNTUxOQSecretTail=="
PEM = f"-----BEGIN OPENSSH PRIVATE KEY-----\n{SECRET}\n-----END OPENSSH PRIVATE KEY-----"


@pytest.mark.parametrize("key", [PEM, SECRET, PEM.replace("OPENSSH", "EC").replace("b3Blbn", "MHcCAQ")])
@pytest.mark.parametrize(
    "place",
    [
        "keys:\n  ci: |\n    INDENTED",
        "keys:\n  ci: BARE",
        "keys:\n  ci: QUOTED",
        "keys: QUOTED",
        "projects: {P: {keys: {QUOTED: read}}}",
        "projects: {P: {keys: {ci: QUOTED}}}",
        "projects: {P: {branches: {main: {read-only: {keys: [QUOTED]}}}}}",
        "projects: {P: {description: QUOTED}}",
        "QUOTED: 1",
        "teams: {t: {template: QUOTED}}",
    ],
)
def test_a_private_key_is_refused_and_never_echoed_wherever_it_is_pasted(flaws, key, place):
    text = place.replace("INDENTED", key.replace("\n", "\n    ")).replace("BARE", key)
    told = str(flaws(text.replace("QUOTED", json.dumps(key))))
    assert "private key" in told
    assert "SecretTail" not in told
    assert "AAAA" not in told


@pytest.mark.parametrize(
    "place", ["keys: {ci: %s}", "projects: {P: {keys: {%s: read}}}", f"keys: {{ci: {KEY.text} %s}}"]
)
def test_a_malformed_key_is_not_echoed(flaws, place):
    (flaw,) = flaws(place % KEY.text[:40])
    assert KEY.text[16:30] not in flaw.message


def test_a_repo_team_gets_only_its_repositories(load):
    projects = load("teams: {t: {template: repo-team, project: [A, B], repos: [a/one, B/two]}}")["projects"]
    levels = {"groups": {"t-developers": "write", "t-leads": "admin", "t-viewers": "read"}}
    assert projects == {"A": {"repos": {"one": levels}}, "B": {"repos": {"two": levels}}}


def test_a_product_team_with_repos_is_warned(read):
    (warning,) = read("teams:\n  t:\n    project: PAY\n    repos: [ledger]").warnings
    assert "r.yaml:4: " in warning
    assert "repo-team" in warning


@pytest.mark.parametrize("repository", ["one", "C/one"])
def test_a_team_with_several_projects_says_where_a_repository_is(flaws, repository):
    (flaw,) = flaws(f"teams: {{t: {{project: [A, B], repos: [{repository}]}}}}")
    assert "write A/one or B/one" in flaw.message


def test_the_wildcard_goes_on_covering_a_repository_that_only_a_team_names(load):
    repos = load("""
        projects: {P: {repos: {"*": {exclusive: true, groups: {auditors: read, t-leads: read}}, two: {}}}}
        teams: {t: {template: repo-team, project: P, repos: [one, two]}}
    """)["projects"]["P"]["repos"]
    assert (repos["one"]["exclusive"], repos["one"]["groups"]["auditors"]) == (True, "read")
    assert repos["one"]["groups"]["t-leads"] == "admin"
    assert set(repos["two"]) == {"groups"}
    assert "auditors" not in repos["two"]["groups"]


def test_branches_keep_their_case_through_anchors_and_merges(load):
    projects = load("""
        x-rules: &rules {main: [no-deletes], MAIN: [no-creates]}
        projects: {P: {branches: {Main: [read-only], <<: *rules}}}
        teams: {t: {project: Q, protect: [dev, Dev]}}
    """)["projects"]
    assert list(projects["P"]["branches"]) == ["MAIN", "Main", "main"]
    assert list(projects["Q"]["branches"]) == ["Dev", "dev"]


def test_names_do_not(flaws):
    (flaw,) = flaws("x-a: &a {ana: read, Ana: admin}\nprojects: {P: {users: {<<: *a}}}")
    assert "differs only by case" in flaw.message


def test_a_team_expands_without_a_file():
    team = TeamEntry.model_validate(
        {"project": ["A", "B"], "repos": ["B/x"], "create": True, "protect": "main"}
    )
    declared = declare_team("t", team, BUILT_IN["product-team"])
    assert {str(scope) for scope, claim in declared.claims.items() if claim.create} == {"A", "B", "B/x"}
    assert declared.claim(Scope.project("A")).entries[Rule.parse("main", "no-deletes")] == Exemptions()
    with pytest.raises(ValueError, match='needs a "project"'):
        declare_team("t", TeamEntry(), BUILT_IN["product-team"])


def test_it_all_applies_and_then_stands_still(server, roster):
    for name in ("zed", "di", "ci-bot"):
        server.state.add_user(name)
    text = EVERYTHING.replace("HTTPS://Bitbucket.example.com:443", server.url)
    roster.apply(text, day=date(2027, 1, 1))
    assert server.state.access_keys("SRCH") == {KEY.text: "PROJECT_READ"}
    assert len(server.state.branch_rules("SRCH")) == 6
    assert roster.plan(day=date(2027, 1, 31)).plan.is_empty
    roster.apply(day=date(2027, 4, 1))
    assert server.state.members("all-devs") == {"ana", "bo"}
    assert (server.state.access_keys("SRCH"), server.state.default("SRCH")) == ({}, None)
    assert "user:zed" not in server.state.grants("SRCH")


def test_another_server_is_refused_before_any_request(server, roster):
    with pytest.raises(AccessError, match=r"r\.yaml:1: This roster is for https://bitbucket\.example\.com"):
        roster.plan(EVERYTHING)
    assert not server.requests
