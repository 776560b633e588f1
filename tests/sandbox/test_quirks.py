import dataclasses
import time
from types import SimpleNamespace

from pulumi_bitbucket_dc.sandbox import Quirks, records


def test_contrary_flips_every_switch():
    likely, contrary = dataclasses.asdict(Quirks()), dataclasses.asdict(Quirks.contrary())
    assert [name for name in likely if likely[name] == contrary[name]] == ["first_user_id"]


def test_writes_that_change_nothing(admin, contrary):
    responses = [
        admin.post("/admin/groups/add-users", json={"group": "ops", "users": ["bo"]}),
        admin.post("/admin/users/remove-group", json={"context": "ana", "itemName": "ops"}),
        admin.delete("/projects/PAY/permissions/users?name=ana"),
    ]
    assert [r.status_code for r in responses] == ([409, 200, 404] if contrary else [200, 404, 204])


def test_letter_case(admin, state, contrary):
    state.add_group("IaC_Read")
    state.grant("SRCH", "PROJECT_READ", group="iac_read")
    listed = admin.names("/projects/SRCH/permissions/groups", "group")
    assert listed == [{"name": "IaC_Read" if contrary else "iac_read"}]
    assert admin.names("/admin/groups?filter=iac") == ([] if contrary else ["IaC_Read"])


def test_batches_with_a_bad_name(admin, state, contrary):
    names = ["ana", "nope", "di"]
    admin.post("/admin/groups/add-users", json={"group": "interns", "users": names})
    admin.put("/projects/SRCH/permissions/users", params={"name": names, "permission": "PROJECT_READ"})
    assert state.members("interns") == ({"ed", "ana"} if contrary else {"ed"})
    assert state.grants("SRCH") == ({"user:ana": "PROJECT_READ"} if contrary else {})


def test_a_deleted_user(admin, state, contrary):
    old_id = state.user("ana").id
    state.delete_user("ana")
    assert len(admin.values("/projects/WEB/permissions/users")) == (0 if contrary else 1)
    assert admin.get("/users/ana").status_code == 404
    new = state.add_user("ana")
    assert (new.id != old_id, new.slug, new.groups) == (contrary, "ana", set())
    assert state.grants("WEB") == ({} if contrary else {"user:ana": "PROJECT_ADMIN"})


def test_a_deleted_group(admin, state, contrary):
    admin.delete("/admin/groups?name=ops")
    assert len(admin.values("/projects/PAY/permissions/groups")) == (1 if contrary else 0)
    assert state.grants("PAY") == {}
    state.add_group("ops")
    assert state.grants("PAY") == ({"group:ops": "PROJECT_READ"} if contrary else {})
    assert state.members("ops") == set()


def test_a_lingering_group_grant_can_be_revoked(box, admin):
    box.quirks = Quirks(group_grants_linger=True)
    box.state.delete_group("ops")
    admin.delete("/projects/PAY/permissions/groups?name=ops")
    assert admin.values("/projects/PAY/permissions/groups") == []


def test_new_principals_take_time_to_appear(box, admin, monkeypatch):
    def observe():
        return [
            admin.names("/admin/groups?filter=new"),
            admin.names("/admin/users?filter=new"),
            admin.put("/projects/PAY/permissions/groups?name=new&permission=PROJECT_READ").status_code,
            admin.post("/admin/groups/add-users", json={"group": "ops", "users": ["new"]}).status_code,
        ]

    box.quirks = Quirks(visibility_delay=3600)
    admin.post("/admin/groups?name=new")
    admin.post("/admin/users?name=new&displayName=N&emailAddress=n@example.com&password=x")
    assert observe() == [[], [], 404, 404]
    assert admin.post("/admin/groups?name=new").status_code == 409
    monkeypatch.setattr(records, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + 3600))
    assert observe() == [["new"], ["new"], 204, 200]
