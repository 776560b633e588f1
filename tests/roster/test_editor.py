"""Editing a roster in place."""

import codecs
import json
import random
import re
from collections import Counter
from dataclasses import replace
from textwrap import dedent

import pytest

from pulumi_bitbucket_dc.model.branches import Exemptions, Rule
from pulumi_bitbucket_dc.model.errors import AccessError
from pulumi_bitbucket_dc.model.keys import PublicKey
from pulumi_bitbucket_dc.model.levels import LADDERS, Level
from pulumi_bitbucket_dc.model.names import Principal
from pulumi_bitbucket_dc.model.scopes import Scope, ScopeKind
from pulumi_bitbucket_dc.roster.editing import editor as editing
from pulumi_bitbucket_dc.roster.editing.editor import Editor
from pulumi_bitbucket_dc.roster.editing.edits import (
    DropEntry,
    DropPlace,
    MovePlace,
    RenameUser,
    SetEntry,
    SetExemption,
    drop_mentions,
)
from pulumi_bitbucket_dc.roster.loading import load_roster
from tests.support.company import public_key

GUS, BO = Principal.user("gus"), Principal.user("bo")
PAY, LEDGER, DEVS = Scope.project("PAY"), Scope.repository("PAY", "ledger"), Scope.group("devs")
MAIN = Rule.parse("main", "no-deletes")


@pytest.fixture
def edit(tmp_path):
    """Gives the file's content afterwards, and why edits were left. Without edits, gus is taken out."""

    def run(content, *edits):
        path = tmp_path / "roster.yaml"
        path.write_bytes(content if isinstance(content, bytes) else dedent(content).encode())
        editor = Editor(load_roster(path))
        left = editor.make(edits or drop_mentions(editor.roster.declaration, {GUS}))
        editor.save()
        data = path.read_bytes()
        return data if isinstance(content, bytes) else data.decode(), list(left.values())

    return run


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("[gus]", "[]"),
        ("[gus, a]", "[a]"),
        ("[ a,  'Gus' ]  # c", "[ a ]  # c"),
        ("[a, gus, b,]", "[a, b,]"),
        ("[é😀, [gus], {name: gus, until: 2099-01-01}]", "[é😀, []]"),
        ("[\n    a,  # one\n    gus  # two\n  ]", "[\n    a  # one\n  ]"),
        ("[a, gus,\n    b]", "[a,\n    b]"),
        ("# all\n  - gus  # left\n  # stays\n  - a", "# all\n  # stays\n  - a"),
        ("# all\n    - gus", "# all"),
        ("&all\n    - name: gus\n      until: 2099-01-01", "&all []"),
        ("\n    - - gus\n    - a", "\n    - []\n    - a"),
        ("\n    exclusive: true\n    members:\n    - gus", "\n    exclusive: true\n    members:"),
    ],
)
def test_a_member_goes_and_all_else_stays(edit, before, after):
    assert edit(f"groups:\n  devs: {before}\n# end\n") == (f"groups:\n  devs: {after}\n# end\n", [])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le"])
@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n"])
def test_encoding_and_line_ends_stay(edit, encoding, end):
    def saved(members):
        return f"\ufeff# Zoë\n \t\ngroups:\n  devs:\n{members}\x1a".replace("\n", end).encode(encoding)

    edits = DropEntry(DEVS, GUS), SetEntry(DEVS, BO, Level.MEMBER)
    assert edit(saved("    - gus\n    - zoë\n"), *edits) == (saved("    - zoë\n    - bo\n"), [])


def test_json_stays_json(edit):
    def saved(members):
        return codecs.BOM_UTF8 + json.dumps({"groups": {"devs": members}}, indent=2).encode()

    edits = DropEntry(DEVS, GUS), SetEntry(DEVS, BO, Level.MEMBER)
    assert edit(saved(["😀", "a", "gus"]), *edits) == (saved(["😀", "a", "bo"]), [])


