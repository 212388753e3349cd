"""The archive, and runs that nobody watches."""

import errno
import shutil
import subprocess
import time

import pytest

from tailset.archive.archive import archive, latest_run
from tailset.archive.difference import differences
from tailset.archive.lock import FolderLock
from tailset.archive.manifest import verified_manifest
from tailset.core.errors import ArchiveError, StorageError, storage_error
from tailset.storage.files import read_json, write_text
from tailset.storage.layout import Layout
from tests.support import TAILSET, edit_csv, numbers, run_study, small_study, tailset


@pytest.fixture(scope="module")
def two_runs(tmp_path_factory):
    """A run; then one a day later, with an asset less, a revised price and another setting."""
    folder = tmp_path_factory.mktemp("study")
    settings = small_study(folder, assets=["BAC", "KO", "PEP"], targets=["day1"])
    layout = run_study(settings, folder, "--as-of", "2009-12-30")
    first = latest_run(layout.runs)
    edit_csv(folder / "prices.csv", lambda t: t.update(t.loc[["2009-11-02"], ["KO"]] * 0.9))
    period = {"liquidity_horizon": 20, "start": "2007-06-01", "end": "2008-05-30"}
    settings |= {"assets": ["BAC", "KO"], "stress": {"periods": [period]}}
    settings["cmcs"]["alpha"] = 0.6
    run_study(settings, folder, "--as-of", "2009-12-31")
    return layout, first, latest_run(layout.runs)


def test_each_run_is_kept_and_unchanged_data_is_stored_once(two_runs):
    layout, first, second = two_runs
    assert first != second
    assert (layout.runs / "latest").resolve() == second
    assert verified_manifest(first)["settings"]["as_of"] == "2009-12-30"
    assert verified_manifest(second) == read_json(layout.manifest)
    assert any(base.stat().st_nlink > 1 for base in second.glob("packed/*.zst"))
    assert "PEP" in (first / "tables/es.csv").read_text()
    assert not layout.per_asset("forecasts", "PEP").exists()


def test_the_summary_has_the_status_the_figures_and_the_traffic_lights(two_runs):
    summary = read_json(two_runs[0].summary)
    assert (summary["status"], summary["last_complete_run"]) == ("complete", two_runs[2].name)
    assert {row["origin"] for row in summary["latest"]} == {"2009-12-31"}
    assert [light["asset"] for light in summary["traffic_lights"]] == ["BAC", "KO"]


def test_diff_names_the_figures_and_each_cause(two_runs):
    found = {heading: "\n".join(lines) for heading, lines in differences(*two_runs[1:]).items()}
    assert "2009-12-30 to 2009-12-31" in found["Latest ES"]
    assert "cmcs day1 KO: ES_BCBS" in found["Mean ES"]
    assert "returns of KO: 2 revised" in found["Data"]
    assert "returns of BAC, KO: 1 added (2009-12-31)" in found["Data"]
    assert "cmcs.alpha: 0.05 -> 0.6" in found["Settings"]
    assert "assets.PEP: removed" in found["Settings"]
    assert "-> 2007-06-01 to 2008-05-30" in found["Stress periods"]
    assert "cmcs day1" in found["Latest sets"]
    assert not found["Software"]
    assert not any(differences(two_runs[1], two_runs[1]).values())
    assert "Stress periods:" in tailset("diff", *two_runs[1:]).stdout


def test_verify_catches_one_changed_byte_in_any_file(two_runs, tmp_path):
    run = shutil.copytree(two_runs[1], tmp_path / "copy", copy_function=shutil.copyfile)
    assert tailset("verify", run).returncode == 0
    files = [path for path in run.rglob("*") if path.is_file()]
    assert len(files) > 20
    for path in files:
        content = path.read_bytes()
        changed = bytearray(content)
        changed[len(content) // 2] ^= 1
        path.write_bytes(changed)
        with pytest.raises(ArchiveError, match=path.name):
            verified_manifest(run)
        path.write_bytes(content)
    (run / "tables/es.csv").rename(run / "tables/other.csv")
    refused = tailset("verify", run)
    assert refused.returncode == 7
    assert "tables/es.csv: missing" in refused.stderr
    assert "tables/other.csv: not in the manifest" in refused.stderr


def test_recomputing_exposes_a_forged_table_with_valid_checksums(two_runs, tmp_path):
    run = two_runs[1]
    manifest = verified_manifest(run)
    files = {name: (run / name).read_bytes() for name in manifest["files"]}
    files["tables/es.csv"] = files["tables/es.csv"].replace(b",-", b",-1", 1)
    forged = archive(tmp_path / "runs", manifest, files.items())
    refused = tailset("verify", forged, "--recompute")
    assert refused.returncode == 7
    assert refused.stderr.count(".csv: ") == 1
    assert "es.csv: numbers differ" in refused.stderr


def test_damage_to_an_old_run_does_not_spread_to_a_new_one(tmp_path):
    old = archive(tmp_path, {}, [("table.csv", b"1")])
    assert archive(tmp_path, {}, [("table.csv", b"1")]) == old
    (old / "table.csv").chmod(0o644)
    (old / "table.csv").write_bytes(b"2")
    new = archive(tmp_path, {}, [("table.csv", b"1")])
    assert new != old
    assert (new / "table.csv").read_bytes() == b"1"


def test_a_second_run_in_the_same_folder_is_refused(tmp_path):
    with FolderLock(Layout(tmp_path)):
        refused = tailset("run", "sample", "--results", tmp_path)
    assert refused.returncode == 6
    assert "another run" in refused.stderr


@pytest.mark.slow
def test_the_same_command_recovers_from_kills(two_runs, tmp_path):
    reference, layout = two_runs[0], Layout(tmp_path / "results")
    command = ["run", reference.root.parent / "study.yaml", "--results", layout.root]
    command += ["--as-of", "2009-12-31"]
    for job in ("forecast_1", "archive"):
        process = subprocess.Popen([*TAILSET, *command], stderr=subprocess.DEVNULL)
        while process.poll() is None and not (layout.logs / f"{job}.log").exists():
            time.sleep(0.02)
        time.sleep(0.3)
        process.kill()
        process.wait()
    assert tailset(*command).returncode == 0
    assert numbers(layout) == numbers(reference)
    assert len(list(layout.runs.glob("2*"))) == 1
    assert verified_manifest(latest_run(layout.runs))
    assert not list(layout.root.rglob(".partial-*"))


def test_a_write_that_fails_keeps_the_old_file_and_names_the_full_disk(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_text(tmp_path / "table.csv", "old")
    monkeypatch.setattr("tailset.storage.files.sync", full)
    with pytest.raises(OSError, match="No space") as raised:
        write_text(tmp_path / "table.csv", "new")
    assert isinstance(storage_error(raised.value), StorageError)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
