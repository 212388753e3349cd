"""Deleting what is damaged among a run's disposable files, before anything reads it.

Each file under work/ is checked in one of three ways: against its job's receipt, against a seal
beside it, or by checksums of its own. This module checks the seals, and removes what cannot be
opened at all. Whatever is missing afterwards is made again by the same run.
"""

import os
import shutil
import stat
from contextlib import suppress
from pathlib import Path

from tailset.storage.files import SEAL_SUFFIX, checksum, file_holds
from tailset.storage.layout import Layout

_FILE_SUFFIXES = (".json", ".parquet", ".npz", ".cache", ".done", ".code")


def repair_folder(layout: Layout) -> None:
    """Make work/ and logs/ ready for a run. The caller holds the results folder's lock."""
    if not _is_usable_folder(layout.work("")):
        discard(layout.work(""))
    layout.work("").mkdir(exist_ok=True)
    layout.logs.mkdir(exist_ok=True)
    _clear_unusable(layout.work(""), has_our_names=True)
    # Snakemake removes the log of each job that it starts.
    discard(layout.snakemake_log)
    discard(layout.failure)
    _check_stored_returns(layout)
    _forget_unsettled_downloads(layout)


def _clear_unusable(folder: Path, has_our_names: bool) -> None:
    """Remove what cannot be opened, or fails its seal.

    Where tailset chose the names, also a folder in place of a file, or a file in place of a folder.
    """
    for path in list(folder.iterdir()):
        if os.path.isdir(path):  # noqa: PTH112 - unlike Path's, it raises nothing
            stands_for_a_file = has_our_names and path.suffix in (*_FILE_SUFFIXES, SEAL_SUFFIX)
            if stands_for_a_file or not _is_usable_folder(path):
                discard(path)
            elif not path.is_symlink():
                _clear_unusable(path, has_our_names and path.name != "cache")
        elif not os.access(path, os.R_OK) or (has_our_names and not path.suffix):
            discard(path)
        elif has_our_names and path.suffix == SEAL_SUFFIX and not _seal_holds(path):
            discard(path.with_suffix(""))
            discard(path)


def discard(path: Path) -> None:
    """Remove a file or a folder, if it is there. Its owner may do so whatever its permissions."""
    if path.is_symlink() or not path.is_dir():
        path.unlink(missing_ok=True)
        return
    with suppress(OSError):
        path.chmod(stat.S_IRWXU)
    for child in list(path.iterdir()):
        if child.is_dir():
            discard(child)
    shutil.rmtree(path)


def _is_usable_folder(path: Path) -> bool:
    return path.is_dir() and os.access(path, os.R_OK | os.W_OK | os.X_OK)


def _seal_holds(seal: Path) -> bool:
    try:
        return file_holds(seal, checksum(seal.with_suffix("")))
    except OSError:
        return False


def _check_stored_returns(layout: Layout) -> None:
    """Version 0.2 wrote them without a seal, so they can only be tried."""
    path = layout.stored_returns
    if path.is_file() and not path.with_name(path.name + SEAL_SUFFIX).exists():
        import pyarrow as pa
        import pyarrow.parquet as pq

        try:
            with pq.ParquetFile(path) as file:
                file.read(use_threads=False)
        except (OSError, ValueError, pa.ArrowException):
            discard(path)


def _forget_unsettled_downloads(layout: Layout) -> None:
    for index in layout.work("downloads").glob("[!.]*.json"):
        from tailset.market.store import forget_if_unsettled

        try:
            forget_if_unsettled(index)
        except (OSError, ValueError, KeyError, TypeError):
            discard(index)
