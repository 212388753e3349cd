"""Deleting what is damaged among a run's disposable files, before anything reads it.

Each file under work/ is checked in one of three ways: against its job's receipt, against a seal
beside it, or by checksums of its own. This module checks the seals, and removes what cannot be
opened at all. Whatever is missing afterwards is made again by the same run.

A results folder may be one that the user also works in, so only names of our kind are touched.
"""

import os
import shutil
import stat
import time
from contextlib import suppress
from pathlib import Path

from tailset.runner.specs import CLOCK_SLACK_SECONDS
from tailset.storage.files import SEAL_SUFFIX, checksum, file_holds
from tailset.storage.layout import Layout

_FILE_SUFFIXES = (".json", ".parquet", ".npz", ".cache", ".done", ".code", SEAL_SUFFIX)
_FOLDERS = ("specs", "receipts", "index", "rows", "months", "downloads", "panel", "cache")
#: Those that hold a folder for each series or table.
_FOLDERS_OF_FOLDERS = ("index", "rows", "months")


def repair_folder(layout: Layout) -> None:
    """Make work/ and logs/ ready for a run. The caller holds the results folder's lock."""
    for folder in (layout.work(""), layout.logs):
        folder.mkdir(exist_ok=True)
        _make_usable(folder)
    for path in list(layout.work("").iterdir()):
        if path.name in _FOLDERS:
            _repair_subfolder(path)
        elif path.suffix in _FILE_SUFFIXES:
            _check_file(path)
    # Snakemake removes the log of each job that it starts.
    _discard(layout.snakemake_log)
    _discard(layout.failure)
    _check_stored_returns(layout)
    _forget_unsettled_downloads(layout)
    _backdate_future_files(layout)


def _backdate_future_files(layout: Layout) -> None:
    """A copy's files can be dated in the future. No new spec would be newer, so Snakemake would
    not run their jobs again. `specs.ask_again` finds only the files of an intact receipt."""
    now = time.time()
    folders = layout.returns.parent, layout.table("any").parent, layout.work("")
    for path in (layout.report, *(path for folder in folders for path in folder.rglob("*"))):
        with suppress(OSError):
            if path.stat().st_mtime > now + CLOCK_SLACK_SECONDS:
                os.utime(path, (now, now - CLOCK_SLACK_SECONDS))


def _repair_subfolder(folder: Path) -> None:
    if not folder.is_dir():
        _discard(folder)
        return
    _make_usable(folder)
    for path in list(folder.iterdir()):
        if path.suffix in _FILE_SUFFIXES:
            _check_file(path)
        elif folder.name in _FOLDERS_OF_FOLDERS or (path.is_dir() and not path.is_symlink()):
            _repair_subfolder(path)


def _check_file(path: Path) -> None:
    if path.suffix == SEAL_SUFFIX and not _seal_holds(path):
        _discard(path.with_suffix(""))
        _discard(path)
    elif not (path.is_file() and os.access(path, os.R_OK)):
        _discard(path)


def _make_usable(folder: Path) -> None:
    """If the folder is another user's this fails, and the first write into it says so."""
    if not os.access(folder, os.R_OK | os.W_OK | os.X_OK):
        with suppress(OSError):
            folder.chmod(folder.stat().st_mode | stat.S_IRWXU)


def _discard(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        _make_usable(path)
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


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
            _discard(path)


def _forget_unsettled_downloads(layout: Layout) -> None:
    for index in layout.work("downloads").glob("[!.]*.json"):
        from tailset.market.store import forget_if_unsettled

        try:
            forget_if_unsettled(index)
        except (OSError, ValueError, KeyError, TypeError):
            _discard(index)
