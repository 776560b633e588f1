import pytest

from pulumi_bitbucket_dc.model.scopes import GLOBAL
from pulumi_bitbucket_dc.roster.loading import load_roster
from pulumi_bitbucket_dc.roster.problems import RosterError
from tests.support.company import public_key

MAIN = f"""\
delegate:
  teams/search.yaml: [SRCH, docs]
  ./teams/search-infra.yaml: INFRA
keys: {{ci: {public_key(1)}}}
groups: {{search-owners: [ana]}}
templates:
  boss: {{lead: {{group: "{{team}}-bosses", global: admin}}}}
  sneak: {{lead: {{group: ops}}}}
  squad: {{owner: {{group: "{{team}}-owners"}}}}
teams: {{search-ui: {{project: UI}}}}
"""


@pytest.fixture
def delegated(folder):
    return lambda text: folder(
        {"roster.yaml": MAIN, "teams/search-infra.yaml": "", "teams/search.yaml": text}
    )


def test_a_team_may_do_anything_within_its_share(delegated):
    roster = load_roster(
        delegated("""
            x-people: &people [cy, di]
            teams: {Search: {project: [SRCH, DOCS], create: true, protect: [main], members: {lead: *people}}}
            groups: {SEARCH-oncall: {members: *people, exclusive: true}, search-leads: [ed]}
            global: {groups: {search-oncall: licensed}}
            projects:
              srch:
                exclusive: true
                groups: {auditors: read}
                keys: {ci: read}
                repos: {"*": {users: {bo: write}}, new: {create: true}}
        """)
    )
    assert sorted(it.key for it in roster.delegated_groups) == [
        f"search-{role}" for role in ("developers", "leads", "oncall", "viewers")
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("projects: {PAY: {groups: {search-x: read}}}", "may not touch project PAY"),
        ("projects: {PAY: {exclusive: true}}", "may not touch project PAY"),
        ("projects: {PAY: {}}", "may not touch project PAY"),
        ("projects: {INFRA: {repos: {'*': {exclusive: true}}}}", "may not touch repository INFRA/*"),
        ("projects: {PAY: {repos: {ledger: {keys: {ci: write}}}}}", "may not touch repository PAY/ledger"),
        ("projects: {~ana: {repos: {notes: {}}}}", "may not touch"),
        ("{x-a: &a {PAY: {create: true}}, projects: {<<: *a}}", "may not touch project PAY"),
        ("teams: {search: {project: [SRCH, PAY]}}", "may not touch project PAY"),
        ("teams: {search: {template: repo-team, project: PAY, repos: [ledger]}}", "may not touch"),
        ("teams: {search: {template: repo-team, project: PAY, protect: [main]}}", "may not touch"),
        ("teams: {pay: {project: SRCH}}", 'only the team of its own name, "search"'),
        ("teams: {search-two: {project: SRCH}}", "only the team of its own name"),
        ("teams: {search: {template: boss}}", 'no global level above "licensed"'),
        ("teams: {search: {template: sneak, members: {lead: [cy]}}}", 'may not define group "ops"'),
        ("teams: {search: {template: squad, members: {owner: [cy]}}}", "roster.yaml:5 does"),
        ("templates: {product-team: {}}", 'may not have "templates"'),
        ("users: {cy: {previously: admin}}", 'may not have "users"'),
        ("' users ': {cy: {}}", 'may not have "users"'),
        (f"keys: {{own: {public_key(2)}}}", 'may not have "keys"'),
        ("server: https://example.com", 'may not have "server"'),
        ("delegate: {teams/search.yaml: [PAY]}", "counts only in the roster.yaml"),
        ("groups: {ops: [cy]}", 'begin "search-"'),
        ("groups: {searchers: [cy]}", 'begin "search-"'),
        ("groups: {'search-x ': [cy]}", "outer space"),
        ("groups: {Search-Infra-leads: [cy]}", 'belong to team "search-infra"'),
        ("groups: {search-ui-leads: [cy]}", 'belong to team "search-ui"'),
        ("groups: {search-owners: [cy]}", "also written in"),
        ("global: {exclusive: true}", 'may not set "exclusive"'),
        ("global: {users: {admin: licensed}}", "only the groups that it defines"),
        ("global: {groups: {search-owners: licensed}}", "only the groups that it defines"),
        ("{groups: {search-x: []}, global: {groups: {search-x: create-project}}}", "no global level above"),
    ],
)
def test_no_route_leads_beyond_it(delegated, text, cause):
    path = delegated(f"\n{text}")
    with pytest.raises(RosterError) as refusal:
        load_roster(path)
    assert {(it.file, it.line) for it in refusal.value.flaws} == {(path / "teams/search.yaml", 2)}
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ("teams/serch.yaml: []", 'Did you mean "teams/search.yaml"?'),
        ("roster.yaml: []", "no file"),
        ("teams/search.yaml: [], other/search.yaml: []", "already"),
    ],
)
def test_a_slip_in_the_list_leaves_no_file_unbound(folder, entries, cause):
    files = {"roster.yaml": f"delegate: {{{entries}}}", "teams/search.yaml": "", "other/search.yaml": ""}
    with pytest.raises(RosterError) as refusal:
        load_roster(folder(files))
    assert cause in str(refusal.value)


