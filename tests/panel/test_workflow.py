"""One run of the panel models alone, on bar files from two exchanges."""

import numpy as np
import pandas as pd
import pytest

from scripts.forecast_quality import record
from tailset.market.calendars import calendar
from tailset.models.panel.timed_returns import ImpliedVolatility, Series
from tailset.scoring.losses import fz0_loss
from tailset.storage.files import read_csv
from tests.panel.markets import forecast
from tests.support import run_tables

EXCHANGES = {"7203.T": "XTKS", "CLOSES": "XNYS", "US": "XNYS", "YOUNG": "XNYS"}


def sessions(code, first="2016-01-01"):
    exchange = calendar(code)
    within = (exchange.days >= np.datetime64(first)) & (exchange.days < np.datetime64("2018-04"))
    return exchange.days[within], exchange.closes[within]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The results, and the series and implied volatility that went into them."""
    folder, rng, series = tmp_path_factory.mktemp("panel"), np.random.default_rng(0), {}
    (folder / "bars").mkdir()
    for name, code in EXCHANGES.items():
        days, closes = sessions(code, "2017-12-01" if name == "YOUNG" else "2016-01-01")
        returns, ranges = rng.standard_t(5, len(days)), rng.lognormal(0.6, 0.3, len(days))
        close = 100 * np.exp(returns.cumsum() / 100)
        bars = pd.DataFrame({"Date": days, "Close": close})
        if name != "CLOSES":
            bars["High"], bars["Low"] = close * np.exp(ranges / 200), close / np.exp(ranges / 200)
        if name == "US":
            bars.loc[540, "Low"], ranges[540] = 0, np.nan
        bars.to_csv(folder / "bars" / f"{name}.csv", index=False)
        known = None if name == "CLOSES" else ranges[1:]
        series[name] = Series(days[1:], closes[1:], returns[1:], known)
    days, closes = sessions("XNYS")
    implied = ImpliedVolatility(closes, rng.lognormal(3, 0.2, len(days)))
    pd.DataFrame({"date": days, "vix": implied.levels}).to_csv(folder / "vix.csv", index=False)
    settings = {
        "prices": {"source": "file", "path": "bars"},
        "factors": [{"name": "vix", "liquidity_horizon": 20, "path": "vix.csv"}],
        "panel": {"implied_volatility": "vix"},
        "testing_start": "2016-06-01",
        "evaluation": {"start": "2018-01-01"},
        "targets": ["day1", "sum10"],
        "models": ["panel"],
        "selectors": [],
        "recipe": "market",
        "cmcs": {"replications": 100},
    }
    return run_tables(settings, folder), series, implied


def test_the_files_give_the_forecasts_of_their_ranges_and_closing_times(run):
    layout, series, implied = run
    expected = forecast(list(series.values()), implied, targets=("day1", "sum10")).values
    for (name, one), values in zip(series.items(), expected, strict=True):
        rows = pd.read_parquet(layout.per_asset("forecasts", name))
        origins = one.days.searchsorted(rows["origin"].unique().to_numpy().astype("M8[D]"))
        np.testing.assert_allclose(rows["es"], values[:, 1, origins].ravel(), rtol=1e-5)
    assert origins[0] == 39


def test_each_fallback_is_visible(run):
    findings = read_csv(run[0].table("findings")).set_index(["kind", "subject"]).sort_index()
    assert list(findings.loc["fallback-no-range"].index) == ["CLOSES", "US"]
    assert list(findings.loc["bad-range", "start"]) == [str(run[1]["US"].days[539])]
    rows = pd.read_parquet(run[0].per_asset("forecasts", "US")).query("status != 'ok'")
    assert set(zip(rows["model"], rows["status"], strict=True)) == {("panel-range", "no-range")}
    assert "implied-10" in set(read_csv(run[0].table("panel_coefficients"))["term"])


def test_the_script_prints_the_runs_record(run):
    layout, series, _ = run
    rows = pd.concat(pd.read_parquet(layout.per_asset("combined", name)) for name in series)
    rows = rows.query("target == 'day1' and state == 'UC' and selector == 'market'")
    rows = rows.dropna(subset="realised")
    loss = fz0_loss(rows["realised"], rows["var"], rows["es"], 0.025).groupby(rows["origin"]).mean()
    printed = {(row[0], row[3]): row for row in record([layout.root], [2018], None)}
    row = printed["day1", "`market`"]
    assert (row[4], row[9]) == (f"{len(rows):,}", f"{loss.mean():.4f}")
