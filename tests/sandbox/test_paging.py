import pytest

from pulumi_bitbucket_dc.sandbox import Quirks


@pytest.fixture(autouse=True)
def sixty_groups(state):
    for number in range(60):
        state.add_group(f"g{number:02}")


def test_pages_chain_to_a_last_one_without_a_next_start(admin):
    pages = [admin.get("/groups?filter=g").json()]
    while not pages[-1]["isLastPage"]:
        pages.append(admin.get(f"/groups?filter=g&start={pages[-1]['nextPageStart']}").json())
    assert [page["size"] for page in pages] == [25, 25, 10]
    assert [name for page in pages for name in page["values"]] == [f"g{n:02}" for n in range(60)]
    assert "nextPageStart" not in pages[-1]


def test_a_page_that_is_exactly_full_can_be_the_last(admin):
    assert admin.get("/groups?filter=g&limit=60").json()["isLastPage"]


def test_the_answer_reports_the_limit_applied(box, admin):
    assert admin.get("/groups?limit=5000").json()["limit"] == 1000
    box.quirks = Quirks(page_cap=7)
    page = admin.get("/groups?limit=5000").json()
    assert (page["limit"], page["size"], page["nextPageStart"]) == (7, 7, 7)


def test_odd_numbers(admin):
    assert admin.values(f"/groups?start={10**30}") == []
    assert admin.get("/groups?start=-1&limit=0").json()["size"] == 25
    assert admin.get("/groups?limit=many").status_code == 400
