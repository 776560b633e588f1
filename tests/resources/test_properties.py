"""From any server and any declaration, applying converges and touches nothing else."""

from hypothesis import given, settings
from hypothesis import strategies as st

from pulumi_bitbucket_dc.sandbox import Quirks, Sandbox
from tests.support.direct import DirectStack
from tests.support.estates import expected, lay_out, rosters, servers


def as_program(roster):
    program = {f"ProjectAccess:{key}": {"project": key, **block} for key, block in roster["projects"].items()}
    for name, block in roster["groups"].items():
        options = {"exclusive": block["exclusive"], "keep": block["keep"]}
        program[f"GroupMembers:{name}"] = {"group": name, "users": block["members"], **options}
    return program | {"GlobalAccess:all": roster["global"]}


@settings(max_examples=40)
@given(servers, rosters, rosters, st.sampled_from([Quirks(), Quirks.contrary()]))
def test_apply_holds_the_declaration_and_nothing_else_changes(monkeypatch, start, first, second, quirks):
    with Sandbox(empty=True, quirks=quirks) as server:
        for name, value in (server.env | {"BBACCESS_ALLOW_REMOVALS": "999"}).items():
            monkeypatch.setenv(name, value)
        lay_out(server.state, start)
        stack = DirectStack()
        for previous, roster in ((None, first), (first, second)):
            before = server.state.dump()
            stack.up(as_program(roster))
            assert server.state.dump() == expected(before, previous, roster)
        server.requests.clear()
        stack.refresh()
        assert not stack.preview(as_program(second))
        DirectStack().up(as_program(second))
        assert not server.writes
