"""Packed runs: what they take, that they give every byte back, and pruning."""

import io
import os
import random
import shutil
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailset.archive import pruning
from tailset.archive.archive import archive, latest_run, restore, runs_by_age
from tailset.archive.lock import FolderLock
from tailset.archive.manifest import read_file, verified_manifest
from tailset.cli import archives
from tailset.core.errors import ArchiveError, BusyError, StudyError
from tailset.market import store
from tailset.storage.layout import Layout
from tailset.study.downloads import Downloads

NOISE = random.Random(0).randbytes(300_000)


def night(number):
    """Files that do not compress: one gains a row, one has a dated name, one is all new."""
    return {
        "tables/es.csv": NOISE[: 100_000 + 100 * number],
        f"inputs/originals/{number:08x}-prices_2020-01-{number:02}.csv": NOISE[
            150_000 : 250_000 + 100 * number
        ],
        "figures/a.png": random.Random(number).randbytes(2000),
        "empty.txt": b"",
    }


def nights(runs, count):
    return [archive(runs, {}, night(number).items()) for number in range(count)]


def size(folder):
    files = (path.stat() for path in folder.rglob("*") if path.is_file())
    return sum({status.st_ino: status.st_size for status in files}.values())


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    found = {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}
    return {name: content for name, content in found.items() if not name.startswith("manifest.")}


def overwrite(path, content):
    path.chmod(0o644)
    path.write_bytes(content)


def test_the_archive_grows_by_what_changed(tmp_path):
    nights(tmp_path, 3)
    before = size(tmp_path)
    for number in range(3, 13):
        archive(tmp_path, {}, night(number).items())
    assert (size(tmp_path) - before) / 10 < 8000


def test_the_latest_two_have_ordinary_files_and_any_run_is_restored(tmp_path):
    runs = nights(tmp_path / "runs", 12)
    assert runs_by_age(tmp_path / "runs") == runs
    assert [(run / "tables").exists() for run in runs[-3:]] == [False, True, True]
    assert (tmp_path / "runs/latest/tables/es.csv").read_bytes() == night(11)["tables/es.csv"]
    for number, run in enumerate(runs):
        alone = shutil.copytree(run, tmp_path / f"alone{number}")
        shutil.rmtree(run)
        archives.restore(alone, restored := tmp_path / f"restored{number}")
        assert contents(restored) == night(number)
        assert verified_manifest(restored) == verified_manifest(alone)


def test_restoring_overwrites_nothing(tmp_path):
    (run,) = nights(tmp_path / "runs", 1)
    with pytest.raises(StudyError, match="not an empty folder"):
        archives.restore(run, tmp_path)
    with pytest.raises(StudyError, match="inside the archive"):
        archives.restore(run, run / "copy")


EDITS = st.tuples(st.sampled_from("abc"), st.integers(0, 9000), st.sampled_from([0, 5, 5000]))


@given(st.lists(st.lists(EDITS, max_size=3), max_size=6))
def test_any_sequence_of_edits_comes_back(tmp_path_factory, edits):
    runs, files, expected = tmp_path_factory.mktemp("runs"), {"a": NOISE[:9000]}, {}
    for number, changes in enumerate(edits):
        for name, at, length in changes:
            old = files.get(name, files["a"])
            files[name] = old[:at] + NOISE[number * at :][:length] + old[at + 3000 :]
        expected[archive(runs, {}, files.items())] = dict(files)
    for run, files in expected.items():
        assert {name: read_file(run, name) for name in verified_manifest(run)["files"]} == files


def test_one_changed_byte_in_a_packed_run_is_caught(tmp_path):
    run = nights(tmp_path, 4)[1]
    for path in (path for path in run.rglob("*") if path.is_file()):
        content = path.read_bytes()
        overwrite(path, content[:-1] + bytes([content[-1] ^ 1]))
        with pytest.raises(ArchiveError, match=path.name):
            verified_manifest(run)
        path.unlink()
        with pytest.raises(ArchiveError):
            verified_manifest(run)
        path.write_bytes(content)
    assert verified_manifest(run)


def test_a_damaged_base_neither_spreads_nor_costs_the_ordinary_files(tmp_path):
    (first,) = nights(tmp_path / "runs", 1)
    for base in first.glob("packed/*.zst"):
        overwrite(base, b"damaged")
    later = [archive(tmp_path / "runs", {}, night(number).items()) for number in (1, 2, 3)]
    assert all(map(verified_manifest, later))
    restore(first, tmp_path / "restored")
    assert contents(tmp_path / "restored") == night(0)


