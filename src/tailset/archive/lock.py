"""One run at a time in a results folder, and a clean start after one that died."""

import fcntl
import os
import shutil
from contextlib import suppress
from typing import Self

from tailset.core.errors import BusyError
from tailset.storage.files import PARTIAL_PREFIX
from tailset.storage.layout import Layout


class FolderLock:
    """Held to the end of its `with` or of the process, however that ends: it cannot go stale."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        layout.root.mkdir(parents=True, exist_ok=True)
        self._descriptor = os.open(layout.root / ".lock", os.O_CREAT | os.O_RDWR, 0o666)
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._descriptor)
            raise BusyError(
                f"{layout.root}: another run is working in this folder. Wait for it, or choose "
                "another folder with --results."
            ) from None

    def recover(self) -> None:
        """Clear what a killed run left. Every result is whole or absent, so only Snakemake's own
        records and unfinished temporary files can be wrong."""
        root = self._layout.root
        if (root / ".running").exists():
            for records in ("incomplete", "locks", "metadata"):
                shutil.rmtree(root / ".snakemake" / records, ignore_errors=True)
            leftovers = list(root.glob(f"{PARTIAL_PREFIX}*"))
            for folder in root.iterdir():
                if folder != self._layout.runs:  # Archived runs are never touched.
                    leftovers += folder.rglob(f"{PARTIAL_PREFIX}*")
            for path in leftovers:
                with suppress(OSError):
                    path.unlink()
        (root / ".running").touch()

    def finished_cleanly(self) -> None:
        (self._layout.root / ".running").unlink(missing_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._descriptor)
