import os

import pytest

from pulumi_bitbucket_dc.model.names import Principal
from pulumi_bitbucket_dc.model.scopes import Scope
from pulumi_bitbucket_dc.roster import sources
from pulumi_bitbucket_dc.roster.loading import load_roster
from pulumi_bitbucket_dc.roster.problems import RosterError
from tests.support.company import public_key

PARTS = {
    "roster.yaml": f"""\
        keys: {{ci: {public_key(1)}}}
        templates: {{squad: {{member: {{group: "{{team}}-all", repos: write}}}}}}
        projects:
          PAY:
            exclusive: true
            keep: [admin]
    """,
    "pay/ledger.yml": """\
        projects:
          pay:
            repos:
              ledger:
                keys: {ci: read}
    """,
    "teams/web.YAML": "teams: {web: {template: squad, project: PAY, repos: [gateway]}}",
}
WHOLE = f"""\
    keys: {{ci: {public_key(1)}}}
    templates: {{squad: {{member: {{group: "{{team}}-all", repos: write}}}}}}
    projects: {{PAY: {{exclusive: true, keep: [admin], repos: {{ledger: {{keys: {{ci: read}}}}}}}}}}
    teams: {{web: {{template: squad, project: PAY, repos: [gateway]}}}}
"""


def refusal(path):
    with pytest.raises(RosterError) as raised:
        load_roster(path)
    return str(raised.value).replace(f"{path}{os.sep}", "")


def test_a_folder_means_what_one_file_with_the_same_entries_does(folder, read):
    others = [
        ".git/a.yaml",
        ".bbaccess/Pulumi.yaml",
        "Pulumi.yaml",
        "Pulumi.prod.yaml",
        "._roster.yaml",
        "a.md",
    ]
    path = folder(PARTS | dict.fromkeys(others, "not: a roster"))
    roster = load_roster(path)
    assert roster.declaration == read(WHOLE).declaration
    assert [it.path for it in roster.merger.sources] == sorted(path / name for name in PARTS)
    assert roster.locate(Scope.repository("PAY", "ledger"), None) == (str(path / "pay/ledger.yml"), 4)
    assert roster.locate(None, Principal.group("web-all")) == (str(path / "teams/web.YAML"), 1)


@pytest.mark.parametrize(
    "text",
    [
        "users: {ana: {}}",
        "groups: {ops: []}",
        "teams: {web: {project: WEB}}",
        "templates: {squad: {}}",
        "global: {users: {ana: licensed}}",
        "projects: {pay: {default: none}}",
        "projects: {pay: {repos: {ledger: {}}}}",
        "projects: {pay: {repos: {'*': {}}}}",
        f"keys: {{ci: {public_key(1)}}}",
    ],
)
def test_what_is_written_in_two_files_names_both(folder, text):
    recased = text.replace("ana", "Ana").replace("ops", "OPS").replace("pay", "PAY")
    told = refusal(folder({"a.yaml": f"\n{text}", "b.yaml": recased}))
    assert told.startswith("b.yaml:1: ")
    assert "also written in a.yaml:2" in told


def test_files_that_disagree_are_both_named(folder):
    a, b = "projects: {P: {groups: {t-leads: read}}}", "teams: {t: {project: P}}"
    told = refusal(folder({"a.yaml": f"server: http://a\n{a}", "b.yaml": f"server: http://b\n{b}"}))
    assert "b.yaml:1: the server is http://b here, and http://a in a.yaml:1" in told
    assert "but a.yaml:2 gives it read" in told


def test_each_file_s_flaws_are_told_at_once(folder):
    told = refusal(folder({"a.yaml": "users:\n\tana: {}", "b/c.yaml": "\n\ngrups: {}"}))
    assert [line.partition(" ")[0] for line in told.splitlines()] == ["a.yaml:2:", "b/c.yaml:3:"]