def test_an_emptied_list_of_keys_is_still_exclusive(edit):
    start = f"keys: {{ci: {public_key(1)}}}\nprojects:\n  PAY:\n    exclusive: true\n    keys:"
    key = PublicKey.parse(public_key(1))
    assert edit(f"{start}\n      ci: read\n", DropEntry(PAY, key)) == (f"{start}\n", [])


def test_names_that_differ_by_a_space_and_branches_that_differ_by_case_are_two(edit):
    text = """\
        groups: {devs: [" gus", gus]}
        projects:
          PAY:
            users: {"gus ": read, gus: read}
            branches: {Main: {read-only: {users: [bo]}}, main: {read-only: {users: [gus]}}}
    """
    assert edit(text) == (re.sub(r", gus(: read)?|(?<=\[)gus", "", dedent(text)), [])


def test_a_long_name_goes_with_its_question_mark(edit):
    start = "projects:\n  PAY:\n    users:\n"
    assert edit(f"{start}      ? gus\n      : read\n      bo: read\n") == (f"{start}      bo: read\n", [])


def test_the_last_repository_can_leave_a_file_that_does_not_have_its_project(folder):
    start = "projects:\n  PAY:\n    repos:\n"
    path = folder({"a.yaml": f"{start}      ledger: {{}}\n", "b.yaml": "projects: {PAY: {default: read}}"})
    editor = Editor(load_roster(path))
    assert editor.make([DropPlace(LEDGER)]) == {}
    editor.save()
    assert (path / "a.yaml").read_text() == start


@pytest.mark.parametrize(
    "text",
    [
        "projects: {PAY: {users: {gus: read}, branches: {}, repos: {ledger: {}}}}",
        'projects: {PAY: {repos: {"*": {users: {gus: read}}}}}\n'
        "teams: {pay: {template: repo-team, project: PAY, repos: [ledger]}}",
    ],
    ids=["the project's last entry", "a line that covers a team's repository"],
)
def test_a_line_goes_whatever_else_follows_from_it(edit, text):
    assert edit(text) == (text.replace("gus: read", ""), [])


SHARED = "groups:\n  devs: &devs [gus, a]\n  all: [*devs, b]\n"


def test_a_shared_line_changes_only_if_all_that_share_it_should(edit):
    assert edit(SHARED) == (SHARED.replace("gus, ", ""), [])
    for alone in DropEntry(DEVS, GUS), SetEntry(DEVS, BO, Level.MEMBER):
        assert edit(SHARED, alone) == (SHARED, ["an anchor shares it with other lines"])


def test_an_anchor_that_others_need_stays_and_holds_up_no_other_edit(edit):
    text = "projects:\n  PAY: {users: {gus: &level read, bo: *level}}\n  WEB: {users: {gus: read}}\n"
    assert edit(text) == (text.replace("{gus: read}", "{}"), ["an anchor shares it with other lines"])


def test_a_removal_does_not_uncover_a_merged_line(edit):
    text = "x-base: &base {gus: admin, bo: read}\nprojects:\n  PAY:\n    users: {<<: *base, gus: read}\n"
    assert edit(text) == ("x-base: &base {bo: read}\nprojects:\n  PAY:\n    users: {<<: *base}\n", [])


def test_what_a_template_gives_is_left(edit):
    text = "teams:\n  pay: {project: PAY, members: {lead: [gus]}}\n"
    assert edit(text, DropEntry(PAY, Principal.group("pay-leads")), DropPlace(PAY)) == (
        text,
        ["it comes from a team and its template", "it is a team's only project"],
    )
    viewer = SetEntry(Scope.group("pay-viewers"), BO, Level.MEMBER)
    assert edit(text, viewer) == (text.replace("[gus]", "[gus], viewer: [bo]"), [])


def test_a_rename_keeps_quotes_and_adds_those_that_are_needed(edit):
    text = """\
        users: {gus: {}}
        groups: {devs: {members: ['gus'], keep: ["gus"]}, gus: []}
        projects: {PAY: {branches: {main: {no-deletes: {users: [gus], groups: [gus]}}}}}
    """
    expected = """\
        users: {'no': {}}
        groups: {devs: {members: ['no'], keep: ["no"]}, gus: []}
        projects: {PAY: {branches: {main: {no-deletes: {users: ['no'], groups: [gus]}}}}}
    """
    assert edit(text, RenameUser(GUS, Principal.user("no"))) == (dedent(expected), [])


