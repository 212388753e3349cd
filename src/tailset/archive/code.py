"""Digests of tailset's code, and the versions of the packages that its numbers rest on."""

import hashlib
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from tailset.compiled.sources import reachable_sources

_PACKAGE = Path(__file__).parents[1]
_SCHEMA = "tailset.study.schema"
_NUMERICAL = (
    "numpy",
    "scipy",
    "pandas",
    "numba",
    "llvmlite",
    "pyarrow",
    "arch",
    "exchange-calendars",
)
_OTHERS = ("snakemake", "pydantic", "matplotlib", "yfinance", "pandas-datareader", "xlsxwriter")


@cache
def _version(package: str) -> str:
    return metadata.version(package)


def package_versions() -> dict[str, str]:
    return {package: _version(package) for package in (*_NUMERICAL, *_OTHERS)}


@cache
def code_digest(module: str) -> str:
    """Changes when `module`, anything of tailset that it imports, or a numerical package does."""
    # The schema imports the catalogues only to check names, so only its own parts count.
    files = set(reachable_sources(module, _file_of(module), stop_at=[_SCHEMA]))
    if _file_of(_SCHEMA) in files:
        files |= _parts_of_schema(_file_of(_SCHEMA))
    report = _PACKAGE / "report"
    if any(path.parent == report for path in files):
        files |= _templates_and_styles(report)
    return _digest(files, [_version(package) for package in _NUMERICAL])


def source_digest() -> str:
    """A digest of all of tailset's Python source, the same in a checkout and once installed."""
    files = _PACKAGE.rglob("*.py")
    return _digest(path for path in files if "bundle" not in path.relative_to(_PACKAGE).parts)


def _file_of(module: str) -> Path:
    return _PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")


@cache
def _parts_of_schema(schema: Path) -> set[Path]:
    """The modules of the nested settings, which a stage can use without importing them."""
    return {path for path in reachable_sources(_SCHEMA, schema) if path.parent == schema.parent}


def _templates_and_styles(folder: Path) -> set[Path]:
    return {
        path for path in folder.rglob("*") if path.suffix not in (".py", ".pyc") and path.is_file()
    }


def _digest(files: Iterable[Path], versions: Iterable[str] = ()) -> str:
    hashed = hashlib.sha256(" ".join(versions).encode())
    for path in sorted(files):
        hashed.update(path.relative_to(_PACKAGE).as_posix().encode() + path.read_bytes())
    return hashed.hexdigest()
