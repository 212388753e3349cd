"""The packed form of a run's files, which takes space only for what changed since earlier runs.

Each file is a *base*, a whole version of it compressed with zstd, and perhaps a *patch* against
that base. Runs share bases as hard links, so none depends on another's folder:

    packed/<SHA-256>.zst    the bases
    packed/patches.zip      the patches under their files' names, and the index of the bases
"""

import hashlib
import json
import re
import sys
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from pathlib import Path

from tailset.storage.files import checksum, write_bytes

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

PACKED = "packed"
PATCHES = f"{PACKED}/patches.zip"
#: What reading a damaged or missing packed form can raise.
UNREADABLE = (OSError, KeyError, ValueError, zipfile.BadZipFile, zstd.ZstdError)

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


class Pack:
    """A run's packed form, for reading."""

    def __init__(self, run: Path) -> None:
        self.run = run
        with zipfile.ZipFile(run / PATCHES) as zipped:
            self.patches = {name: zipped.read(name) for name in zipped.namelist()}
        index = json.loads(zstd.decompress(self.patches.pop(_INDEX)))
        self.entries = {name: _Entry(*entry) for name, entry in index.items()}

    def bases(self) -> dict[str, str]:
        """Each base's name in the run, and its checksum."""
        return {entry.name: entry.base for entry in self.entries.values()}

    def is_patched(self, name: str) -> bool:
        return name in self.patches

    def read(self, name: str) -> bytes:
        base = zstd.decompress((self.run / self.entries[name].name).read_bytes())
        if not self.is_patched(name):
            return base
        options: dict[int, int] = {zstd.DecompressionParameter.window_log_max: _WIDEST_WINDOW}
        return zstd.decompress(self.patches[name], _prefix(base), options)


def pack(
    run: Path, digests: Mapping[str, str], before: Path | None, digests_before: Mapping[str, str]
) -> None:
    """Add the packed form to a folder of ordinary files, sharing bases with the run `before`.

    `digests` and `digests_before` hold the checksum of each file of the two runs.
    """
    earlier, versions = None, dict[str, list[str]]()
    with suppress(*UNREADABLE):
        earlier = Pack(before) if before else None
    for name in earlier.entries if earlier else ():
        versions.setdefault(_VERSION_MARKS.sub("", name), []).append(name)
    (run / PACKED).mkdir()
    index = {}
    with zipfile.ZipFile(run / PATCHES, "w") as zipped:
        for name, digest in digests.items():
            alike = versions.get(_VERSION_MARKS.sub("", name), [])
            same = [other for other in alike if digests_before.get(other) == digest]
            choices = _patches(run / name, earlier, same or alike, bool(same)) if earlier else ()
            if before and (best := min(choices, key=lambda each: len(each[1]), default=None)):
                entry, patch = best
                _share(before / entry.name, run / entry.name)
                if patch:
                    zipped.writestr(zipfile.ZipInfo(name), patch)
            else:
                entry = _new_base(run, name)
            index[name] = astuple(entry)
        zipped.writestr(zipfile.ZipInfo(_INDEX), zstd.compress(json.dumps(index).encode()))


def _patches(
    path: Path, earlier: Pack, versions: list[str], unchanged: bool
) -> Iterator[tuple[_Entry, bytes]]:
    """A file's patch against each earlier version's base, where that beats a new base.

    Patches grow as a file drifts from its base. The cost per run is lowest if a new base is made
    once a patch would exceed what a run has cost on average, the base included.
    """
    for version in versions:
        entry = earlier.entries[version]
        stored = earlier.run / entry.name
        # A base that was damaged through some run's link must not spread to this one.
        if not stored.is_file() or checksum(stored) != entry.base:
            continue
        if unchanged and not earlier.is_patched(version):
            yield replace(entry, runs=entry.runs + 1), b""
            continue
        base = zstd.decompress(stored.read_bytes())
        if len(base) < _SHORTEST_BASE:
            continue
        patch = _patch(path.read_bytes(), base)
        # A file that has come to rest should not repeat a large patch in every run.
        worthwhile = _BLOCK if unchanged else max(entry.spent / entry.runs, _BLOCK / 4)
        if len(patch) <= worthwhile:
            yield _Entry(entry.base, entry.runs + 1, entry.spent + len(patch)), patch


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
    entry = _Entry(hashlib.sha256(packed).hexdigest(), 1, len(packed) + -len(packed) % _BLOCK)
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
