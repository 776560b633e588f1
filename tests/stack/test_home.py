import errno
from pathlib import Path

from pulumi_bitbucket_dc.stack.home import Home


def test_the_passphrase_is_made_once_on_a_disk_without_hard_links(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(Path, "hardlink_to", unsupported)
    home = Home.beside(tmp_path / "roster.yaml", "main")
    passphrase = Path(home.prepare()["PULUMI_CONFIG_PASSPHRASE_FILE"])
    first = passphrase.read_text()
    home.prepare()
    assert passphrase.read_text() == first != ""
    assert passphrase.stat().st_mode & 0o777 == 0o600
    assert {path.name for path in home.folder.iterdir()} == {".gitignore", "Pulumi.yaml", "passphrase"}
