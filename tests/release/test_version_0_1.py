"""What the release 0.1 left on a user's disk. make_fixture.py made it."""

import re
from datetime import date

import pytest
import yaml

from tailset.archive.archive import archive, latest_run, runs_by_age
from tailset.archive.difference import differences
from tailset.archive.inputs import read_input
from tailset.archive.manifest import verified_manifest
from tailset.cli import archives
from tailset.market import store
from tailset.market.downloading import Downloader, Need
from tailset.storage.files import checksum
from tailset.study.downloads import Downloads
from tailset.study.sources import Asset
from tests.market.standin import StandIn, closed_port_url
from tests.release.make_fixture import AS_OF, PRICES, unpacked
from tests.support import run_study, tailset


def checksums(folder):
    return {path: checksum(path) for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def risk(tmp_path):
    return unpacked("0.1", tmp_path)


@pytest.fixture(scope="module")
def rerun(tmp_path_factory):
    """The old run, and a new one in the same results folder, made without a provider."""
    risk = unpacked("0.1", tmp_path_factory.mktemp("release"))
    old = latest_run(risk / "results" / "runs")
    stored = checksums(old) | checksums(risk / "data")
    settings = yaml.safe_load((risk / "study.yaml").read_text())
    settings["downloads"]["mirror"] = closed_port_url()
    layout = run_study(settings, risk, "--as-of", AS_OF, env={"no_proxy": "127.0.0.1"})
    assert checksums(old) | checksums(risk / "data") == stored
    return old, latest_run(layout.runs)


def test_the_old_run_verifies_and_is_restored(risk):
    archives.restore(risk / "results", risk / "copy")
    assert verified_manifest(risk / "copy")["format"] == 1


def test_a_rerun_offline_has_the_same_data_settings_and_es(rerun):
    old, new = rerun
    assert [verified_manifest(run)["format"] for run in rerun] == [1, 2]
    assert read_input(new, "returns").equals(read_input(old, "returns"))
    found = differences(old, new)
    unchanged = ("Latest ES", "Mean ES", "Data", "Stress periods", "Latest sets")
    assert {heading: found[heading] for heading in unchanged if found[heading]} == {}
    keys = {line.split(":")[0] for line in found["Settings"]}
    assert keys == {"downloads.mirror"}
    printed = tailset("diff", old, new).stdout
    assert "Mean ES: no change" in printed
    assert "correction basel-backtest" in printed


def test_recomputing_the_old_run_names_a_correction_for_each_difference(risk):
    process = tailset("verify", risk / "results", "--recompute")
    printed = process.stderr
    assert process.returncode == 7
    assert re.search(r"backtests\.csv: .* can explain this: .*nolde-ziegel-direction", printed)
    assert "No later correction" not in printed
    assert not re.search(r" (es|latest|selection|stress_periods)\.csv", printed)


def test_later_runs_leave_the_old_one_alone_until_it_is_pruned(risk):
    runs = risk / "results" / "runs"
    old = latest_run(runs)
    # The fixture's run must count as the oldest, whatever this machine's clock says.
    old = old.rename(runs / "20200101T000000Z")
    before = checksums(old)
    for number in range(3):
        archive(runs, {"number": number}, [("tables/es.csv", b"1")])
    archives.prune(risk / "results", keep=4)
    assert checksums(old) == before
    archives.prune(risk / "results", keep=3)
    assert old not in runs_by_age(runs)
    assert not list(runs.glob(".store/*"))


def test_an_old_snapshot_serves_without_bars_and_hands_on_a_day(risk, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    old = store.newest(risk / "data", "yahoo/AAA")
    quotes = old.prices(old.table())
    assert (quotes.values.tolist(), quotes.highs) == (PRICES["AAA"][:AS_OF].tolist(), None)

    with StandIn() as server:
        server.yahoo["AAA"] = PRICES["AAA"].drop("2009-12-28")
        settings = Downloads(folder=risk / "data", mirror=server.url, attempts=1)
        downloader = Downloader(settings, "XNYS", date(2009, 12, 31), True, 0.01)
        new = downloader.gather([Need("yahoo/AAA", asset=Asset(name="AAA"))]).snapshot("yahoo/AAA")
    table = new.table()
    assert table["value"].tolist() == PRICES["AAA"].tolist()
    assert table.index[table["high"].isna()].strftime("%F").tolist() == ["2009-12-28"]
