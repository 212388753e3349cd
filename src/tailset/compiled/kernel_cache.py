"""Where the machine code of kernels is kept, and how damage to it is repaired.

Numba does not check what it loads, so a garbled file could crash a run or change a number. But it
does compile a kernel again when its files are missing. So each kernel has a folder of its own with
a checksum, and files that fail it are deleted before Numba looks for them.
"""

import hashlib
import os
import shutil
import sys
import tempfile
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from llvmlite import binding

from tailset.compiled.sources import reachable_sources

_CHECKSUM_FILE = "checksum"
#: Numba's index files (.nbi) and its files of machine code (.nbc).
_NUMBA_FILES = "*.nb[ic]"


@cache
def cache_folder(module: str, path: Path) -> Path:
    """A writable folder of its own for the kernels of one module on this kind of processor.

    Numba notices an edit only in a kernel's own file, not in the helpers and constants that it
    imports, and would go on running the old code. So the folder's name is a digest of them all.
    """
    processor = f"{binding.get_host_cpu_name()} {binding.get_host_cpu_features().flatten()}"
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {path} {processor}".encode())
    for source in reachable_sources(module, path):
        digest.update(hashlib.sha256(source.read_bytes()).digest())
    parents = (
        os.environ.get("NUMBA_CACHE_DIR"),
        platformdirs.user_cache_dir("tailset"),
        os.environ.get("TAILSET_SPARE_CACHE"),
    )
    for parent in filter(None, parents):
        folder = Path(parent) / f"kernels-{digest.hexdigest()[:16]}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if _is_usable_folder(folder):
                return folder
    return Path(tempfile.mkdtemp(prefix="tailset-kernels-"))


def kernel_folder(module: str, path: Path, name: str) -> Path:
    """The folder for the kernel `name` of a module. Numba makes one more folder inside it."""
    folder = cache_folder(module, path) / name
    with suppress(OSError):  # It does not exist yet, or another process has just removed it.
        if not _is_usable_folder(folder) or not all(map(_is_usable_folder, folder.iterdir())):
            # Numba would fall back on __pycache__, where an edit can go unnoticed.
            _remove(folder)
    return folder


def check_before_loading(dispatcher: Any) -> None:
    """Make a function of `numba.njit(cache=True)` load only files that are as it saved them."""
    folder = Path(dispatcher.stats.cache_path)
    load_or_compile = dispatcher.compile

    def checked(signature: Any) -> Any:
        if not _is_intact(folder):
            for path in [*folder.glob(_NUMBA_FILES), folder / _CHECKSUM_FILE]:
                _remove(path)
        compilations = dispatcher.stats.cache_misses.total()
        try:
            entry_point = load_or_compile(signature)
        except OSError:
            # It was compiled but could not be saved, as on a full disk. Numba has it in memory.
            return load_or_compile(signature)
        if dispatcher.stats.cache_misses.total() > compilations:
            with suppress(OSError):
                (folder / _CHECKSUM_FILE).write_bytes(_checksum(folder))
        return entry_point

    dispatcher.compile = checked


def _checksum(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for path in sorted(folder.glob(_NUMBA_FILES)):
        digest.update(os.fsencode(path.name) + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest().encode()


def _is_intact(folder: Path) -> bool:
    try:
        return (folder / _CHECKSUM_FILE).read_bytes() == _checksum(folder)
    except OSError:
        return False


def _is_usable_folder(path: Path) -> bool:
    return path.is_dir() and os.access(path, os.R_OK | os.W_OK | os.X_OK)


def _remove(path: Path) -> None:
    """Free the name, if it is taken. A folder that cannot be emptied can still be renamed."""
    with suppress(FileNotFoundError):
        if path.is_dir():
            renamed = path.rename(path.with_name(f"damaged-{uuid.uuid4().hex}"))
            shutil.rmtree(renamed, ignore_errors=True)
        else:
            path.unlink()
