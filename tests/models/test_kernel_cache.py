import errno
import importlib
import os
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from tailset.compiled.jit import kernel
from tests.support import ROOT

FOLDERS = """
from pathlib import Path
import tailset
from tailset.compiled.kernel_cache import cache_folder
for module in ("tailset.models.estimation", "tailset.selection.mcs"):
    path = Path(tailset.__file__).parents[1] / f"{module.replace('.', '/')}.py"
    print(cache_folder(module, path))
"""


def run(code, folder):
    settings = {"PYTHONPATH": folder, "NUMBA_CACHE_DIR": folder / "cache"}
    command = [sys.executable, "-B", "-c", code]
    return subprocess.check_output(command, env=os.environ | settings, text=True).split()


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    ignored = shutil.ignore_patterns("__pycache__", "sample", "report")
    shutil.copytree(ROOT / "src/tailset", folder / "tailset", ignore=ignored)
    return folder, run(FOLDERS, folder)


@pytest.mark.parametrize(
    ("edited", "recompiled"),
    [
        ("models/parameters.py", [True, False]),
        ("selection/sums.py", [False, True]),
        ("compiled/lanes.py", [True, True]),
        ("models/catalogue.py", [False, False]),
    ],
)
def test_an_edit_recompiles_the_kernels_that_it_can_reach(copy, edited, recompiled):
    folder, before = copy
    path = folder / "tailset" / edited
    source = path.read_text()
    path.write_text(source + "LOG_LIMIT = 3.0\n")
    after = run(FOLDERS, folder)
    path.write_text(source)
    assert [old != new for old, new in zip(before, after, strict=True)] == recompiled


def test_a_kernel_follows_a_constant_however_it_is_imported(tmp_path):
    files = {
        "__init__.py": "",
        "kernels.py": "from tailset.compiled.jit import kernel\nfrom .inner import LIMIT\n"
        "@kernel\ndef limit():\n    return LIMIT\n",
        "inner/__init__.py": "from . import relay\nLIMIT = relay.LIMIT\n",
        "inner/relay.py": "if True:\n    import toy.limits\nLIMIT = toy.limits.LIMIT\n",
    }
    (tmp_path / "toy/inner").mkdir(parents=True)
    for name, source in files.items():
        (tmp_path / "toy" / name).write_text(source)
    code = "from toy.kernels import limit; print(limit(), len(limit.stats.cache_hits))"
    for limit, from_cache in (("30", "0"), ("30", "1"), ("20", "0")):
        (tmp_path / "toy/limits.py").write_text(f"LIMIT = {limit}\n")
        assert run(code, tmp_path) == [limit, from_cache]


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Gives a toy kernel as a new process would find it: with nothing in memory."""
    (tmp_path / "toy_kernel.py").write_text("def shifted(x):\n    return x + 1234.5\n")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    function = importlib.import_module("toy_kernel").shifted
    yield lambda: kernel(function)
    del sys.modules["toy_kernel"]


def change_the_constant(path):
    """Damage that Numba would load without complaint, and that gives a wrong number."""
    content, constant = path.read_bytes(), struct.pack("d", 1234.5)
    assert constant in content
    path.write_bytes(content.replace(constant, struct.pack("d", 1234.0)))


def replace_by_folder(path):
    path.unlink()
    path.mkdir()


def replace_by_file(path):
    shutil.rmtree(path)
    path.touch()


DAMAGE = {
    "truncated": lambda path: os.truncate(path, path.stat().st_size // 2),
    "emptied": lambda path: os.truncate(path, 0),
    "garbled": lambda path: path.write_bytes(path.read_bytes()[::-1]),
    "missing": Path.unlink,
    "unreadable": replace_by_folder,  # Permissions would not stop the superuser.
}


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        *(
            pytest.param(pattern, damage, id=f"{name} {pattern}")
            for pattern in ("*.nbi", "*.nbc", "checksum")
            for name, damage in DAMAGE.items()
        ),
        ("*.nbc", change_the_constant),
        ("shifted", replace_by_file),
        ("shifted/*", replace_by_file),
        ("kernels-*", shutil.rmtree),
    ],
)
def test_a_damaged_kernel_is_compiled_and_saved_again(load, tmp_path, pattern, damage):
    load()(1.0)
    (path,) = (tmp_path / "cache").rglob(pattern)
    damage(path)
    for from_cache in (0, 1):
        shifted = load()
        assert shifted(1.0) == 1235.5
        assert len(shifted.stats.cache_hits) == from_cache
        assert Path(shifted.stats.cache_path).is_relative_to(tmp_path / "cache")


def test_a_second_signature_leaves_the_first_in_the_cache(load):
    load()(1)
    load()(1j)
    shifted = load()
    assert (shifted(1), shifted(1j)) == (1235.5, 1234.5 + 1j)
    assert len(shifted.stats.cache_hits) == 2


def test_a_kernel_runs_although_it_cannot_be_saved(load, monkeypatch):
    def full_disk(*paths):
        raise OSError(errno.ENOSPC, "No space left on device")

    shifted = load()
    monkeypatch.setattr(os, "replace", full_disk)
    assert shifted(1.0) == 1235.5
    assert not list(Path(shifted.stats.cache_path).iterdir())
