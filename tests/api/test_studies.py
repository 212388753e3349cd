"""`run` and `load`, and every other public function against the numbers of that run."""

import contextlib

import numpy as np
import pandas as pd
import pytest

import tailset
from tailset.core.errors import DataError, StudyError
from tests.support import small_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

MODELS = ["garch-t-250", "hs-250", "riskmetrics-250", "panel"]
OPTIONS = {"mean": "constant", "quantile": "unbiased", "min_window": 200, "paths": 1024}
TARGETS = pytest.mark.parametrize("target", ["day1", "sum10"])


def mine(window):
    return -2.2 * window.std(), -2.9 * window.std()


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    settings = small_study(
        folder,
        models=MODELS,
        targets=["day1", "sum10"],
        forecasting=OPTIONS,
        selectors=["cmcs", "dfc-half"],
        cmcs={"replications": 100, "small_sample": True},
        own_forecasts=["mine.csv"],
    )
    prices = pd.read_csv(folder / "prices.csv", index_col=0, parse_dates=True)
    tailset.forecast(100 * np.log(prices).diff(), models=mine, window=200).save(folder / "mine.csv")
    with contextlib.chdir(folder):
        return tailset.run(settings, "out", cores=1)


def rows(table, **wanted):
    return table[(table[list(wanted)] == pd.Series(wanted)).all(axis=1)]


@pytest.fixture(scope="module")
def periods(results):
    files = {f"LH{h}": results.folder.parent / f"factor{h}.csv" for h in (10, 20, 40, 60, 120)}
    factors = pd.DataFrame(
        {n: pd.read_csv(f, index_col=0, parse_dates=True).iloc[:, 0] for n, f in files.items()}
    )
    return tailset.stress_periods(
        factors,
        results.returns["2007":].index[:-1],
        groups={name: [name] for name in factors},
        measure=dict.fromkeys(factors.columns[1:], "volatility"),
    )


@TARGETS
def test_forecasts_parameters_and_losses(results, target):
    models = [*MODELS, mine] if target == "day1" else MODELS
    many = tailset.forecast(
        results.returns, models=models, target=target, window=200, start="2007-01-17", **OPTIONS
    )
    for asset, made in many.items():
        stored = results.forecast(asset, target).select(start="2007-01-17")
        for name in ("var", "es", "var99", "volatility", "pit", "status", "parameters"):
            ours, theirs = getattr(made, name), getattr(stored, name)
            pd.testing.assert_frame_equal(ours, theirs, check_index_type=False, rtol=1e-12)
        losses = results.losses(asset, target)["2007-01-17":]
        np.testing.assert_allclose(tailset.fz_loss(made), losses, rtol=1e-12)
        assert losses.terms == tailset.fz_loss(made).terms


def test_stress_periods(results, periods):
    spans = results.tables["stress_periods"].tail(5)
    assert (periods.table.to_numpy() == spans[["start", "end"]].to_numpy()).all()


@TARGETS
def test_sets_combinations_and_es_bcbs(results, periods, target):
    forecast, last = results.forecast("BAC", target), results.returns.index[-1]
    losses = results.losses("BAC", target)["2007":].dropna()
    options = {"replications": 100, "small_sample": True}
    cmcs = tailset.cmcs(losses, periods, **options)
    assert tailset.mcs(losses, **options).p_values["UC"].equals(cmcs.p_values["UC"])
    for name, sets in {
        "cmcs": cmcs,
        "dfc-half": tailset.dfc(losses, periods, covariance="half"),
    }.items():
        stored = rows(results.file("sets", "BAC"), origin=last, target=target, selector=name)
        np.testing.assert_allclose(sets.table["p_value"], stored["p_value"], atol=1e-9)
        latest = rows(results.tables["latest"], asset="BAC", target=target, selector=name).iloc[0]
        es = forecast.combine(sets).es.iloc[-1]
        np.testing.assert_allclose(es, latest[es.index].astype(float), rtol=1e-12)
        assert forecast.es_bcbs(sets).iloc[-1] == pytest.approx(latest["ES_BCBS"], rel=1e-12)


@TARGETS
def test_backtests(results, target):
    tests = tailset.backtest(results.forecast("KO", target).select(start="2009-01-01"))
    table = rows(results.tables["backtests"], asset="KO", target=target)
    numbers = ["statistic", "p_value", "p_one_sided", "level", "days", "breaches"]
    for model in tests.verdicts:
        stored = rows(table, forecaster=model)
        np.testing.assert_allclose(tests.loc[model][numbers], stored[numbers], rtol=1e-9)


def test_loading_and_its_mistakes(results, tmp_path):
    loaded = tailset.load(results.folder)
    assert loaded.tables["es"].equals(results.tables["es"]) and "backtests" in repr(loaded)
    for call, message in (
        (lambda: loaded.forecast("K0"), "Did you mean 'KO'"),
        (lambda: loaded.losses("KO", "day10"), "no target 'day10'"),
        (lambda: loaded.file("set", "KO"), "Did you mean 'sets'"),
        (lambda: tailset.run({"extends": "sample", "level": 9}, tmp_path), "level"),
    ):
        with pytest.raises(StudyError, match=message):
            call()
    with pytest.raises(DataError, match="no finished run"):
        tailset.load(tmp_path)


def test_results_of_a_failed_run_warn(results):
    """This test comes last, since it leaves the folder's last run failed."""
    with pytest.raises(StudyError):
        tailset.run({"extends": "sample", "level": 9}, results.folder)
    with pytest.warns(UserWarning, match="last run failed"):
        tailset.load(results.folder)
