"""Which source files a module depends on through its imports."""

import ast
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

_OUR_PACKAGE = Path(__file__).parents[1]
_DEFINITION = re.compile(rb"^(def |class |@)", re.MULTILINE)


class _Module(NamedTuple):
    name: str
    path: Path

    @property
    def package(self) -> list[str]:
        """The parts of the dotted name from which its relative imports start."""
        parts = self.name.split(".")
        return parts if self.path.name == "__init__.py" else parts[:-1]


def reachable_sources(module: str, path: Path, stop_at: Collection[str] = ()) -> list[Path]:
    """The file `path` of `module`, and all that it imports, however indirectly, in sorted order.

    Imports are followed within tailset and within the module's own top-level package. The modules
    named in `stop_at` are listed, but their imports are not followed.
    """
    start = _Module(module, path)
    found, waiting = {start}, [start]
    while waiting:
        importer = waiting.pop()
        if importer.name not in stop_at:
            new = _imported_modules(importer) - found
            found |= new
            waiting.extend(new)
    return sorted({each.path for each in found})


@cache
def _imported_modules(importer: _Module) -> frozenset[_Module]:
    """The modules of tailset, and of its own top-level package, that `importer` imports itself."""
    folders = {"tailset": _OUR_PACKAGE}
    if package := importer.package:
        folders[package[0]] = importer.path.parents[len(package) - 1]
    modules = set()
    for name in _imported_names(importer):
        top = name.partition(".")[0]
        if top in folders and (path := _file_of(name, folders[top])):
            modules.add(_Module(name, path))
    return frozenset(modules)


@cache
def _file_of(name: str, top_folder: Path) -> Path | None:
    """The source file of a dotted name, or None if the name is not that of a module."""
    stem = top_folder.joinpath(*name.split(".")[1:])
    for path in (stem / "__init__.py", stem.with_suffix(".py")):
        if path.is_file():
            return path
    return None


def _imported_names(importer: _Module) -> Iterator[str]:
    """Every dotted name that an import in the file could mean as a module."""
    for node in _statements(_tree_with_all_imports(importer.path.read_bytes())):
        if isinstance(node, ast.Import):
            # `import a.b` also gives access to what `a` defines.
            for alias in node.names:
                parts = alias.name.split(".")
                for end in range(1, len(parts) + 1):
                    yield ".".join(parts[:end])
        elif isinstance(node, ast.ImportFrom):
            source = _absolute_source(node, importer.package)
            yield source
            for alias in node.names:
                yield f"{source}.{alias.name}"


def _absolute_source(node: ast.ImportFrom, package: list[str]) -> str:
    """The full name of X in `from X import ...`. Each dot after the first goes up one package."""
    parts = package[: len(package) + 1 - node.level] if node.level else []
    if node.module:
        parts = [*parts, node.module]
    return ".".join(parts)


def _tree_with_all_imports(source: bytes) -> ast.Module:
    """The syntax tree, without the definitions that follow the last use of the word `import`."""
    if definition := _DEFINITION.search(source, max(source.rfind(b"import"), 0)):
        with suppress(SyntaxError):  # The cut fell inside a string, or after a decorator.
            return ast.parse(source[: definition.start()])
    return ast.parse(source)


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """Like ast.walk, but several times as fast, since it does not enter expressions."""
    for field in ("body", "orelse", "handlers", "finalbody", "cases"):
        for child in getattr(node, field, ()):
            yield child
            yield from _statements(child)
