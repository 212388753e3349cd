"""A run's manifest, and reading and checking an archived run's files against it."""

import hashlib
import json
import platform
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tailset
from tailset.archive.code import package_versions, source_digest
from tailset.archive.packing import PACKED, PATCHES, UNREADABLE, Pack
from tailset.archive.runs import LATEST, latest_run
from tailset.core.errors import ArchiveError
from tailset.storage.files import checksum

if TYPE_CHECKING:
    from tailset.study.schema import Study

#: In format 1 a run has only ordinary files, and its inputs are split by year.
FORMAT_VERSION = 2
MANIFEST = "manifest.json"
#: Holds the manifest's own checksum, as `sha256sum --check` reads it.
SEAL = "manifest.sha256"
#: Marks a run that keeps only its packed form. The text is part of the format.
NOTICE = "PACKED.txt"
NOTICE_TEXT = b"This run is packed. For its files: tailset restore THIS_FOLDER NEW_FOLDER\n"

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


def recorded_settings(study: "Study") -> dict[str, Any]:
    """The study as a manifest has it: without `batch_size`, which moves no number."""
    return study.model_dump(mode="json", exclude={"batch_size"})


def seal_of(manifest: bytes) -> bytes:
    """The content of manifest.sha256."""
    return f"{hashlib.sha256(manifest).hexdigest()}  {MANIFEST}\n".encode()


def locate(place: Path) -> Path:
    """The folder of an archived run, given itself, a results folder, or its name in ./results."""
    for folder in (place / "runs" / LATEST, place, Path("results") / "runs" / place):
        run = folder
        if folder.name == LATEST:
            run = latest_run(folder.parent) or folder
        # A results folder has a copy of the manifest, but no seal, and is no archived run.
        is_results_folder = (run / "runs").is_dir() or (run / "work").is_dir()
        if (run / SEAL).is_file() or ((run / MANIFEST).is_file() and not is_results_folder):
            return run.resolve()
    raise ArchiveError(f"{place}: no archived run is here. Give a folder under results/runs/.")


def read_manifest(run: Path) -> Manifest:
    """A run's manifest, checked against its seal. Raises ArchiveError otherwise."""
    try:
        content, seal = (run / MANIFEST).read_bytes(), (run / SEAL).read_bytes()
    except OSError as error:
        raise ArchiveError(f"{error.filename}: cannot be read ({error.strerror}).") from None
    if seal != seal_of(content):
        raise ArchiveError(f"{run}: {MANIFEST} does not match {SEAL}; one of them was changed.")
    manifest: Manifest = json.loads(content)
    if manifest["format"] > FORMAT_VERSION:
        raise ArchiveError(
            f"{run}: written by a later tailset ({manifest['tailset']}). Upgrade tailset to read "
            "it."
        )
    if not all(is_inside(name) for name in manifest["files"]):
        raise ArchiveError(f"{run}: {MANIFEST} names a file outside the run.")
    return manifest


def is_inside(name: str) -> bool:
    """True if a name from a manifest cannot lead out of the folder that it is joined to."""
    return not Path(name).is_absolute() and ".." not in Path(name).parts


def read_file(run: Path, name: str) -> bytes:
    """One file of a run, whether the run is packed or not."""
    return next(read_files(run, read_manifest(run), [name]))[1]


def read_files(run: Path, manifest: Manifest, names: Iterable[str]) -> Iterator[tuple[str, bytes]]:
    """Each name with its content, which has the checksum that the manifest gives."""
    reader = RunReader(run, manifest)
    for name in names:
        content = reader.intact(name)
        if content is None:
            raise ArchiveError(f"{run} is damaged: {name} is changed or missing.")
        yield name, content


class RunReader:
    """Reads a run's files. Each method gives None unless the content has the right checksum."""

    def __init__(self, run: Path, manifest: Manifest) -> None:
        self._run, self._checksums = run, manifest["files"]

    def intact(self, name: str) -> bytes | None:
        """From the ordinary file, or else from the packed form."""
        with suppress(OSError):
            content = (self._run / name).read_bytes()
            if self._matches(name, content):
                return content
        return self.unpacked(name)

    def unpacked(self, name: str) -> bytes | None:
        with suppress(*UNREADABLE):
            content = self.pack.read(name)
            if self._matches(name, content):
                return content
        return None

    @cached_property
    def pack(self) -> Pack:
        return Pack(self._run)

    def _matches(self, name: str, content: bytes) -> bool:
        return bool(hashlib.sha256(content).hexdigest() == self._checksums[name])


def damage(run: Path, manifest: Manifest) -> list[str]:
    """A line for each file that is changed, missing, unreadable or does not belong."""
    try:
        return _damage(run, manifest)
    except OSError as error:
        return [f"{error.filename or run}: cannot be read ({error.strerror})"]


def _damage(run: Path, manifest: Manifest) -> list[str]:
    expected = dict(manifest["files"])
    is_only_packed = manifest["format"] > 1 and (run / NOTICE).exists()
    if is_only_packed:
        expected = {name: sha256 for name, sha256 in expected.items() if (run / name).exists()}
        expected[NOTICE] = hashlib.sha256(NOTICE_TEXT).hexdigest()
    belonging = {MANIFEST, SEAL}
    in_the_pack = []
    # A restored copy has no packed form.
    if is_only_packed or (manifest["format"] > 1 and (run / PACKED).exists()):
        if problems := _mismatches(run, {PATCHES: manifest["patches"]}):
            return problems
        reader = RunReader(run, manifest)
        belonging.add(PATCHES)
        expected |= reader.pack.bases()
        lost = [name for name in manifest["files"] if reader.unpacked(name) is None]
        in_the_pack = [f"{name}: its packed form is damaged" for name in lost]
    present = {path.relative_to(run).as_posix() for path in run.rglob("*") if not path.is_dir()}
    strangers = sorted(present - belonging - set(expected))
    problems = [f"{name}: not in the manifest" for name in strangers]
    return problems + _mismatches(run, expected) + in_the_pack


def _mismatches(run: Path, checksums: dict[str, str]) -> list[str]:
    problems = []
    for name, sha256 in checksums.items():
        if not (run / name).is_file():
            problems.append(f"{name}: missing")
        elif checksum(run / name) != sha256:
            problems.append(f"{name}: changed")
    return problems


def verified_manifest(run: Path) -> Manifest:
    """The manifest of a run whose every file is intact. Raises ArchiveError otherwise."""
    manifest = read_manifest(run)
    if problems := damage(run, manifest):
        raise ArchiveError("\n  ".join([f"{run} is damaged:", *problems]))
    return manifest