def test_the_limits_hold_for_the_whole(folder, monkeypatch):
    doubling = "x-0: &a0 {a: a}\n" + "".join(
        f"x-{n + 1}: &a{n + 1} {{a: *a{n}, b: *a{n}}}\n" for n in range(17)
    )
    assert load_roster(folder({"a.yaml": doubling}))
    assert "limit of 2,000,000 values" in refusal(folder({"b.yaml": doubling}))
    monkeypatch.setattr(sources, "MAX_BYTES", len(doubling) + 10)
    assert "larger than the limit" in refusal(folder({}))


@pytest.mark.parametrize(
    ("name", "target", "cause"),
    [
        ("x.yaml", "../outside/a.yaml", "leaves the roster's folder"),
        ("more", "../outside", "leaves the roster's folder"),
        ("again", ".", "the same folder"),
        ("x.yaml", "nowhere", "Cannot read"),
        ("teams", "nowhere", "Cannot read"),
        ("x.yaml", "x.yaml", "Cannot read"),
    ],
)
def test_links_that_leave_or_lead_nowhere_are_refused(folder, name, target, cause):
    path = folder({"a.yaml": "{}", "../outside/a.yaml": "groups: {x: []}"})
    (path / name).symlink_to(target)
    assert cause in refusal(path)


def test_links_within_the_folder_and_to_it_are_followed(folder, tmp_path):
    path = folder({".data/a.yaml": "groups: {x: []}"})
    (path / "a.yaml").symlink_to(".data/a.yaml")
    (tmp_path / "link").symlink_to(path)
    assert load_roster(tmp_path / "link").declaration.groups


def test_a_file_grows_into_a_folder_and_entries_move_without_a_write(server, roster, folder):
    roster.path = folder({"roster.yaml": "groups: {a: [ana], b: [bo]}"}) / "roster.yaml"
    roster.apply()
    written = len(server.writes)
    roster.path = folder({"roster.yaml": "groups: {a: [ana]}", "teams/b.yaml": "groups: {b: [bo]}"})
    assert not roster.apply().warnings
    roster.path = roster.path.rename(roster.path.with_name("another-checkout"))
    job = roster.plan()
    assert (job.warnings, job.is_needed, len(server.writes)) == ([], False, written)


@pytest.mark.parametrize("other", ["groups: {new: [bo]}", "groups: {ops: []}"], ids=["deleted", "released"])
def test_one_file_of_a_folder_does_not_drop_the_others(roster, folder, other):
    roster.path = folder({"roster.yaml": "groups: {a: [ana]}", "b.yaml": other})
    roster.apply()
    roster.path /= "roster.yaml"
    (refused,) = roster.refusals()
    assert "Give the folder" in refused
    assert not roster.refusals(allow_removals=5)


def test_nor_does_a_folder_within_it_where_the_state_is_shared(roster, folder):
    roster.path = folder({"roster.yaml": "groups: {a: [ana]}", "teams/b.yaml": "groups: {b: [bo]}"})
    roster.apply()
    roster.path /= "teams"
    assert "Give the folder" in roster.refusals()[0]


def test_a_folder_without_a_roster_is_not_a_roster_of_nothing(roster, folder):
    roster.path = folder({"roster.yaml": "groups: {a: [ana]}"})
    roster.apply()
    folder({"roster.yaml": None, "README.md": "Moved."})
    assert "has no roster in it" in roster.refusals()[0]
    folder({"roster.yaml": "{}", "emptied.yaml": ""})
    assert not roster.refusals()
    assert "Nothing is written in" in roster.warnings()[0]


def test_the_commands_keep_a_folder_s_state_inside_it(server, bbaccess, folder):
    path = folder({"roster.yaml": "groups: {a: [ana]}"})
    bbaccess("up access/roster.yaml --yes")
    folder({"b.yaml": "groups: {b: [bo]}"})
    assert "warning" not in bbaccess("up access --yes").stderr
    assert (path / ".bbaccess").is_dir()
    assert "Give the folder" in bbaccess("destroy access/roster.yaml --yes", expect=1).stderr
    assert server.state.members("b") == {"bo"}