@pytest.mark.parametrize(
    "rules", [" no-deletes", " [no-deletes]", "\n        - no-deletes", " {no-deletes: }"]
)
def test_a_rule_without_exemptions_gets_one(edit, rules):
    start = "projects:\n  PAY:\n    branches:\n      refs/heads/main:"
    text, left = edit(f"{start}{rules}\n", SetExemption(PAY, MAIN, BO, True))
    assert (text.replace(" }", "}"), left) == (f"{start} {{no-deletes: {{users: [bo]}}}}\n", [])


def test_a_new_rule_brings_the_definition_of_its_key(edit):
    key = PublicKey.parse(public_key(1, "build box"))
    text, _ = edit(
        "projects:\n    PAY:\n        branches:\n", SetEntry(PAY, MAIN, Exemptions(frozenset([key])))
    )
    assert text.endswith(
        f"{{main: {{no-deletes: {{keys: [build-box]}}}}}}\nkeys:\n    build-box: {key.text}\n"
    )


def test_a_repository_moves_with_its_comments_and_what_it_inherited(edit):
    text = """\
        projects:
          PAY:
            exclusive: true
            keep: [ci]
            repos:
              ledger:  # the books
                # who writes
                users: {bo: write}
          WEB:
            users: {bo: read}
    """
    expected = """\
        projects:
          PAY:
            exclusive: true
            keep: [ci]
            repos:
          WEB:
            users: {bo: read}
            repos:
              books:  # the books
                # who writes
                users: {bo: write}
                exclusive: true
                keep: [ci]
    """
    assert edit(text, MovePlace(LEDGER, Scope.repository("WEB", "books"))) == (dedent(expected), [])


def test_an_edit_that_does_not_do_what_was_meant_is_not_kept(edit, monkeypatch):
    patched = editing.patched

    def slipping(*arguments):
        stored = patched(*arguments)
        return stored if "gus" in stored.text else replace(stored, text=stored.text.replace("read", "admin"))

    monkeypatch.setattr(editing, "patched", slipping)
    text, left = edit(
        "projects: {PAY: {users: {gus: read, bo: read, a: read}}}", DropEntry(PAY, GUS), DropEntry(PAY, BO)
    )
    assert text == "projects: {PAY: {users: {gus: read, a: read}}}"
    assert left == ["the edit would change more, or less, than was meant"]


def test_a_folder_keeps_its_links_modes_and_untouched_files(tmp_path):
    folder, real = tmp_path / "access", tmp_path / "access" / "real.txt"
    folder.mkdir()
    real.write_text("teams: {pay: {project: [PAY, WEB], repos: [PAY/ledger], template: repo-team}}\n")
    real.chmod(0o640)
    (folder / "pay.yaml").symlink_to(real)
    (folder / "roster.yaml").write_text("delegate: {pay.yaml: [PAY, WEB]}\n")
    (other := folder / "other.yml").write_text("groups: {devs: [gus]}\n")
    inode, editor = other.stat().st_ino, Editor(load_roster(folder))
    assert editor.make([MovePlace(PAY, Scope.project("FIN"))]) == {}
    editor.save()
    assert "[FIN, WEB], repos: [FIN/ledger]" in real.read_text()
    assert (folder / "roster.yaml").read_text() == "delegate: {pay.yaml: [FIN, WEB]}\n"
    assert (folder / "pay.yaml").is_symlink()
    assert (real.stat().st_mode & 0o777, other.stat().st_ino) == (0o640, inode)
    assert not [*tmp_path.rglob(".bbaccess-*")]


def test_someone_elses_edit_is_not_overwritten(tmp_path):
    (path := tmp_path / "roster.yaml").write_text("groups: {devs: [gus]}")
    editor = Editor(load_roster(path))
    editor.make([DropEntry(DEVS, GUS)])
    path.write_text("groups: {devs: [gus, bo]}")
    with pytest.raises(AccessError, match="has changed meanwhile"):
        editor.save()
    assert path.read_text() == "groups: {devs: [gus, bo]}"


