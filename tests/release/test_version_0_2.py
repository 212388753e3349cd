"""What four nights of the release 0.2 left on a user's disk. make_fixture.py made it.

The expected numbers are the tables, files and what-if answers of that release.
"""

import io
import re
import sys

import numpy as np
import pandas as pd
import pytest
import yaml

import tailset
from tailset.archive.archive import latest_run, runs_by_age
from tailset.archive.manifest import verified_manifest
from tailset.cli.main import main
from tailset.storage.files import checksum, read_csv
from tailset.storage.grid_files import FORMAT_VERSION, GridFile
from tests.market.standin import closed_port_url
from tests.release.make_fixture import AS_OF, NIGHTS, PRICES, TRADES, unpacked
from tests.support import run_study
from tests.support import tailset as run_command

SERIES_FOLDERS = ("forecasts", "fits", "losses", "sets", "combined")
#: These tables depend on the run before.
LOOK_BACK = ("findings", "changes")
#: Sentences may be reworded, and numbers may not.
SENTENCES = ["note", "detail", "reason"]


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    """The results folder, which no test changes."""
    return unpacked("0.2", tmp_path_factory.mktemp("old")) / "results"


@pytest.fixture(scope="module")
def rerun(tmp_path_factory):
    """Another copy, after its last night has run again without a provider."""
    risk = unpacked("0.2", tmp_path_factory.mktemp("rerun"))
    downloads = {path: checksum(path) for path in (risk / "data").rglob("*") if path.is_file()}
    settings = yaml.safe_load((risk / "study.yaml").read_text())
    settings["downloads"]["mirror"] = closed_port_url()
    layout = run_study(settings, risk, "--as-of", AS_OF, env={"no_proxy": "127.0.0.1"})
    assert {path: checksum(path) for path in downloads} == downloads
    return layout.root


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs a command that must succeed in this process, and gives its output."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["tailset", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        output = capsys.readouterr()
        assert stop.value.code == 0, output.err
        return output.out

    return run


def nights(results):
    return dict(zip(NIGHTS, sorted((results / "runs").glob("2*")), strict=True))


def assert_same_numbers(new, old, name, tolerance=1e-9):
    """New columns are no difference."""
    old = old.drop(columns=SENTENCES, errors="ignore")
    options = {
        "rtol": tolerance,
        "atol": tolerance,
        "check_dtype": False,
        "check_categorical": False,
    }
    pd.testing.assert_frame_equal(new[old.columns], old, obj=name, **options)


def test_the_results_load(old):
    results = tailset.load(old)
    assert results.tables["risk"]["origin"].max() == pd.Timestamp(AS_OF)
    assert set(results.tables["risk"]["currency"]) == {"EUR"}
    returns = 100 * np.log(PRICES["BBB"][:AS_OF]).diff().dropna()
    np.testing.assert_allclose(results.returns["BBB"].dropna(), returns, atol=1e-9)
    assert GridFile(old / "forecasts/book.parquet").notes["format"] == 3
    losses = tailset.fz_loss(results.forecast("book"))
    np.testing.assert_allclose(losses, results.losses("book"), rtol=1e-9)


@pytest.mark.parametrize("night", NIGHTS)
def test_each_night_verifies_and_is_restored(old, night, command, tmp_path):
    run = nights(old)[night]
    assert (run / "tables").is_dir() == (night in NIGHTS[-2:]), "the older ones are packed"
    assert "intact" in command("verify", run)
    command("restore", run, tmp_path / "copy")
    files = verified_manifest(run)["files"]
    assert {name: checksum(tmp_path / "copy" / name) for name in files} == files
    assert read_csv(tmp_path / "copy/tables/risk.csv")["origin"].max() == night


def test_a_packed_night_is_recomputed_with_the_same_numbers_but_the_contributions(old):
    process = run_command("verify", nights(old)[NIGHTS[1]], "--recompute")
    printed = process.stdout + process.stderr
    assert process.returncode == 7 and "contributions" in printed
    assert set(re.findall(r"(\w+)\.csv", printed)) == {"risk_positions"}


def test_diff_explains_the_trade_as_that_release_did(old, command):
    printed = command("diff", nights(old)[NIGHTS[1]], nights(old)[NIGHTS[2]])
    changes = read_csv(nights(old)[NIGHTS[2]] / "tables/changes.csv").set_index("figure")
    for part in ("trades", "market"):
        assert f"{changes.loc['es_day1', part]:+.2f}" in printed


@pytest.mark.parametrize(("night", "answer"), [(NIGHTS[0], "first"), (NIGHTS[-1], "last")])
def test_what_if_gives_that_releases_answer(old, night, answer, command):
    printed = command("what-if", nights(old)[night], *TRADES, "--csv")
    expected = pd.read_csv(old.parent / f"what-if-{answer}.csv", index_col="figure")
    found = pd.read_csv(io.StringIO(printed), index_col="figure")
    assert_same_numbers(found.loc[expected.index], expected, "what-if")


def test_a_rerun_offline_gives_the_same_tables(old, rerun):
    tables = [path for path in old.glob("tables/*.csv") if path.stem not in LOOK_BACK]
    assert {"es", "risk", "basel", "backtests"} <= {path.stem for path in tables}
    for path in tables:
        found, expected = read_csv(rerun / "tables" / path.name), read_csv(path)
        if path.stem == "risk_positions":
            # The correction `contributions` moves the parts, but not their sum.
            assert found["es"].sum() == pytest.approx(expected["es"].sum(), rel=1e-9)
            expected = expected.drop(columns="es").rename(columns={"currency": "price_currency"})
        assert_same_numbers(found, expected, path.name)
    assert not list(rerun.rglob("*.edited.*"))


@pytest.mark.parametrize("folder", SERIES_FOLDERS)
def test_a_rerun_writes_the_same_series_without_any_old_row_group(old, rerun, folder):
    for series in ("AAA", "BBB", "book"):
        name = f"{folder}/{series}.parquet"
        found, expected = pd.read_parquet(rerun / name), pd.read_parquet(old / name)
        if series == "book":
            # Its returns differ in the last digit, which moves where an optimiser stops.
            is_fitted = expected.get("model", pd.Series("", expected.index)).str.contains("garch")
            assert_same_numbers(found[is_fitted], expected[is_fitted], name, tolerance=1e-4)
            found, expected = found[~is_fitted], expected[~is_fitted]
        assert_same_numbers(found, expected, name)
        file = GridFile(rerun / name)
        assert file.notes["format"] == FORMAT_VERSION
        for group in range(file.footer.num_row_groups):
            assert "DELTA_BINARY_PACKED" not in file.footer.row_group(group).column(0).encodings


def test_a_rerun_keeps_the_old_nights_and_differs_in_no_figure(old, rerun, command):
    runs = runs_by_age(rerun / "runs")
    assert len(runs) == len(NIGHTS) + 1
    for run in nights(old).values():
        assert verified_manifest(rerun / "runs" / run.name) == verified_manifest(run)
    printed = command("diff", nights(old)[AS_OF], latest_run(rerun / "runs"))
    for heading in ("Latest ES", "Mean ES", "Basel's figures", "Stress periods"):
        assert f"{heading}: no change" in printed
    revisions = re.findall(r"(\S+) of \S+: \d+ revised by up to (\S+)", printed)
    assert all(table == "portfolio_returns" and float(size) < 1e-12 for table, size in revisions)
