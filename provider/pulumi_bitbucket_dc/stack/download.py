"""Downloading an official build of the engine."""

import hashlib
import platform
import shutil
import ssl
import sys
import tarfile
import tempfile
from http.client import HTTPException
from pathlib import Path, PurePosixPath
from typing import IO
from urllib.request import urlopen

import truststore
from semver import Version

from ..model.errors import AccessError

RELEASES = "https://github.com/pulumi/pulumi/releases/download"
CHECKSUMS = {
    "pulumi-v3.277.0-linux-x64.tar.gz": "1e38f0fb69a14a326cf3acfaf975770e8de5d0771042f26292f0013d237b8393",
    "pulumi-v3.277.0-linux-arm64.tar.gz": "b9c2708bd13ffdcba79f555a0532893a9b5a44efca8e225d171b8f7b605b16ce",
}
"""SHA-256. Each release lists its own in pulumi-VERSION-checksums.txt."""

_PROCESSORS = {"x86_64": "x64", "aarch64": "arm64"}


def download(version: Version, root: Path) -> None:
    """Fill `root`/bin: from an archive whose checksum is pinned, or else with Pulumi's own installer."""
    name = archive_name(version)
    if name not in CHECKSUMS:
        _run_installer(version, root)
        return
    with tempfile.TemporaryFile(dir=root) as archive:
        try:
            trust = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            with urlopen(f"{RELEASES}/v{version}/{name}", timeout=60, context=trust) as answer:
                shutil.copyfileobj(answer, archive)
        except (OSError, HTTPException) as error:
            raise AccessError(f"the download failed ({getattr(error, 'reason', error)})") from None
        archive.seek(0)
        if hashlib.file_digest(archive, "sha256").hexdigest() != CHECKSUMS[name]:
            raise AccessError(f"the download of {name} does not match its checksum, and was discarded")
        archive.seek(0)
        _unpack(archive, root / "bin")


def archive_name(version: Version) -> str:
    return f"pulumi-v{version}-{sys.platform}-{_PROCESSORS.get(platform.machine())}.tar.gz"


def _unpack(archive: IO[bytes], folder: Path) -> None:
    """The archive is one flat folder of programs."""
    folder.mkdir()
    with tarfile.open(fileobj=archive) as tar:
        for member in tar:
            if content := tar.extractfile(member):
                program = folder / PurePosixPath(member.name).name
                with program.open("wb") as file:
                    shutil.copyfileobj(content, file)
                program.chmod(0o755)


def _run_installer(version: Version, root: Path) -> None:
    from pulumi.automation import PulumiCommand

    try:
        PulumiCommand.install(root=str(root), version=version)
    except Exception as error:  # The installer documents no exceptions.
        raise AccessError(f"the download failed ({error})") from None