NAMES = ["ana", "bo", "zoë", "007", "no", "a b", "o'neil", "x: y", "#1", "a,b"]


def _random_roster(rng):
    def some():
        return rng.sample(NAMES, rng.randint(0, 4))

    def grants():
        users = {it: rng.choice(["read", "write", {"level": "read", "until": "2099-01-01"}]) for it in some()}
        return rng.choice([{}, {"users": users}, {"exclusive": "true", "users": users}])

    def members():
        return [rng.choice([it, it, [it], {"name": it, "until": "2099-01-01"}]) for it in some()]

    return {
        "groups": {f"g{n}": rng.choice([members(), {"members": members()}]) for n in range(2)},
        "projects": {key: {"repos": {"r": grants()}, **grants()} for key in ("P", "Q")},
    }


def _written(data, rng, indent="", in_flow=False):
    """What follows a colon or a dash, in a style chosen at random."""
    if isinstance(data, str):
        plain = [data] if data.isalnum() else []
        return " " + rng.choice([*plain, f'"{data}"', "'" + data.replace("'", "''") + "'"])
    if not data and not in_flow and isinstance(data, dict) and rng.random() < 0.3:
        return ""
    inner, is_flow = indent + "  ", in_flow or not data or (indent and rng.random() < 0.3)
    lead = [_written(key, rng)[1:] + ":" for key in data] if isinstance(data, dict) else None
    values = [_written(it, rng, inner, is_flow) for it in (data.values() if lead is not None else data)]

    def gap():
        return rng.choice(["\n", "\n", "\n\n", f"\n# own {rng.random()}\n", "  # note\n"]) + indent

    if not is_flow:
        return "".join(gap() + key + it for key, it in zip(lead or "-" * len(data), values, strict=True))
    items = [key + it for key, it in zip(lead or [""] * len(data), values, strict=True)]
    text = ",".join(rng.choice(["", " ", gap()]) + it.lstrip() for it in items)
    text += rng.choice(["", "", ","] if items else [""]) + rng.choice(["", "", gap()])
    return f" [{text}]" if lead is None else f" {{{text}}}"


@pytest.mark.parametrize("seed", range(3))
def test_any_edits_of_any_layout_are_made_and_nothing_else(tmp_path, seed):
    path = tmp_path / "roster.yaml"
    for rng in (random.Random(f"{seed} {case}") for case in range(60)):
        before = _written(_random_roster(rng), rng) + rng.choice(["", "\n"])
        path.write_bytes(before.replace("\n", end := rng.choice(["\n", "\r\n"])).encode())
        editor = Editor(roster := load_roster(path))
        expected = {(scope, who): level for scope, who, level in roster.declaration.facts()}
        edits = {}
        for _ in range(rng.randint(1, 12)):
            scope, who = rng.choice(sorted(roster.declaration.claims)), Principal.user(rng.choice(NAMES))
            if (scope, who) in edits:
                continue
            if (scope, who) in expected and (scope.kind is ScopeKind.GROUP or rng.random() < 0.7):
                edits[scope, who] = DropEntry(scope, who)
                del expected[scope, who]
            else:
                expected[scope, who] = rng.choice([*LADDERS[scope.kind].values()])
                edits[scope, who] = SetEntry(scope, who, expected[scope, who])

        assert editor.make(edits.values()) == {}, before
        editor.save()
        assert {
            (scope, who): level for scope, who, level in load_roster(path).declaration.facts()
        } == expected
        lines = path.read_bytes().decode().split(end)
        assert not any("\n" in line or "\r" in line for line in lines)
        # Only what lies within an entry of several lines may go with it.
        if "until" not in before:
            assert [it for it in lines if "# own" in it] == [it for it in before.split("\n") if "# own" in it]
        # An edit may reach its entry's lines, and one more for a comma or an emptied parent.
        lost = Counter(before.split("\n")) - Counter(lines)
        assert sum(count for line, count in lost.items() if re.match(r"\s*[^\s#]", line)) <= 6 * len(edits)
