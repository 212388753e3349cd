"""A run's manifest, and reading and checking an archived run's files against it."""

import hashlib
import platform
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tailset
from tailset.archive.code import package_versions, source_digest
from tailset.archive.packing import PACKED, PATCHES, UNREADABLE, Pack
from tailset.core.errors import ArchiveError
from tailset.storage.files import checksum, read_json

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
    if any(Path(name).is_absolute() or ".." in Path(name).parts for name in manifest["files"]):
        raise ArchiveError(f"{run}: {MANIFEST} names a file outside the run.")
    return manifest


def read_file(run: Path, name: str) -> bytes:
    """One file of a run, whether the run is packed or not."""
    return next(read_files(run, read_manifest(run), [name]))[1]


def read_files(run: Path, manifest: Manifest, names: Iterable[str]) -> Iterator[tuple[str, bytes]]:
    """Each name with its content, which has the checksum that the manifest gives."""
    packed = cache(lambda: Pack(run))
    for name in names:
        forms = (run / name).read_bytes, partial(lambda name: packed().read(name), name)
        content = _first_intact(forms, manifest["files"][name])
        if content is None:
            raise ArchiveError(f"{run} is damaged: {name} is changed or missing.")
        yield name, content


def _first_intact(forms: Iterable[Callable[[], bytes]], digest: str) -> bytes | None:
    for read in forms:
        with suppress(*UNREADABLE):
            if hashlib.sha256(content := read()).hexdigest() == digest:
                return content
    return None


def damage(run: Path, manifest: Manifest) -> list[str]:
    """A line for each file that is changed, missing or does not belong."""
    expected, optional = dict(manifest["files"]), set[str]()
    if manifest["format"] > 1 and (run / NOTICE).exists():
        optional = set(expected)
        expected[NOTICE] = hashlib.sha256(NOTICE_TEXT).hexdigest()
    # A restored copy has no packed form.
    has_pack = manifest["format"] > 1 and bool(optional or (run / PACKED).exists())
    if has_pack:
        if problems := _mismatches(run, {PATCHES: manifest["patches"]}, set()):
            return problems
        pack = Pack(run)
        expected |= pack.bases()
    present = {path.relative_to(run).as_posix() for path in run.rglob("*") if not path.is_dir()}
    strangers = present - {*expected, MANIFEST, SEAL, *[PATCHES] * has_pack}
    problems = [f"{name}: not in the manifest" for name in sorted(strangers)]
    problems += _mismatches(run, expected, optional)
    for name, digest in manifest["files"].items() if has_pack else ():
        if _first_intact([partial(pack.read, name)], digest) is None:
            problems.append(f"{name}: its packed form is damaged")
    return problems


def _mismatches(run: Path, expected: dict[str, str], optional: set[str]) -> list[str]:
    problems = []
    for name, digest in expected.items():
        if not (run / name).is_file():
            problems += [f"{name}: missing"] * (name not in optional)
        elif checksum(run / name) != digest:
            problems.append(f"{name}: changed")
    return problems


def verified_manifest(run: Path) -> Manifest:
    manifest = read_manifest(run)
    if problems := damage(run, manifest):
        raise ArchiveError("\n  ".join([f"{run} is damaged:", *problems]))
    return manifest
