"""`preview --out` and `up --plan`, and the flags that shape a plan."""

import json
from pathlib import Path

import pytest

from pulumi_bitbucket_dc.cli.run import Run
from pulumi_bitbucket_dc.report.saved_plan import SavedPlan
from pulumi_bitbucket_dc.sandbox import Sandbox
from tests.support.company import add_users, make_admin_through_group, populate

SAVE, APPLY = "preview roster.yaml --out plan.json", "up roster.yaml --plan plan.json"
BO_WRITES = "projects: {PAY: {repos: {ledger: {users: {bo: write}}}}}"
FIXTURE = Path(__file__).parents[1] / "fixtures/v2/plan.json"


@pytest.fixture(autouse=True)
def _without_engine(monkeypatch, roster):
    """The real writer, with the state in memory. test_shared_state.py runs these commands on the engine."""
    roster.path = Path("roster.yaml")
    monkeypatch.setattr(Run, "_outputs", lambda _: {} if roster.state.run else None)
    monkeypatch.setattr("pulumi_bitbucket_dc.cli.run.RosterState.read", lambda *_: roster.state)
    monkeypatch.setattr(Run, "apply", lambda _, job: roster.carry_out(job) or roster.debts)


def refused(server, command, line=APPLY, roster=None):
    server.requests.clear()
    done = command(line, roster, expect=1)
    assert not server.writes
    return done.stdout + done.stderr


def test_a_saved_plan_is_applied_once_and_without_a_question(server, command):
    command(SAVE, BO_WRITES)
    assert "Pass --yes" in refused(server, command, "up roster.yaml")
    assert command(APPLY).stdout.endswith("Done.\n")
    assert server.state.grants("PAY/ledger") == {"user:bo": "REPO_WRITE"}
    assert "  + PAY/ledger: user bo write\n" in refused(server, command)


def test_it_holds_no_secret(server, command, monkeypatch):
    make_admin_through_group(server, monkeypatch)
    monkeypatch.setenv("BITBUCKET_HEADERS", '{"X-Gateway": "open-sesame"}')
    command(SAVE, "users: {fay: {email: fay@example.com}}")
    saved = Path("plan.json").read_text()
    command(APPLY)
    assert not [it for it in ("secret", "open-sesame", server.state.user("fay").password) if it in saved]


@pytest.mark.parametrize(
    ("meanwhile", "told"),
    [
        (
            lambda state: state.grant("PAY/ledger", "REPO_ADMIN", user="bo"),
            "~ PAY/ledger: user bo admin -> write",
        ),
        (
            lambda state: (state.delete_user("bo"), state.add_user("bo", revive=False)),
            'The id of user "bo" was',
        ),
        (
            lambda state: (
                state.rename_repository("PAY", "ledger", "old"),
                state.add_repository("PAY", "ledger"),
            ),
            "The id of repository PAY/ledger was",
        ),
        (lambda _: Path("roster.yaml").write_text(BO_WRITES.replace("write", "admin")), "user bo admin"),
    ],
    ids=["level", "namesake", "repository", "roster"],
)
def test_another_plan_is_shown_and_not_applied(server, command, meanwhile, told):
    command(SAVE, BO_WRITES)
    meanwhile(server.state)
    assert told in refused(server, command)


def test_access_that_was_reviewed_with_an_end_date_is_not_given_for_good(server, command):
    command(SAVE, BO_WRITES.replace("write", "{level: write, until: 2999-01-31}"))
    assert "user bo write until 2999-01-31" in refused(server, command, roster=BO_WRITES)


def test_a_missing_folder_is_told_before_the_survey(server, command):
    assert "there is no folder out" in refused(server, command, "preview roster.yaml --out out/p.json", "{}")
    assert not server.requests


def test_an_empty_plan_allows_nothing(server, command):
    command(SAVE, "{}")
    assert "Only in today's plan:" in refused(server, command, roster=BO_WRITES)


def test_another_stack_or_server(server, command, monkeypatch):
    command(SAVE, BO_WRITES)
    assert "The stack was main, and is test today." in refused(server, command, f"{APPLY} --stack test")
    with Sandbox(empty=True) as twin:
        populate(twin.state)
        monkeypatch.setenv("BITBUCKET_URL", twin.url)
        assert f"The server was {server.url}, and is {twin.url} today." in refused(twin, command)


def test_a_key_is_known_by_its_material_and_not_by_its_label(server, command):
    key = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAI" + "A" * 42
    roster = "keys: {ci: %s}\nprojects: {PAY: {keys: {ci: read}}}"
    command(SAVE, roster % f"{key}A")
    assert refused(server, command, roster=roster % f"{key}B").count("PAY: key ci read SHA256:") == 2


@pytest.mark.parametrize("project", ["name: New", "exclusive: true", "users: {admin: admin, boss: read}"])
def test_one_account_saves_and_another_applies(server, command, monkeypatch, project):
    server.state.add_user("boss", password="secret")
    server.state.grant("global", "ADMIN", user="boss")
    command(SAVE, f"projects: {{NEW: {{create: true, {project}}}}}")
    monkeypatch.setenv("BITBUCKET_USERNAME", "boss")
    monkeypatch.setenv("BITBUCKET_PASSWORD", "secret")
    command(APPLY)
    assert server.state.project("NEW")