def test_the_main_file_is_no_roster_by_itself(delegated):
    with pytest.raises(RosterError, match="Give the folder"):
        load_roster(delegated("") / "roster.yaml")


@pytest.fixture
def existing(server, roster, folder):
    """A group that holds rights elsewhere, and a team's file that is about to define it."""
    server.state.add_group("web-admins", ["ana"])
    server.state.grant("global", "ADMIN", group="web-admins")
    main = "delegate: {web.yaml: [WEB]}\nprojects: {PAY: {users: {bo: admin}}}"
    roster.path = folder({"roster.yaml": main, "web.yaml": "groups: {web-devs: [cy]}"})
    roster.apply()
    grab = "groups: {web-admins: {members: [cy], exclusive: true}, web-devs: [cy]}"
    folder({"web.yaml": f"global: {{groups: {{web-admins: licensed}}}}\n{grab}"})


@pytest.mark.parametrize("changed_only", [False, True])
def test_a_team_s_file_adopts_no_group(existing, roster, changed_only):
    refusal = roster.refusals(changed_only=changed_only)[0]
    assert refusal.startswith('/web.yaml:2: Refusing to adopt group "web-admins"')


def test_that_holds_back_no_one_s_removal_and_makes_none(existing, server, roster, folder):
    folder({"roster.yaml": "delegate: {web.yaml: [WEB]}"})
    roster.apply(removals_only=True)
    assert server.state.grants("PAY") == {}
    assert server.state.members("web-admins") == {"ana"}
    assert server.state.grants("global")["group:web-admins"] == "ADMIN"
    assert "Refusing to adopt" in roster.refusals()[0]


def test_a_group_can_be_handed_over(server, roster, folder):
    server.state.add_group("web-devs")
    roster.path = folder({"web.yaml": "groups: {web-devs: [cy]}"})
    roster.apply()
    folder({"roster.yaml": "delegate: {web.yaml: [WEB]}", "web.yaml": "groups: {web-devs: [bo]}"})
    roster.apply()
    assert server.state.members("web-devs") == {"bo"}


def test_each_team_can_license_its_groups_beside_the_main_files_global_grants(folder):
    files = {
        f"{it}.yaml": f"groups: {{{it}-all: []}}\nglobal: {{groups: {{{it}-all: licensed}}}}" for it in "az"
    }
    main = "delegate: {a.yaml: A, z.yaml: Z}\nglobal: {exclusive: true, groups: {ops: admin}}"
    claim = load_roster(folder(files | {"roster.yaml": main})).declaration.claim(GLOBAL)
    assert (claim.exclusive, {it.name.text for it in claim.entries}) == (True, {"a-all", "z-all", "ops"})
