"""The build backend: maturin's, with the `standfast` command added to the wheel.

The command starts itself as the supervisor and as each physical federate, so it has to be the
executable itself and not an entry point. STANDFAST_PROFILE names another Cargo profile than
`release`.
"""

import base64
import hashlib
import json
import os
import stat
import subprocess
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import maturin

Settings = Mapping[str, Any] | None

build_sdist = maturin.build_sdist


def build_wheel(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    return _build(maturin.build_wheel, wheel_directory, config_settings)


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    return _build(maturin.build_editable, wheel_directory, config_settings)


def _build(build: Callable[[str, Settings], str], folder: str, settings: Settings) -> str:
    profile = ["--profile", os.environ.get("STANDFAST_PROFILE", "release")]
    command = _build_command(profile)
    arguments = [*maturin.get_maturin_pep517_args(settings), *profile]
    name = build(folder, {"maturin.build-args": arguments})
    _add_script(Path(folder, name), command)
    return name


def _build_command(profile: list[str]) -> Path:
    # Naming the module's package too gives each dependency the features that maturin asks for.
    packages = ["-p", "standfast", "-p", "standfast-python", "-F", "standfast-python/extension"]
    cargo = ["cargo", "build", "--message-format=json-render-diagnostics", "--bin", "standfast"]
    output = subprocess.check_output([*cargo, *packages, *profile], text=True)
    built = (json.loads(line).get("executable") for line in output.splitlines())
    return Path(next(path for path in built if path))


def _add_script(wheel: Path, program: Path) -> None:
    content = program.read_bytes()
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    with zipfile.ZipFile(wheel) as archive:
        entries = [(entry, archive.read(entry)) for entry in archive.infolist()]
    record = next(entry for entry, _ in entries if entry.filename.endswith(".dist-info/RECORD"))
    script = zipfile.ZipInfo(record.filename.replace("dist-info/RECORD", "data/scripts/standfast"))
    script.external_attr = (stat.S_IFREG | 0o755) << 16
    line = f"{script.filename},sha256={digest},{len(content)}\n".encode()
    with zipfile.ZipFile(wheel, "w") as archive:
        for entry, data in [(script, content), *entries]:
            archive.writestr(entry, line + data if entry is record else data, zipfile.ZIP_DEFLATED)
