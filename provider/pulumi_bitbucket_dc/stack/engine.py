"""Finding the `pulumi` program, and installing it when there is none."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import platformdirs
from filelock import FileLock, Timeout
from semver import Version

from ..model.errors import AccessError

VERSION = Version(3, 277, 0)
OLDEST = Version(3, 272, 0)
GO_VERSION = "1.26.6"

_PACKAGE = "github.com/pulumi/pulumi/pkg/v3/cmd/pulumi"
_VERSION_SYMBOL = "github.com/pulumi/pulumi/sdk/v3/go/common/version.Version"
_PROGRAM = "pulumi.exe" if os.name == "nt" else "pulumi"
# The engine starts dynamic providers through this plugin, which only official builds bring.
_PLUGIN = "pulumi-resource-pulumi-python"
_PLUGIN_SCRIPT = '#!/bin/sh\nexec "${PULUMI_PYTHON_CMD:-python3}" -u -m pulumi.dynamic "$@"\n'
_PLUGIN_BATCH = '@"%PULUMI_PYTHON_CMD%" -u -m pulumi.dynamic %*\r\n'
_LARGEST_SHIM = 20_000_000
_FILE_SETTINGS = ("PULUMI_CONFIG_PASSPHRASE_FILE", "REQUESTS_CA_BUNDLE", "SSL_CERT_FILE")

Report = Callable[[str], None]


def find_engine(report: Report = lambda _: None) -> Path:
    """`pulumi` on PATH if it is recent enough; else our cached copy, installed first if need be."""
    if (on_path := shutil.which("pulumi")) and _is_known_recent(on_path):
        return Path(on_path).absolute()
    if not (program := _own_copy()).is_file():
        try:
            _install_once(program.parents[1], report)
        except OSError as error:
            raise AccessError(
                f"Cannot install the Pulumi engine in {_cache()}: {error.strerror}. "
                "Set BBACCESS_CACHE to a folder with room that you can write to."
            ) from None
    return program


def installed_version() -> Version | None:
    """Of the engine that `find_engine` would give. None where it would have to install one."""
    if (on_path := shutil.which("pulumi")) and (version := _recent_version(on_path)):
        return version
    return VERSION if _own_copy().is_file() else None


def engine_environment(engine: Path) -> dict[str, str]:
    """The variables under which `engine` runs our providers with this Python, offline."""
    folders = [str(engine.parent), os.environ.get("PATH", os.defpath)]
    if not shutil.which(_PLUGIN, path=os.pathsep.join(folders)):
        folders.append(str(_write_plugin(_cache() / "plugin")))
    return {
        # The engine and its providers run in another folder.
        **{name: str(Path(path).absolute()) for name in _FILE_SETTINGS if (path := os.environ.get(name))},
        "PATH": os.pathsep.join(folders),
        "PULUMI_PYTHON_CMD": sys.executable,
        "PULUMI_SKIP_UPDATE_CHECK": "true",
        "PULUMI_DISABLE_AUTOMATIC_PLUGIN_ACQUISITION": "true",
    }


def _cache() -> Path:
    return Path(os.environ.get("BBACCESS_CACHE") or platformdirs.user_cache_path("bbaccess")).absolute()


def _own_copy() -> Path:
    return _cache() / f"pulumi-{VERSION}" / "bin" / _PROGRAM


def _is_known_recent(program: str) -> bool:
    """Asking costs a start of the engine, so the answer is kept for as long as the file stays the same."""
    file = Path(program).resolve()
    status = file.stat()
    # A version manager's shim stays the same while the engine behind it changes.
    if file.name != _PROGRAM or status.st_size < _LARGEST_SHIM:
        return _recent_version(program) is not None
    identity = hashlib.sha256(repr((file, status.st_size, status.st_mtime_ns, OLDEST)).encode())
    note = _cache() / "recent" / identity.hexdigest()
    with suppress(OSError):
        if note.exists():
            return True
    if recent := _recent_version(program) is not None:
        with suppress(OSError):
            note.parent.mkdir(parents=True, exist_ok=True)
            note.touch()
    return recent


def _recent_version(program: str) -> Version | None:
    """None for one that we cannot use."""
    with suppress(OSError, ValueError, subprocess.SubprocessError):
        environment = {**os.environ, "PULUMI_SKIP_UPDATE_CHECK": "true"}
        said = subprocess.run(
            [program, "version"],
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            env=environment,
            timeout=60,
        )
        version = Version.parse(said.stdout.strip().removeprefix("v"))
        return version if version.major == OLDEST.major and version >= OLDEST else None
    return None


def _install_once(home: Path, report: Report) -> None:
    home.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(home.parent / "install.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        report("Waiting for another process that is installing the Pulumi engine.")
        lock.acquire()
    try:
        if not (home / "bin" / _PROGRAM).is_file():
            _install(home, report)
    finally:
        lock.release()


def _install(home: Path, report: Report) -> None:
    ways = [_build] if os.environ.get("BBACCESS_ENGINE") == "build" else [_download, _build]
    causes = []
    for way in ways:
        # It is made beside its home and then renamed, so that nobody ever finds half an engine.
        with tempfile.TemporaryDirectory(dir=home.parent, prefix="partial-") as scratch:
            root = Path(scratch, "engine")
            root.mkdir()
            try:
                way(root, report)
            except AccessError as error:
                causes.append(str(error))
                continue
            shutil.rmtree(home, ignore_errors=True)
            root.rename(home)
            return
    raise AccessError(
        f"Cannot get the Pulumi engine: {'; and '.join(causes)}. Put pulumi {OLDEST} or later on PATH "
        f"(https://www.pulumi.com/docs/install/), or install Go {GO_VERSION} or later to build it."
    )


def _download(root: Path, report: Report) -> None:
    from .download import download

    report(f"Downloading the Pulumi engine {VERSION}, once.")
    try:
        download(VERSION, root)
    except AccessError as error:
        # The build that follows takes minutes, and would hide a download that was tampered with.
        report(f"Cannot use the official build: {error}.")
        raise


def _build(root: Path, report: Report) -> None:
    if not (go := shutil.which("go")):
        raise AccessError("there is no `go` on PATH to build it with")
    report(f"Building the Pulumi engine {VERSION} with Go, once. It takes about 6 minutes on 2 cores.")
    flags = f"-s -w -X {_VERSION_SYMBOL}=v{VERSION}"
    steps = {
        # `go install` refuses a module that has replace lines, so it is built from a module of our own.
        "starting a module": ["mod", "init", "engine"],
        "fetching the source": ["get", f"{_PACKAGE}@v{VERSION}"],
        "compiling": ["build", "-o", str(root / "bin" / _PROGRAM), "-ldflags", flags, _PACKAGE],
    }
    environment = {**os.environ, "CGO_ENABLED": "0", "GOWORK": "off"}
    for number, (doing, arguments) in enumerate(steps.items(), start=1):
        report(f"  {number}/{len(steps)} {doing}")
        done = subprocess.run(
            [go, *arguments],
            cwd=root.parent,
            env=environment,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        if done.returncode:
            raise AccessError(f"{doing} with Go failed ({' '.join(done.stderr.splitlines()[-2:])})")
    _write_plugin(root / "bin")


def _write_plugin(folder: Path) -> Path:
    name, script = (f"{_PLUGIN}.cmd", _PLUGIN_BATCH) if os.name == "nt" else (_PLUGIN, _PLUGIN_SCRIPT)
    if not (folder / name).exists():
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            draft = Path(scratch, name)
            draft.write_bytes(script.encode())
            draft.chmod(0o755)
            draft.replace(folder / name)
    return folder
