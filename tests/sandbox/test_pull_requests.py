import pytest

ROOT = "/projects/DOC/repos/handbook/pull-requests/1"


@pytest.fixture(autouse=True)
def _pull_request(state):
    state.add_pull_request("DOC", "handbook")


def test_only_the_author_edits_and_only_at_the_current_version(admin, state, connect):
    ana = connect("ana")
    path = f"{ROOT}/comments/{ana.post(f'{ROOT}/comments', json={'text': 'One'}).json()['id']}"
    edit = {"text": "Two", "version": 0}
    assert [api.put(path, json=edit).status_code for api in (admin, ana, ana)] == [401, 200, 409]
    assert [(c.author.name, c.text, c.version) for c in state.comments("DOC", "handbook", 1)] == [
        ("ana", "Two", 1)
    ]
    assert connect("bo").delete(f"{path}?version=1").status_code == 401
    assert [admin.delete(f"{path}?version={version}").status_code for version in (0, 1, 1)] == [409, 204, 404]


def test_activities_are_paged_newest_first(admin, state):
    for number in range(25):
        state.add_comment("DOC", "handbook", 1, "bo", str(number))
    assert admin.values(f"{ROOT}/activities")[0]["comment"]["text"] == "24"
    assert admin.names(f"{ROOT}/activities?start=25", "action") == ["OPENED"]
    assert admin.get(ROOT).json()["state"] == "OPEN"
    assert admin.refusal("GET", ROOT + "0") == (404, "NoSuchPullRequestException")


@pytest.mark.parametrize(
    ("unit", "count", "status"), [("x", 32_767, 201), ("x", 32_768, 400), ("🔑", 16_384, 400), (" ", 1, 400)]
)
def test_the_length_of_a_comment(admin, unit, count, status):
    assert admin.post(f"{ROOT}/comments", json={"text": unit * count}).status_code == status


def test_an_open_pull_request_prevents_archiving(admin):
    assert admin.put("/projects/DOC/repos/handbook", json={"archived": True}).status_code == 403
