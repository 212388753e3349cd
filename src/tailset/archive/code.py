"""Digests of tailset's code, and the versions of the packages that its numbers rest on."""

import hashlib
import re
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^\s*from (tailset[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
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
    files, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if (path := _file_of(_PACKAGE, name)) and path not in files:
            files.add(path)
            # The schema imports catalogues only to check names.
            waiting += _imports(path) if name != "tailset.study.schema" else []
    if any(path.parent.name == "report" for path in files):
        report = (_PACKAGE / "report").rglob("*")
        files |= {path for path in report if path.is_file() and path.suffix not in (".py", ".pyc")}
    return _digest(files, [_version(package) for package in _NUMERICAL])


def source_digest() -> str:
    """A digest of all of tailset's Python source, the same in a checkout and once installed."""
    return _digest(
        {
            path
            for path in _PACKAGE.rglob("*.py")
            if "bundle" not in path.relative_to(_PACKAGE).parts
        },
        [],
    )


@cache
def _file_of(package: Path, module: str) -> Path | None:
    path = package.parent.joinpath(*module.split(".")).with_suffix(".py")
    return path if path.is_file() else None


@cache
def _imports(path: Path) -> list[str]:
    modules = []
    for package, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        modules += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    return modules


def _digest(files: set[Path], versions: list[str]) -> str:
    hashed = hashlib.sha256(" ".join(versions).encode())
    for path in sorted(files):
        hashed.update(path.relative_to(_PACKAGE).as_posix().encode() + path.read_bytes())
    return hashed.hexdigest()
