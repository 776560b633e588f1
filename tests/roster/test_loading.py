import json
from pathlib import Path

import jsonschema
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pulumi_bitbucket_dc.roster.document import to_document, to_yaml
from pulumi_bitbucket_dc.roster.loading import load_roster
from pulumi_bitbucket_dc.roster.problems import RosterError
from pulumi_bitbucket_dc.roster.schema import json_schema
from pulumi_bitbucket_dc.state.manifest import dump_manifest, load_manifest
from tests.support.estates import rosters

ROOT = Path(__file__).parents[2]
FULL = (ROOT / "tests/fixtures/v1/roster.yaml").read_text(encoding="utf-8")


def test_teams_expand_and_merge_with_scopes(load):
    document = load(FULL)
    assert document["groups"]["search-members"] == ["ana.silva", "bo"]
    assert document["global"]["groups"]["site-leads"] == "licensed"
    assert document["projects"]["PAY"] == {
        "exclusive": True,
        "keep": ["admin"],
        "default": "none",
        "groups": {"pay-devs": "write", "search-members": "read", "search-owners": "admin"},
        "repos": {
            "gateway": {"groups": {"search-members": "write"}},
            "ledger": {"users": {"ci-bot": "write"}},
        },
    }


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("utf-32"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", "  \n\t\n").encode(),
        lambda text: text.replace("PAY", "pay").replace(": write", ": ' WRITE '").encode(),
        lambda text: f"---\n{text}...\n---\n".encode(),
        lambda text: json.dumps(yaml.safe_load(text), indent="\t").encode(),
    ],
)
def test_it_reads_the_same_however_it_was_saved(load, save):
    assert load(save(FULL)) == load(FULL)


@pytest.mark.parametrize(
    "text", ["", "# nothing\n", "users:\ngroups: ~\nglobal:\nprojects: {}\nteams: null\n"]
)
def test_empty_sections(load, text):
    assert load(text) == {}


def test_anchors_and_merge_keys(load):
    projects = load("""
        x-usual: &usual {ops: admin, devs: read}
        projects:
          PAY: {groups: *usual}
          WEB: {groups: {Devs: write, <<: *usual}}
    """)["projects"]
    assert projects["PAY"]["groups"] == {"devs": "read", "ops": "admin"}
    assert projects["WEB"]["groups"] == {"Devs": "write", "ops": "admin"}


def test_names_stay_text_there_and_back(load):
    names = ["007", "1e3", "no", "null", "~"]
    document = load(f"users: {{{': , '.join(names)}: }}\ngroups: {{on: [{', '.join(names)}]}}")
    assert list(document["users"]) == document["groups"]["on"] == names
    assert load(to_yaml(document)) == yaml.safe_load(to_yaml(document)) == document
    assert "'1e3'" in to_yaml(document)


def test_every_problem_is_reported_at_once_with_its_line(flaws):
    found = flaws("""\
        users:
          ana: {display_name: Ana, emial: a@example.com}
          Ana: {}
          bo: {password: hunter2}
          bo2: {previously: ana}
        groups:
          ops: [cy, CY, ""]
          ops: []
          devs: cy
        projects:
          PAY:
            groups: {web-leads: read, ops: wirte}
          9 lives: {}
        teams:
          web: {project: PAY, members: {leed: [cy]}}
          app: {template: product-teem}
          lost: {}
        grups: {}
    """)
    wanted = [
        (2, 'Did you mean "email"?'),
        (3, 'differs only by case from "ana" on line 2'),
        (4, "holds no passwords"),
        (5, 'also belongs to the user "ana"'),
        (7, "differs only by case"),
        (7, "cannot be empty"),
        (8, "repeated from line 7"),
        (9, "expected a list"),
        (12, 'Did you mean "write"?'),
        (13, "not a project key"),
        (15, 'Did you mean "lead"?'),
        (15, "but line 12 gives it read"),
        (16, 'Did you mean "product-team"?'),
        (17, 'needs a "project"'),
        (18, 'Did you mean "groups"?'),
    ]
    assert [flaw.line for flaw in found] == [line for line, _ in wanted]
    assert [text for flaw, (_, text) in zip(found, wanted, strict=True) if text not in flaw.message] == []
    assert "hunter2" not in str(found)


BOMB = "x-0: &a0 [a, a]\n" + "".join(f"x-{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("users:\n  josé: {}\n".encode("cp1252"), "legacy code page"),
        (b"users:\n\tana: {}\n", "tab"),
        ("users:\xa0\n  ana: {}\n".encode(), "non-breaking space"),
        (b"users: {a: \x01}", "control character"),
        (b"[" * 100_000, "nesting"),
        (BOMB.encode(), "aliases expanded"),
        (b"users: &a {b: *a}", "no finished anchor"),
        (b"#" * (16 * 2**20 + 1), "larger than the limit"),
        (b"users: {}\n---\ngroups: {}", "second YAML document"),
        (b"users: !!python/object:os.system {}", "YAML tag"),
        (b"- ana", "mapping of sections"),
        (b"templates: {t: {r: {group: '{team.x}'}}}", "placeholder"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_names_the_cause(flaws, content, cause):
    assert [cause in flaw.message for flaw in flaws(content)] == [True]


WORDS = "users groups global projects teams templates members repos keep exclusive group project PAY read <<"
WORDS += " keys branches no-deletes level until 2027-03-31 name create protect default * delegate"
scraps = st.recursive(
    st.none() | st.sampled_from([*WORDS.split(), ""]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(WORDS.split()), inner, max_size=4)
    ),
    max_leaves=12,
)


@settings(max_examples=400)
@given(st.dictionaries(st.sampled_from(WORDS.split()[:6]), scraps))
def test_any_shape_is_loaded_or_refused_with_a_line(load, scrap):
    try:
        document = load(json.dumps(scrap))
    except RosterError as refusal:
        lines = [flaw.line for flaw in refusal.flaws]
    else:
        assert load(to_yaml(document)) == document
        return
    assert set(lines) == {1}


@settings(max_examples=50)
@given(rosters)
def test_a_declaration_survives_its_document_and_its_manifest(tmp_path, roster):
    path = tmp_path / "r.yaml"
    path.write_text(json.dumps(roster))
    declared = load_roster(path).declaration
    assert load_manifest(dump_manifest(declared)) == declared
    path.write_text(to_yaml(to_document(declared)))
    assert sorted(load_roster(path).declaration.facts()) == sorted(declared.facts())


def test_ten_thousand_repositories_are_within_the_limits(load):
    repos = "".join(
        f"      r{number}: {{groups: {{a: read, b: write, c: admin}}}}\n" for number in range(10_000)
    )
    assert len(load(f"projects:\n  P:\n    repos:\n{repos}")["projects"]["P"]["repos"]) == 10_000


def test_the_shipped_schema_is_current_and_useful():
    schema = json.loads((ROOT / "docs/roster.schema.json").read_text())
    assert schema == json.loads(json_schema()), "run: bbaccess schema > docs/roster.schema.json"
    jsonschema.validate(yaml.safe_load(FULL), schema)
    jsonschema.validate({"users": None, "groups": {"ops": None}, "x-anchors": []}, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"projects": {"PAY": {"group": {}}}}, schema)
