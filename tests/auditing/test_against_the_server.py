"""Random servers, on which the audit must agree with the sandbox's own permission check."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pulumi_bitbucket_dc.api.client import Client
from pulumi_bitbucket_dc.auditing.run import audit
from pulumi_bitbucket_dc.sandbox import Quirks, Sandbox

USERS = ["Ana", "bo", "cy@example.com", "di lee", "007"]
GROUPS = ["Devs", "qa/mobile", "bo"]
PROJECTS = ["PAY", "WEB"]
REPOSITORIES = ["PAY/ledger", "PAY/gateway", "WEB/site", "~ANA/notes"]
SCOPES = ["global", *PROJECTS, "~ANA", *REPOSITORIES]

GLOBAL_LEVELS = {
    "LICENSED_USER": "licensed",
    "PROJECT_CREATE": "create-project",
    "ADMIN": "admin",
    "SYS_ADMIN": "sys-admin",
}
PROJECT_LEVELS = {
    "PROJECT_READ": "read",
    "PROJECT_WRITE": "write",
    "REPO_CREATE": "create-repo",
    "PROJECT_ADMIN": "admin",
}
REPOSITORY_LEVELS = {"REPO_READ": "read", "REPO_WRITE": "write", "REPO_ADMIN": "admin"}
SHORT = GLOBAL_LEVELS | PROJECT_LEVELS | REPOSITORY_LEVELS


def populate(state, chance):
    def grant_some(scope, levels, rate):
        for holder in [{"user": it} for it in USERS] + [{"group": it} for it in GROUPS]:
            if chance.random() < rate:
                state.grant(scope, chance.choice(levels), **holder)

    for user in USERS:
        state.add_user(user)
    for group in GROUPS:
        state.add_group(group, chance.sample(USERS, chance.randint(0, 3)))
    grant_some("global", [*GLOBAL_LEVELS, *["LICENSED_USER"] * 4], 0.4)
    for key in PROJECTS:
        state.add_project(key, public=chance.random() < 0.15)
        state.set_default(key, chance.choice([None, None, "PROJECT_READ", "PROJECT_WRITE"]))
        grant_some(key, list(PROJECT_LEVELS), 0.25)
    for repository in REPOSITORIES:
        state.add_repository(*repository.split("/"), chance.random() < 0.15, chance.random() < 0.2)
        grant_some(repository, list(REPOSITORY_LEVELS), 0.25)
    if chance.random() < 0.3:
        state.delete_user(chance.choice(USERS))
    if chance.random() < 0.3:
        state.delete_group(chance.choice(GROUPS))


@pytest.mark.parametrize("quirks", [Quirks(), Quirks.contrary()], ids=["likely", "contrary"])
@settings(derandomize=True, deadline=None, max_examples=8, database=None)
@given(chance=st.randoms(use_true_random=True))
def test_every_question_agrees_with_the_server(quirks, chance):
    with (
        Sandbox(empty=True, quirks=quirks) as box,
        Client(box.url, username="admin", password="admin") as client,
    ):
        state = box.state
        populate(state, chance)
        living = [user for user in ["admin", *USERS] if state.user(user)]
        user, project, repo = map(chance.choice, (living, PROJECTS, REPOSITORIES))

        for question, users, scopes in [
            ({"expand": True}, living, SCOPES),
            ({"user": user}, [user], SCOPES),
            ({"project": project}, living, [it for it in SCOPES if it.startswith(project)]),
            ({"repo": repo}, living, [repo]),
            ({"repo": repo, "user": user}, [user], [repo]),
        ]:
            answer = audit(client, **question)
            assert answer.complete
            assert sorted((it.user, it.scope, it.level, it.status.usable) for it in answer.access) == sorted(
                (user, scope, SHORT[level], state.is_licensed(user))
                for user in users
                for scope in scopes
                if (level := state.effective(user, scope))
            )
