"""Moving the two pointers to the latest run: the link `latest`, and `latest.txt`."""

import shutil
import uuid
from pathlib import Path

from tailset.archive.manifest import damage, read_manifest
from tailset.archive.runs import LATEST, POINTER, latest_run
from tailset.core.errors import ArchiveError
from tailset.storage.files import PARTIAL_PREFIX, write_if_changed


def point_to(run: Path) -> None:
    """Make `run` the latest. The link moves in one step."""
    link = run.with_name(LATEST)
    if link.is_dir() and not link.is_symlink():
        _clear_copied_link(link)
    if not (link.is_symlink() and link.readlink() == Path(run.name)):
        new_link = run.with_name(f"{PARTIAL_PREFIX}{LATEST}")
        new_link.unlink(missing_ok=True)
        try:
            new_link.symlink_to(run.name, target_is_directory=True)
        except PermissionError:  # This file system has no links; latest.txt serves.
            link.unlink(missing_ok=True)
        else:
            new_link.replace(link)
    write_if_changed(run.with_name(POINTER), f"{run.name}\n")


def mend_pointers(runs: Path) -> None:
    """Put back a pointer that a copy has dropped or changed. The caller holds the lock."""
    if run := latest_run(runs):
        point_to(run)


def _clear_copied_link(folder: Path) -> None:
    """Remove a real folder `latest` if the run that it copies is intact; else keep it."""
    try:
        original = folder.with_name(read_manifest(folder)["run"])
        if not original.exists():
            folder.rename(original)
            return
        is_spare = not damage(original, read_manifest(original))
    except ArchiveError:
        is_spare = False
    if is_spare:
        spare = folder.rename(folder.with_name(f"{PARTIAL_PREFIX}{uuid.uuid4().hex}"))
        shutil.rmtree(spare)
    else:
        folder.rename(folder.with_name(f"{LATEST}.copy-{uuid.uuid4().hex[:8]}"))
