"""Archives that were copied, moved or partly lost, and which run a new one is compared with."""

import shutil
from datetime import date, datetime

import pandas as pd
import pytest

from tailset.archive import earlier_runs
from tailset.archive.archive import archive
from tailset.archive.earlier_runs import day_of, runs_to_compare
from tailset.archive.manifest import locate, read_manifest, verified_manifest
from tailset.archive.pointers import mend_pointers
from tailset.archive.runs import runs_by_age
from tailset.archive.settings_difference import comparable_settings, settings_changes
from tailset.cli import archives
from tailset.core.errors import ArchiveError
from tailset.market import store
from tailset.study.downloads import Downloads
from tailset.study.loading import validate
from tests.archive.test_archive import contents, night, nights, overwrite


@pytest.mark.parametrize("link", ["a folder", "dropped", "a file"])
@pytest.mark.parametrize("pointer", [None, b"", b"\xff\x00", b"../elsewhere"])
def test_the_latest_run_is_found_whatever_a_copy_did_to_the_pointers(tmp_path, link, pointer):
    runs = tmp_path / "runs"
    first, second = nights(runs, 2)
    shutil.copy(second / "manifest.json", tmp_path)
    (runs / "latest").unlink()
    if link == "a folder":
        shutil.copytree(first, runs / "latest")
    elif link == "a file":
        (runs / "latest").write_text(second.name)
    if pointer is not None:
        (runs / "latest.txt").write_bytes(pointer)
    assert locate(tmp_path) == locate(runs / "latest") == second
    third = archive(runs, {}, night(2).items())
    assert (runs / "latest").resolve() == third
    assert set(runs.iterdir()) == {first, second, third, runs / "latest", runs / "latest.txt"}


def test_a_folder_latest_that_is_the_only_intact_copy_is_kept(tmp_path):
    for fate in ("deleted", "damaged"):
        _, second = nights(runs := tmp_path / fate, 2)
        (runs / "latest").unlink()
        shutil.copytree(second, runs / "latest")
        shutil.rmtree(second if fate == "deleted" else second / "tables")
        mend_pointers(runs)
        kept = second if fate == "deleted" else next(runs.glob("latest.copy-*"))
        assert verified_manifest(kept)["run"] == second.name


def test_a_damaged_base_costs_every_run_only_its_own_file(tmp_path):
    runs = nights(tmp_path / "runs", 5)
    shared = (path for path in runs[0].glob("packed/*.zst") if path.stat().st_nlink == 5)
    overwrite(max(shared, key=lambda path: path.stat().st_size), b"damaged")
    for number, run in enumerate(runs[:3]):
        with pytest.raises(ArchiveError, match="These are lost") as raised:
            archives.restore(run, folder := tmp_path / f"restored{number}")
        (lost,) = night(number).keys() - contents(folder).keys()
        assert f"\n  {lost}\n" in str(raised.value)
        assert contents(folder).items() < night(number).items()


def test_a_damaged_patch_costs_only_its_own_file(tmp_path):
    patches = nights(tmp_path / "runs", 4)[1] / "packed/patches.zip"
    content = bytearray(patches.read_bytes())
    content[content.index(b"tables/es.csv") + 30] ^= 1
    overwrite(patches, content)
    with pytest.raises(ArchiveError, match=r"tables/es\.csv"):
        archives.restore(patches.parents[1], tmp_path / "restored")
    assert night(1).keys() - contents(tmp_path / "restored").keys() == {"tables/es.csv"}


@pytest.mark.parametrize("copied", ["project", "project/results"])
def test_pruning_a_copy_leaves_the_originals_downloads(tmp_path, copied):
    settings = Downloads(folder=tmp_path / "project/data")
    download = store.Download(pd.DataFrame({"value": 1.0}, pd.date_range("2020-01-01", periods=2)))
    (tmp_path / "project/results").mkdir(parents=True)
    for day in (2, 3, 4):
        path = store.save(settings, "fred/X", download, datetime(2020, 1, day), date.min).path
        sources = {"factors": [{"path": str(path), "fetched": "2020"}]}
        archive(tmp_path / "project/results/runs", {"sources": sources}, [])
    copy = shutil.copytree(tmp_path / copied, tmp_path / "copy", symlinks=True)
    archives.prune(copy / "results" if copied == "project" else copy, downloads=True)
    assert len(list(settings.folder.rglob("*.parquet"))) == 3
    assert len(list(copy.rglob("*.parquet"))) == (1 if copied == "project" else 0)


def run_in(project, **changes):
    study = {"prices": {"path": "a/prices.csv", "source": "file"}, "events": {"path": "events.csv"}}
    settings = validate(study | changes, project, "study").model_dump(mode="json")
    (project / "results").mkdir(parents=True, exist_ok=True)
    return archive(project / "results/runs", {"settings": settings}, [])


@pytest.mark.parametrize("downloads", [{}, {"folder": "/srv/store"}])
def test_a_move_is_no_change_of_settings_but_another_file_is(tmp_path, downloads):
    old = run_in(tmp_path / "risk", downloads=downloads)
    assert settings_changes(old, run_in(tmp_path / "new/place", downloads=downloads)) == []
    prices = {"path": "b/prices.csv", "source": "file"}
    for project in ("risk", "new/place"):
        other = run_in(tmp_path / project, prices=prices, downloads=downloads)
        assert [line.split(":")[0] for line in settings_changes(old, other)] == ["prices.path"]


def test_the_reports_headline_is_no_change(tmp_path):
    old = read_manifest(run_in(tmp_path))
    new = read_manifest(run_in(tmp_path))
    old["settings"]["basel"].pop("headline", None)
    new["settings"]["basel"]["headline"] = True
    assert comparable_settings(old, new) == new["settings"]


def nights_for(runs, *days):
    for number, day in enumerate(days):
        archive(runs, {"settings": {"as_of": f"2020-01-{day}"}, "number": number}, [])
    return runs_by_age(runs)


@pytest.mark.parametrize(
    ("archived", "tonight", "expected"),
    [
        ((20, 21, 10), 22, [1, 0, 2]),  # After a look back
        ((20, 21, 21), 22, [2, 1, 0]),  # After a correction
        ((20, 21), 21, [1, 0]),  # A correction
        ((10, 11, 20), 11, [0]),  # A look back
        ((20, 21), 10, []),
    ],
)
def test_a_run_is_compared_with_the_latest_earlier_day(tmp_path, archived, tonight, expected):
    runs = nights_for(tmp_path, *archived)
    found = runs_to_compare(tmp_path, f"2020-01-{tonight}", lambda *_: False)
    assert [runs.index(run) for run in found] == expected


def test_a_nightly_run_does_not_read_a_long_archive_to_its_end(tmp_path, monkeypatch):
    for day, run in enumerate(nights_for(tmp_path, *range(10, 20)), 10):
        run.rename(tmp_path / f"202001{day}T230000Z")
    read = []
    monkeypatch.setattr(
        earlier_runs, "read_manifest", lambda run: read.append(run) or read_manifest(run)
    )
    assert next(runs_to_compare(tmp_path, "2020-01-20", lambda *_: False)).name[:8] == "20200119"
    assert len(read) == 1


def test_a_runs_day_is_where_its_settings_or_prices_end():
    sources = {"prices": [{"last": "2020-01-03"}, {"last": "2020-01-10"}]}
    for as_of, end, day in ((None, None, 10), ("2020-01-08", None, 8), (None, "2020-01-06", 6)):
        settings = {"as_of": as_of, "evaluation": {"end": end}}
        assert day_of({"settings": settings, "sources": sources}) == f"2020-01-{day:02}"
