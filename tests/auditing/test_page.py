"""The HTML page, in a real browser."""

import shutil
from datetime import UTC, datetime

import pytest
from playwright.sync_api import sync_playwright

from pulumi_bitbucket_dc.api.client import Client
from pulumi_bitbucket_dc.auditing.audit import Audit
from pulumi_bitbucket_dc.auditing.evidence import Evidence, Place
from pulumi_bitbucket_dc.auditing.question import Question
from pulumi_bitbucket_dc.auditing.run import audit
from pulumi_bitbucket_dc.model.levels import Level
from pulumi_bitbucket_dc.model.names import Principal
from pulumi_bitbucket_dc.model.scopes import Scope
from pulumi_bitbucket_dc.model.snapshot import Snapshot
from pulumi_bitbucket_dc.report.audit_html import as_html
from pulumi_bitbucket_dc.sandbox import Fault, Sandbox

CHROMIUM = shutil.which("chromium")
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
ROWS = """() => [...document.querySelectorAll("#answer tbody tr")].map((row) => [
    row.querySelector("button").textContent,
    row.cells[1].textContent,
    [...row.querySelectorAll("li")].map((route) => route.textContent).sort(),
])"""

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="there is no chromium on PATH")


@pytest.fixture
def box():
    """The page is made from the audit alone, so the server's quirks cannot matter to it."""
    with Sandbox() as sandbox:
        yield sandbox


@pytest.fixture(scope="module")
def tab():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        yield browser.new_page()
        browser.close()


@pytest.fixture
def open_page(tab, tmp_path):
    """Open an audit, which must load nothing else and raise no error."""
    path, requested, errors = tmp_path / "audit.html", [], []
    listeners = {
        "request": lambda request: requested.append(request.url),
        "pageerror": lambda error: errors.append(error),
        "console": lambda message: errors.append(message.text),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def open_it(answer):
        path.write_text("".join(as_html(answer)), encoding="utf-8")
        tab.goto(path.as_uri())
        return tab

    yield open_it
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert (requested, errors) == ([path.as_uri()], [])


def search(page, text):
    page.fill("#search", text)
    return sorted(page.evaluate(ROWS))


def matrix(page):
    return [row.split("\t") for row in page.locator("#matrix tr").all_inner_texts()]


def test_the_search_agrees_with_the_expanded_audit(box, client, open_page):
    state = box.state
    state.add_user("zoe", groups=["ops"])
    state.set_default("PAY", "PROJECT_WRITE")
    state.grant("SRCH", "REPO_CREATE", group="interns")
    state.grant("global", "ADMIN", group="ldap-staff")
    rows = audit(client, expand=True).access

    page = open_page(audit(client))

    for user in {row.user for row in rows}:
        assert search(page, user) == sorted(
            [it.scope, it.level, sorted(it.via)] for it in rows if it.user == user
        )
    for scope in {row.scope for row in rows}:
        expected = sorted([it.user, it.level, sorted(it.via)] for it in rows if it.scope == scope)
        assert search(page, scope) == expected


def test_summary_findings_and_matrix(box, client, open_page):
    box.state.seats = 25

    page = open_page(audit(client))

    assert "7 of 25" in page.inner_text("#summary")
    assert "DOC/handbook is public" in page.text_content("#findings")
    page.fill("#matrix-filter", "web")
    assert [(row[0], row[2].strip()) for row in matrix(page)] == [
        ("Group", "WEB"),
        ("interns", "write · 1 repo"),
    ]
    page.click("#matrix >> text=interns")
    assert "Ed Tanaka" in page.inner_text("#answer")


def test_names_stay_text(box, client, open_page):
    name = "</script><img src=x><!--&amp;"
    box.state.add_user(name, "<b>bold</b>")
    box.state.add_group(name, [name])
    box.state.grant("PAY", "PROJECT_READ", group=name)

    page = open_page(audit(client, user=name))

    for part in ("h1", "#answer", "#matrix"):
        assert name in page.inner_text(part)
    assert name in page.text_content("#findings")
    assert page.locator("img, b").count() == 0


def test_a_page_about_one_user_holds_nobody_else(client, open_page):
    page = open_page(audit(client, user="bo"))

    assert "group ops: read on project PAY" in page.inner_text("#answer")
    assert "Okafor" not in page.content()


def test_what_was_not_seen_is_marked(box, open_page):
    with Client(box.url, token=box.state.add_token("ana", project="WEB")) as client:
        page = open_page(audit(client))

    search(page, "DOC/handbook")

    assert page.is_visible("#incomplete")
    assert "Not seen: the grants of DOC/handbook, DOC, global." in page.inner_text("#answer")
    assert [row[1] for row in matrix(page)] == ["global", "not seen"]


def test_the_document_stays_small_at_5000_repositories(open_page):
    server, places = Snapshot(), {}
    for number in range(500):
        key, team = f"P{number:03}", f"team-{number}"
        server.entries[Scope.group(team)] = {
            Principal.user(f"u{number}-{it}"): Level.MEMBER for it in range(4)
        }
        server.entries[Scope.project(key)] = {
            Principal.group(team): Level.PROJECT_ADMIN,
            Principal.user("auditor"): Level.PROJECT_READ,
        }
        places |= dict.fromkeys(
            [Scope.project(key), *(Scope.repository(key, f"r{it}") for it in range(10))], Place()
        )
    page = open_page(
        Audit(Evidence("https://bitbucket.test", "admin", datetime.now(UTC), server, places), Question())
    )

    assert len(search(page, "auditor")) == 50
    page.click("text=Next rows")
    page.click("text=Next projects")

    assert "51 to 100 of 5,500" in page.inner_text("#answer")
    assert matrix(page)[0][2] == "P005"
    assert page.locator("body *").count() < 1000
    assert [user for user, _, _ in search(page, "P499/r9")] == ["auditor", *(f"u499-{it}" for it in range(4))]


def test_credentials_and_exemptions_follow_the_search(box, client, open_page):
    state, label = box.state, "<img src=x></script>"
    state.add_access_key("PAY", "ssh-ed25519 AAAA", "PROJECT_WRITE", label=label)
    state.add_scope_token("WEB/site", "REPO_READ", name="badge")
    state.add_ssh_key("bo", "ssh-ed25519 BBBB", label="laptop")
    state.add_branch_rule("PAY/ledger", "no-deletes", "refs/heads/main", groups=["ops"])
    box.faults = [Fault(500, path="/access-tokens/users/cy")]

    page = open_page(audit(client))

    def shown(text):
        search(page, text)
        words = (label, "badge", "laptop", "no-deletes", "Not all were seen")
        return [word for word in words if word in page.inner_text("#beyond")]

    assert shown("PAY/ledger") == [label, "no-deletes"]
    assert shown("WEB") == ["badge"]
    assert shown("bo") == ["laptop", "no-deletes"]
    assert shown("cy") == ["no-deletes", "Not all were seen"]
    assert len(shown("")) == 5
    assert page.locator("img").count() == 0


def test_a_page_about_a_group_opens_on_it(client, open_page):
    page = open_page(audit(client, group="ops", people_only=True))

    assert "group ops: read on project PAY" in page.inner_text("#answer")
    assert "did not look" in page.inner_text("#beyond")
