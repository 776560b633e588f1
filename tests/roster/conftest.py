from textwrap import dedent

import pytest

from pulumi_bitbucket_dc.roster.document import to_document
from pulumi_bitbucket_dc.roster.loading import load_roster
from pulumi_bitbucket_dc.roster.problems import RosterError


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "r.yaml").write_bytes(dedent(content).encode() if isinstance(content, str) else content)
        return load_roster(tmp_path / "r.yaml")

    return read


@pytest.fixture
def load(read):
    return lambda content: to_document(read(content).declaration)


@pytest.fixture
def flaws(read):
    def flaws(content):
        with pytest.raises(RosterError) as refusal:
            read(content)
        return refusal.value.flaws

    return flaws


@pytest.fixture
def folder(tmp_path):
    """Writes files into one folder, and gives its path. None deletes a file."""

    def write(files):
        for name, text in files.items():
            path = tmp_path / "access" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.unlink() if text is None else path.write_text(dedent(text), encoding="utf-8")
        return tmp_path / "access"

    return write
