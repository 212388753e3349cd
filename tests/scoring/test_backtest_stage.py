from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailset.analysis.losses import score
from tailset.core.conventions import STATES, TARGET_DAYS
from tailset.core.grids import Grid
from tailset.runner.receipts import write_index
from tailset.scoring.backtests import backtest_table
from tailset.stages import backtest
from tailset.storage.grid_files import write_grid
from tailset.storage.layout import Layout
from tailset.study.schema import Study
from tests.support import run_stage

ORIGINS = np.arange("2010-01-01", 1500, dtype="datetime64[D]")
FIRST = 500


def forecasts(realised, volatility):
    outcome = realised.reshape(-1, *[1] * (volatility.ndim - 1))
    return {
        "var": -1.96 * volatility,
        "es": -2.338 * volatility,
        "var99": -2.326 * volatility,
        "volatility": volatility.copy(),
        "pit": stats.norm.cdf(outcome / volatility),
        "realised": outcome,
    }


def write_asset(layout, name, seed, first=FIRST):
    """The model `early` is right before the evaluation, `late` and `cmcs` during it."""
    models, combined = {}, {}
    for target in ("day1", "sum10"):
        realised = np.random.default_rng(seed).standard_normal(len(ORIGINS))
        # Not yet known at the first origin; it would make the widest forecast the best.
        realised[first - TARGET_DAYS[target] + 1 : first] = -1000
        realised[-TARGET_DAYS[target] :] = np.nan
        evaluating = np.arange(len(ORIGINS))[:, None] >= first
        values = forecasts(realised, np.where(evaluating, [0.5, 1, 3], [1, 0.5, 3]))
        for lacking in ("var99", "volatility", "pit"):
            values[lacking][:, 2] = np.nan
        models[target] = Grid(ORIGINS, {"model": ["early", "late", "own"]}, values)
        volatility = np.tile([[1.0], [1.5]], (len(ORIGINS) - first, 1, len(STATES)))
        labels = {"selector": ["cmcs", "equal"], "state": list(STATES)}
        combined[target] = Grid(ORIGINS[first:], labels, forecasts(realised[first:], volatility))
    write_grid(layout.per_asset("forecasts", name), models)
    losses = {target: score(grid, "fz0", 0.025) for target, grid in models.items()}
    write_grid(layout.per_asset("losses", name), losses)
    write_grid(layout.per_asset("combined", name), combined)
    return combined


def run(layout, *batch):
    folders = ("forecasts", "losses", "combined")
    inputs = {folder: layout.work(f"index/{folder}/1.json") for folder in folders}
    for index in inputs.values():
        write_index(layout, index, {name: layout.indexed(index, name) for name in batch})
    outputs = {kind: layout.work(f"{kind}.parquet") for kind in ("backtests", "comparison")}
    findings = run_stage(backtest, Study.model_construct(), layout, inputs, outputs, threads=2)
    return *map(pd.read_parquet, outputs.values()), findings


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    layout = Layout(Path(tmp_path_factory.mktemp("results")))
    combined = write_asset(layout, "A", 0)
    write_asset(layout, "B", 1)
    return layout, combined, *run(layout, "A", "B")


def test_rows_equal_the_librarys(results):
    _, combined, table, _, _ = results
    assert not table.duplicated(["asset", "target", "forecaster", "state", "test", "level"]).any()
    rows = table.query("asset == 'A' and forecaster == 'equal' and state == 'LH20'")
    for target, level, column in [("day1", 0.01, "var99"), ("sum10", 0.025, "var")]:
        values = combined[target].values
        expected = backtest_table(
            values["realised"].ravel(),
            values[column][:, 1, 2],
            level=level,
            days=TARGET_DAYS[target],
        )
        found = rows[(rows.target == target) & (rows.level == level)].iloc[: len(expected), 4:]
        pd.testing.assert_frame_equal(found.reset_index(drop=True), expected)


def test_what_an_own_model_lacks_is_skipped_and_reported(results):
    _, _, table, _, findings = results
    own = table[table.forecaster == "own"]
    assert set(own.level) == {0.025}
    assert "mcneil-frey" in set(own.test)
    assert not own.test.str.contains("escanciano|standardised|general").any()
    assert "day1: tests that need var99 are left out for own." in set(findings.detail)


def test_benchmarks_and_verdicts(results):
    rows = results[3].query("asset == 'A'").set_index(["target", "selector", "benchmark"])
    assert set(rows.xs("best-before", level=2).benchmark_model) == {"early"}
    assert set(rows.xs("best-in-hindsight", level=2).benchmark_model) == {"late"}
    assert list(rows.verdict) == 2 * ["better", "better", "no clear difference", "better", "worse"]
    assert list(rows.days) == 5 * [999] + 5 * [990]


def test_numbers_do_not_depend_on_the_batch(results):
    layout, _, *together, _ = results
    for alone, both in zip(run(layout, "B"), together, strict=False):
        expected = both[both.asset == "B"].reset_index(drop=True)
        pd.testing.assert_frame_equal(alone, expected, check_exact=True)


@pytest.mark.parametrize("origins", [0, 1])
def test_an_evaluation_without_outcomes_is_reported(tmp_path, origins):
    write_asset(Layout(tmp_path), "A", 0, first=len(ORIGINS) - origins)
    table, comparison, findings = run(Layout(tmp_path), "A")
    assert table.empty and comparison.empty
    assert list(findings.kind) == 2 * ["no-backtest"]