def test_a_file_system_without_links_serves(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(Path, "hardlink_to", refuse)
    monkeypatch.setattr(Path, "symlink_to", refuse)
    runs = nights(tmp_path, 4)
    assert latest_run(tmp_path) == runs[-1]
    assert all(map(verified_manifest, runs))


class Killed(BaseException):
    pass


def killed_at(step, monkeypatch, action):
    """Stop `action` at its n-th removal or renaming. Returns whether it got that far."""
    calls = iter(range(step, -1, -1))

    def or_die(function):
        def call(*arguments, **options):
            if not next(calls, 0):
                raise Killed
            return function(*arguments, **options)

        return call

    with monkeypatch.context() as patch:
        for name in ("unlink", "rmdir", "rename", "replace"):
            patch.setattr(os, name, or_die(getattr(os, name)))
        try:
            action()
        except Killed:
            return True
    return False


@pytest.mark.parametrize("prunes", [False, True])
def test_a_kill_at_any_step_leaves_whole_runs(tmp_path, monkeypatch, prunes):
    def act():
        if prunes:
            pruning.remove(runs, pruning.old_runs(runs, 1, None))
        else:
            archive(runs, {}, night(3).items())

    for step in range(100):
        nights(runs := tmp_path / str(step), 3)
        if not killed_at(step, monkeypatch, act):
            break
        assert all(map(verified_manifest, runs_by_age(runs)))
        assert (runs / "latest/tables/es.csv").is_file()
        act()
        with_files = [(run / "tables").exists() for run in runs_by_age(runs)]
        assert with_files == ([True] if prunes else [False, False, True, True])
        assert not list(runs.rglob(".partial-*"))
    assert 5 < step < 99


def test_pruning_keeps_what_it_is_told_to_and_always_the_latest(tmp_path, capsys):
    runs = nights(tmp_path / "runs", 5)
    tomorrow = datetime.now(UTC) + timedelta(1)
    archives.prune(tmp_path, keep=1, dry_run=True)
    assert "Would remove 4 of 5 runs" in capsys.readouterr().out
    archives.prune(tmp_path, keep=1, before=datetime(2020, 1, 1))
    assert runs_by_age(tmp_path / "runs") == runs
    archives.prune(tmp_path, keep=3, before=tomorrow)
    assert runs_by_age(tmp_path / "runs") == runs[2:]
    (tmp_path / "runs/latest.txt").write_text(runs[3].name)  # As after a kill
    archives.prune(tmp_path, before=tomorrow)
    assert runs_by_age(tmp_path / "runs") == runs[3:]
    assert all(map(verified_manifest, runs[3:]))


def test_pruning_needs_a_limit_and_waits_for_no_run(tmp_path):
    runs = nights(tmp_path / "runs", 2)
    with pytest.raises(StudyError, match="--keep"):
        archives.prune(tmp_path)
    with FolderLock(Layout(tmp_path)), pytest.raises(BusyError):
        archives.prune(tmp_path, keep=1)
    assert runs_by_age(tmp_path / "runs") == runs


def test_snapshots_are_packed_against_each_other_and_can_be_pruned(tmp_path):
    days = pd.bdate_range(end="2019-12-31", periods=10_000, name="date")
    table = pd.DataFrame({"value": np.random.default_rng(0).normal(size=len(days))}, days)
    settings, snapshots = Downloads(folder=tmp_path / "data"), []
    for number in range(5):
        download, fetched = (
            store.Download(table[: number - 5]),
            datetime(2020, 1, 1 + number, number),
        )
        snapshots.append(store.save(settings, "fred/X", download, fetched, date(2020, 1, 1)).path)
    for path in snapshots[:4]:
        sources = {"factors": [{"path": str(path), "fetched": "2020"}]}
        name = f"inputs/originals/0123abcd-{path.name.replace('@', '%40')}"
        run = archive(tmp_path / "runs", {"sources": sources}, [(name, path.read_bytes())])
    assert (run / "packed/patches.zip").stat().st_size < 2000
    assert pd.read_parquet(io.BytesIO(read_file(run, name))).equals(table[:-2])

    archives.prune(tmp_path, downloads=True)
    assert sorted(settings.folder.rglob("*.parquet")) == snapshots[3:]
    assert len(runs_by_age(tmp_path / "runs")) == 4
