"""The packed form of a run's files, which takes space only for what changed since earlier runs.

Each file is a *base*, a whole version of it compressed with zstd, and perhaps a *patch* against
that base. Runs share bases as hard links, so none depends on another's folder:

    packed/<SHA-256>.zst    the bases
    packed/patches.zip      the patches under their files' names, and the index of the bases
"""

import hashlib
import json
import math
import re
import sys
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import NamedTuple

from tailset.storage.files import checksum, write_bytes

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

PACKED = "packed"
PATCHES = f"{PACKED}/patches.zip"
#: What reading a damaged or missing packed form can raise.
UNREADABLE = (
    *(OSError, EOFError, KeyError, ValueError, RuntimeError),
    *(zipfile.BadZipFile, zlib.error, zstd.ZstdError),
)

_INDEX = ".index.json.zst"
_LEVEL = 1
_BLOCK = 4096
_SHORTEST_BASE = 8
_WIDEST_WINDOW = 30
#: The checksum, time and date in an original's name, which change from one version to the next.
_VERSION_MARKS = re.compile(r"(?<=originals/)[0-9a-f]{8}-|%40\d+|\d{4}[-_]?\d\d[-_]?\d\d")


@dataclass(frozen=True)
class _Entry:
    """A file's base, the number of runs that have used it, and the bytes that they spent on it."""

    base: str
    runs: int
    spent: int

    @property
    def name(self) -> str:
        return f"{PACKED}/{self.base}.zst"


class _Stored(NamedTuple):
    """How a file is stored. Without a patch, it is its base."""

    entry: _Entry
    patch: bytes


class Pack:
    """A run's packed form, for reading."""

    def __init__(self, run: Path) -> None:
        self.run = run
        with zipfile.ZipFile(run / PATCHES) as zipped:
            # A damaged patch is None, and costs only its own file.
            self.patches = {name: _member(zipped, name) for name in zipped.namelist()}
        index = json.loads(zstd.decompress(self._patch(_INDEX)))
        self.entries = {name: _Entry(*entry) for name, entry in index.items()}

    def bases(self) -> dict[str, str]:
        """Each base's name in the run, and its checksum."""
        return {entry.name: entry.base for entry in self.entries.values()}

    def is_patched(self, name: str) -> bool:
        return name in self.patches

    def read(self, name: str) -> bytes:
        """A file's content, unchecked. Damage can raise any of UNREADABLE."""
        base = zstd.decompress((self.run / self.entries[name].name).read_bytes())
        if not self.is_patched(name):
            return base
        options: dict[int, int] = {zstd.DecompressionParameter.window_log_max: _WIDEST_WINDOW}
        return zstd.decompress(self._patch(name), _prefix(base), options)

    def _patch(self, name: str) -> bytes:
        patch = self.patches[name]
        if patch is None:
            raise zipfile.BadZipFile(f"the patch of {name} is damaged")
        return patch


def _member(zipped: zipfile.ZipFile, name: str) -> bytes | None:
    try:
        return zipped.read(name)
    except UNREADABLE:
        return None


def pack(
    run: Path, digests: Mapping[str, str], before: Path | None, digests_before: Mapping[str, str]
) -> None:
    """Add the packed form to a folder of ordinary files, sharing bases with the run `before`.

    `digests` and `digests_before` hold the checksum of each file of the two runs.
    """
    earlier = None
    versions: dict[str, list[str]] = {}
    if before:
        with suppress(*UNREADABLE):
            earlier = Pack(before)
            for name in earlier.entries:
                versions.setdefault(_VERSION_MARKS.sub("", name), []).append(name)
    (run / PACKED).mkdir()
    index = {}
    with zipfile.ZipFile(run / PATCHES, "w") as zipped:
        for name, digest in digests.items():
            alike = versions.get(_VERSION_MARKS.sub("", name), [])
            same = [other for other in alike if digests_before.get(other) == digest]
            stored = None
            if earlier:
                stored = _shortest_patch(run / name, earlier, same or alike, bool(same))
            if earlier and stored:
                _share(earlier.run / stored.entry.name, run / stored.entry.name)
            else:
                stored = _Stored(_new_base(run, name), b"")
            if stored.patch:
                zipped.writestr(zipfile.ZipInfo(name), stored.patch)
            index[name] = astuple(stored.entry)
        zipped.writestr(zipfile.ZipInfo(_INDEX), zstd.compress(json.dumps(index).encode()))


def _shortest_patch(
    path: Path, earlier: Pack, versions: list[str], is_unchanged: bool
) -> _Stored | None:
    """A file's best patch against the base of an earlier version; None if a new base is better.

    Patches grow as a file drifts from its base. The cost per run is lowest if a new base is made
    once a patch would exceed what a run has cost on average, the base included.
    """
    choices = []
    for version in versions:
        entry = earlier.entries[version]
        base_file = earlier.run / entry.name
        # A base that was damaged through some run's link must not spread to this one.
        if not _is_intact(base_file, entry):
            continue
        if is_unchanged and not earlier.is_patched(version):
            return _Stored(replace(entry, runs=entry.runs + 1), b"")
        base = zstd.decompress(base_file.read_bytes())
        if len(base) < _SHORTEST_BASE:
            continue
        patch = _patch(path.read_bytes(), base)
        # A file that has come to rest should not repeat a large patch in every run.
        worthwhile = _BLOCK if is_unchanged else max(entry.spent / entry.runs, _BLOCK / 4)
        if len(patch) <= worthwhile:
            used_again = _Entry(entry.base, entry.runs + 1, entry.spent + len(patch))
            choices.append(_Stored(used_again, patch))
    return min(choices, key=lambda choice: len(choice.patch), default=None)


def _is_intact(base_file: Path, entry: _Entry) -> bool:
    try:
        return checksum(base_file) == entry.base
    except OSError:
        return False


def _patch(content: bytes, base: bytes) -> bytes:
    window = (len(content) + len(base)).bit_length()
    options: dict[int, int] = {
        zstd.CompressionParameter.compression_level: _LEVEL,
        zstd.CompressionParameter.enable_long_distance_matching: True,
        zstd.CompressionParameter.window_log: min(max(window, 10), _WIDEST_WINDOW),
    }
    return zstd.compress(content, options=options, zstd_dict=_prefix(base))


def _prefix(base: bytes) -> tuple[zstd.ZstdDict, int]:
    return zstd.ZstdDict(base, is_raw=True).as_prefix


def _new_base(run: Path, name: str) -> _Entry:
    packed = zstd.compress((run / name).read_bytes(), _LEVEL)
    on_disk = math.ceil(len(packed) / _BLOCK) * _BLOCK
    entry = _Entry(hashlib.sha256(packed).hexdigest(), runs=1, spent=on_disk)
    if not (run / entry.name).exists():
        (run / entry.name).write_bytes(packed)
    return entry


def _share(source: Path, target: Path) -> None:
    try:
        target.hardlink_to(source)
    except FileExistsError:
        pass
    except OSError:  # No links on this file system, or no more for this file.
        write_bytes(target, source.read_bytes())
