from datetime import UTC, datetime

from .conftest import public_key

EVENTS = "/rest/auditing/1.0/events"
GRANT = "/projects/PAY/permissions/users?permission=PROJECT_READ&name="


def actions(api, **query):
    events = api.get(EVENTS, params=query).json()["entities"]
    return [event["type"]["actionI18nKey"].partition(".action.")[2] for event in events]


def test_only_what_took_effect_is_logged_newest_first(admin, contrary):
    admin.put(GRANT + "ana&name=nope")
    twins = ["projectpermissiongranted", "projectpermissiongrantrequested"]
    assert actions(admin) == (twins if contrary else [])
    assert actions(admin)[0] == "audit.search"


def test_keys_and_tokens_are_logged_with_their_users_grants(admin):
    key = {"key": {"text": public_key(1)}, "permission": "PROJECT_READ"}
    admin.post("/rest/keys/latest/projects/PAY/ssh", json=key)
    admin.put("/rest/access-tokens/latest/projects/PAY", json={"name": "ci", "permissions": ["REPO_READ"]})
    assert [action for action in actions(admin) if not action.endswith("requested")] == [
        "accesstokencreated.project",
        "projectpermissiongranted",
        "sshaccesskeygranted.project",
        "projectpermissiongranted",
        "sshkeycreated",
    ]


def test_the_links_lead_through_every_event_once(admin):
    admin.put(GRANT + "ana&name=bo&name=cy")
    link, names = f"{EVENTS}?limit=4", []
    while link:
        page = admin.get(link).json()
        names += [event["affectedObjects"][1]["name"] for event in page["entities"]]
        link = page["pagingInfo"].get("nextPageLink")
    assert names == ["cy", "cy", "bo", "bo", "ana", "ana"]


def test_filters(admin, state, contrary):
    admin.post("/admin/groups?name=old")
    state.audit_log.events[0].time = datetime(2020, 1, 1, tzinfo=UTC)
    admin.put(GRANT + "ana")
    assert actions(admin, to="2021-01-01T00:00:00Z") == actions(admin, search="old") == ["groupcreated"]
    assert "groupcreated" not in actions(admin, **{"from": "2021-01-01T00:00:00.000Z"})
    assert len(actions(admin, affectedObject=f"USER,{state.user('ana').id}")) == 2
    assert len(actions(admin, categories="Permissions")) == (0 if contrary else 2)
    assert actions(admin, userIds="99") == []
    assert admin.get(EVENTS, params={"from": "yesterday"}).status_code == 400


def test_a_projects_administrator_reads_that_project_alone(state, connect):
    queries = [{}, *({"affectedObject": f"PROJECT,{state.project(key).id}"} for key in ("PAY", "WEB"))]
    assert [connect("ana").get(EVENTS, params=query).status_code for query in queries] == [401, 401, 200]


def test_it_can_be_cut_short_and_switched_off(admin, state):
    admin.put(GRANT + "ana")
    state.audit_log.truncate(keep=1)
    state.audit_log.enabled = False
    admin.put(GRANT + "bo")
    assert actions(admin) == ["projectpermissiongranted"]
