"""A run's manifest, and checking an archived run against it."""

import hashlib
import platform
from pathlib import Path
from typing import Any

import tailset
from tailset.errors import ArchiveError
from tailset.files import checksum, read_json
from tailset.runs.code import package_versions, source_digest

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
#: Holds the manifest's own checksum, as `sha256sum --check` reads it.
SEAL = "manifest.sha256"

Manifest = dict[str, Any]


def software() -> Manifest:
    """What is running now."""
    return {
        "tailset": tailset.__version__,
        "source_digest": source_digest(),
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "packages": package_versions(),
    }


def seal_of(manifest: bytes) -> bytes:
    return f"{hashlib.sha256(manifest).hexdigest()}  {MANIFEST}\n".encode()


def locate(run: Path) -> Path:
    """The folder of an archived run, given itself, a results folder, or its name in ./results."""
    for folder in (run / "runs" / "latest", run, Path("results") / "runs" / run):
        if (folder / MANIFEST).is_file() or (folder / SEAL).is_file():
            return folder.resolve()
    raise ArchiveError(f"{run}: no archived run is here. Give a folder under results/runs/.")


def read_manifest(run: Path) -> Manifest:
    path, seal = run / MANIFEST, run / SEAL
    if not (path.is_file() and seal.is_file() and seal.read_bytes() == seal_of(path.read_bytes())):
        raise ArchiveError(f"{run}: {MANIFEST} does not match {SEAL}; one was changed or removed.")
    manifest: Manifest = read_json(path)
    if manifest["format"] > FORMAT_VERSION:
        raise ArchiveError(f"{run}: written by a later tailset ({manifest['tailset']}). Upgrade.")
    return manifest


def damage(run: Path, manifest: Manifest) -> list[str]:
    """A line for each file that is changed, missing or does not belong."""
    expected = manifest["files"]
    present = {path.relative_to(run).as_posix() for path in run.rglob("*") if not path.is_dir()}
    problems = [
        f"{name}: not in the manifest" for name in sorted(present - {*expected, MANIFEST, SEAL})
    ]
    for name, digest in expected.items():
        if not (run / name).is_file():
            problems.append(f"{name}: missing")
        elif checksum(run / name) != digest:
            problems.append(f"{name}: changed")
    return problems


def verified_manifest(run: Path) -> Manifest:
    manifest = read_manifest(run)
    if problems := damage(run, manifest):
        raise ArchiveError("\n  ".join([f"{run} is damaged:", *problems]))
    return manifest
