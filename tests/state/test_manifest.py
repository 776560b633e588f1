import pytest

from pulumi_bitbucket_dc import AccessError
from pulumi_bitbucket_dc.model.declaration import Account, Declaration
from pulumi_bitbucket_dc.model.names import Name
from pulumi_bitbucket_dc.state.manifest import compress, dump_manifest, load_manifest

NAMES = [Name(f"üser-{number}") for number in range(3000)]
CROWD = Declaration(users={name: Account(name) for name in NAMES})


def test_a_long_manifest_is_stored_compressed():
    stored = compress(plain := dump_manifest(CROWD))
    assert len(stored) < len(plain) / 4
    assert load_manifest(stored) == CROWD


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        '{"version": "2"}',
        '{"version": 2}',
        "gzip:?",
        "gzip:AAAA",
        compress(dump_manifest(CROWD))[:-40],
    ],
    ids=range(7),
)
def test_a_damaged_manifest_is_never_taken_for_an_empty_one(text):
    with pytest.raises(AccessError, match="is damaged"):
        load_manifest(text)
