import grimp
import pytest

from tailset.archive import code
from tailset.compiled.sources import reachable_sources
from tests.support import ROOT

TOY = ("__init__", "top", "unused", "inner/__init__", "inner/near", "inner/deep/far")


@pytest.mark.parametrize(
    ("source", "imported"),
    [
        ("import toy.top as other", {"__init__", "top"}),
        ("import os, toy.inner.near", {"__init__", "inner/__init__", "inner/near"}),
        ("from toy.top import NAME as OTHER", {"top"}),
        ("from toy import (  # a bracket )\n    top,\n)", {"__init__", "top"}),
        ("from . import near", {"inner/__init__", "inner/near"}),
        ("from .near import *", {"inner/near"}),
        ("from .deep.far import NAME", {"inner/deep/far"}),
        ("from .. import top", {"__init__", "top"}),
        ("from ..top import NAME", {"top"}),
        ("def first(): ...\ndef late():\n    from ..top import NAME\ndef last(): ...", {"top"}),
        ("try:\n    pass\nexcept OSError:\n    x = 1; from ..top import NAME", {"top"}),
        ('from ..top import NAME\nTEXT = """\ndef in_a_string\n"""', {"top"}),
        ('"""\nfrom toy import unused\n"""\n# import toy.unused', set()),
    ],
)
def test_every_form_of_import_is_followed(tmp_path, source, imported):
    package = tmp_path / "toy"
    (package / "inner/deep").mkdir(parents=True)
    for name in TOY:
        (package / f"{name}.py").touch()
    start = package / "inner/start.py"
    start.write_text(source)
    expected = {start, *(package / f"{name}.py" for name in imported)}
    assert set(reachable_sources("toy.inner.start", start)) == expected


def test_the_scanner_finds_what_grimp_finds_for_every_stage():
    """grimp is the library behind import-linter. Packages' own files are left aside."""
    graph, source = grimp.build_graph("tailset", cache_dir=None), ROOT / "src"

    def file_of(module):
        return source / f"{module.replace('.', '/')}.py"

    for stage in graph.find_children("tailset.stages"):
        theirs = map(file_of, {stage, *graph.find_upstream_modules(stage)})
        ours = reachable_sources(stage, file_of(stage))
        assert {path for path in ours if path.name != "__init__.py"} == {
            path for path in theirs if path.is_file()
        }


def test_a_stages_digest_follows_aliased_and_relative_imports(tmp_path, monkeypatch):
    package = tmp_path / "tailset"
    for folder in ("stages", "core"):
        (package / folder).mkdir(parents=True)
    (package / "stages/toy.py").write_text("import tailset.core.first as first")
    (package / "core/first.py").write_text("from .second import LIMIT")
    monkeypatch.setattr(code, "_PACKAGE", package)

    def digest(limit, unused):
        (package / "core/second.py").write_text(f"LIMIT = {limit}")
        (package / "core/unused.py").write_text(f"LIMIT = {unused}")
        return code.code_digest.__wrapped__("tailset.stages.toy")

    assert digest(1, unused=1) == digest(1, unused=2) != digest(2, unused=2)