def test_the_guards_judge_the_account_that_applies(server, command, monkeypatch):
    make_admin_through_group(server, monkeypatch)
    with monkeypatch.context() as patch:
        patch.setenv("BITBUCKET_USERNAME", "admin")
        patch.setenv("BITBUCKET_PASSWORD", "admin")
        command(SAVE, "groups: {admins: {exclusive: true}}")
    assert "Refusing to lock out" in refused(server, command)


def test_a_refused_plan_is_not_saved_and_its_flag_is(server, command):
    add_users(server.state, 12, ["ops"])
    command(SAVE, "{}")
    command(SAVE, "groups: {ops: {exclusive: true}}", expect=1)
    assert "is refused saves none" in refused(server, command, f"{APPLY} --allow-removals 12")
    command(f"{SAVE} --allow-removals 12")
    assert "Refusing to remove 12" in refused(server, command, f"{APPLY} --allow-removals 0")
    assert "saved with --allow-removals 12" in command(APPLY).stderr
    assert not server.state.members("ops")


def test_accept_covers_the_namesake_that_was_reviewed(server, command):
    def replace_bo():
        server.state.delete_user("bo")
        server.state.add_user("bo", revive=False)

    command("up roster.yaml --yes", BO_WRITES)
    replace_bo()
    command(f"{SAVE} --accept bo")
    replace_bo()
    assert 'The id of user "bo"' in refused(server, command)
    command(f"{SAVE} --accept bo")
    command(APPLY)
    assert server.state.grants("PAY/ledger") == {"user:bo": "REPO_WRITE"}


def test_removals_only(server, command):
    command("up roster.yaml --yes", BO_WRITES)
    command(SAVE, BO_WRITES.replace("bo", "cy"))
    assert "+ PAY/ledger: user cy" in refused(server, command, f"{APPLY} --removals-only")
    assert "+ user" not in command(f"{SAVE} --removals-only", BO_WRITES.replace("bo", "nobody")).stdout
    command(APPLY)
    assert not server.state.grants("PAY/ledger")


def test_changed_only(server, command):
    command("up roster.yaml --yes", BO_WRITES)
    server.state.revoke("PAY/ledger", user="bo")
    command(f"{SAVE} --changed-only", f"{BO_WRITES}\ngroups: {{ops: [cy]}}")
    command(APPLY)
    assert (server.state.members("ops"), server.state.grants("PAY/ledger")) == ({"cy"}, {})


def test_the_plan_of_a_later_day_waits_for_it(server, command):
    command("up roster.yaml --yes", BO_WRITES.replace("write", "{level: write, until: 2999-01-31}"))
    assert command("preview roster.yaml --on 2999-01-31").stdout == "No changes.\n"
    assert "- user bo  write   (ended on 2999-01-31)" in command(f"{SAVE} --on 2999-02-01").stdout
    assert "Only in the saved plan, of 2999-02-01:" in refused(server, command)


def test_require_state(server, command):
    command(SAVE, BO_WRITES)
    for line in ("preview roster.yaml", "up roster.yaml --yes", APPLY):
        assert "There is no state" in refused(server, command, f"{line} --require-state")
    command(APPLY)
    command("preview roster.yaml --require-state --check")


def test_the_question_names_the_server_the_caller_and_the_stack(server, command, monkeypatch):
    asked = []
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("typer.confirm", lambda question, **_: asked.append(question))
    assert "Nothing was changed." in refused(server, command, "up roster.yaml --stack prod", BO_WRITES)
    assert asked == [f'Apply this plan for {server.url}, as "admin", with stack "prod"?']


@pytest.mark.parametrize(
    ("damage", "told"),
    [
        (lambda text: text[:-20].encode(), "is damaged"),
        (lambda _: b"\xff\xfe", "is damaged"),
        (lambda _: b"[]", "is not a saved plan"),
        (lambda text: json.dumps({**json.loads(text), "flags": {"url": "x"}}).encode(), "is damaged"),
        (lambda _: b'{"format": "bbaccess-plan", "version": 2}', "from a later release"),
        (None, "Cannot read the plan"),
    ],
)
def test_a_file_that_cannot_be_read(server, command, damage, told):
    command(SAVE, BO_WRITES)
    plan = Path("plan.json")
    plan.write_bytes(damage(plan.read_text())) if damage else plan.unlink()
    assert told in refused(server, command)
    assert not server.requests


def test_a_plan_of_version_1_still_applies(server, command):
    saved = SavedPlan.read(FIXTURE)
    Path("plan.json").write_text(FIXTURE.read_text().replace(saved.server, server.url))
    roster = "users: {fay: {email: fay@example.com}}\ngroups: {devs: {members: [fay], exclusive: true}}\n"
    assert "--allow-removals 3" in command(APPLY, roster + BO_WRITES).stderr
    assert server.state.members("devs") == {"fay"}
