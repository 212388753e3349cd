"""The panel on a study's tables, through the monthly cache."""

import errno
import tempfile
from datetime import date

import numpy as np
import pandas as pd
import pytest

from tailset.analysis.panel import forecast_assets
from tailset.analysis.panel_coefficients import coefficient_table
from tailset.analysis.panel_findings import panel_findings
from tailset.analysis.panel_inputs import PanelInputs, implied_volatility
from tailset.core.errors import DataError, StudyError, storage_error
from tailset.models.options import QUANTITIES, Options
from tailset.models.panel.rolling import panel_forecasts
from tailset.models.panel.timed_returns import ImpliedVolatility, Series
from tailset.storage.monthly_cache import by_month
from tailset.study.loading import load_study
from tests.panel.markets import MODELS, NEW_YORK, TOKYO, forecast, simulated

OPTIONS = Options(("day1", "sum10"))
NAMES = ["Tokyo", "US", "young"]


@pytest.fixture
def tables():
    """The arguments of `PanelInputs.of`."""
    series, implied = simulated(3, 560, hours=(TOKYO, NEW_YORK, NEW_YORK), holidays=0.03)

    def table(column):
        columns = [pd.Series(column(one), pd.DatetimeIndex(one.days)) for one in series]
        return pd.concat(columns, axis=1, keys=NAMES, sort=True)

    returns = table(lambda one: one.returns)
    returns.loc[:"2011-08-31", "young"] = np.nan
    return {
        "returns": returns,
        "ranges": table(lambda one: one.ranges),
        "closing_times": table(lambda one: (one.closes - one.days) / np.timedelta64(1, "m")),
        "implied": implied,
    }


@pytest.fixture(autouse=True)
def _short_periods(monkeypatch):
    """The years 2010 and 2011 make the first period, and 2012 the second."""
    monkeypatch.setattr("tailset.analysis.panel._ORIGINS_AT_ONCE", 700)


def origins_of(inputs):
    return {name: np.arange(39, len(one.days)) for name, one in inputs.assets.items()}


def run(tables, folder=None):
    """The forecasts, the coefficients, and the first origin that each call had to compute."""
    inputs, firsts = PanelInputs.of(**tables), {}

    def reuse(name, compute, monthly):
        if folder is None:
            return compute(monthly)
        arrays, count = by_month(compute, monthly, folder / name)
        firsts[name] = str(monthly.origins[-count]) if count else None
        return arrays

    forecasts = forecast_assets(inputs, origins_of(inputs), MODELS, OPTIONS, reuse)
    days = forecasts["US"]["day1"].origins
    return forecasts, coefficient_table(inputs, days, MODELS, OPTIONS, reuse), firsts


def assert_same(first, second):
    np.testing.assert_equal(
        *(
            {name: [grid.values for grid in own.values()] for name, own in each[0].items()}
            for each in (first, second)
        )
    )
    pd.testing.assert_frame_equal(first[1], second[1], check_exact=True)


def test_the_tables_give_the_librarys_forecasts(tables):
    inputs = PanelInputs.of(**tables)
    expected = forecast(list(inputs.assets.values()), inputs.implied, targets=OPTIONS.targets)
    forecasts = run(tables)[0]
    for name, values in zip(inputs.assets, expected.values, strict=True):
        found = [[grid.values[each] for each in QUANTITIES] for grid in forecasts[name].values()]
        np.testing.assert_array_equal(found, values[:, :, 39:])


def test_the_order_of_assets_changes_no_bit(tables):
    assert_same(run(tables), run(tables | {"returns": tables["returns"][NAMES[::-1]]}))


def test_arrays_on_disk_change_no_bit(tables, monkeypatch):
    in_memory = run(tables)
    monkeypatch.setattr("tailset.models.panel.rows._MOST_BYTES_IN_MEMORY", 1)
    assert_same(run(tables), in_memory)


def test_a_full_temporary_folder_is_named(tables, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile.SpooledTemporaryFile, "write", full)
    with pytest.raises(OSError, match="TMPDIR") as caught:
        run(tables)
    assert str(storage_error(caught.value)).startswith(tempfile.gettempdir())


def test_a_new_day_computes_only_the_last_month(tables, tmp_path):
    run(tables | {"returns": tables["returns"].iloc[:-1]}, tmp_path)
    rerun = run(tables, tmp_path)
    assert_same(rerun, run(tables))
    for model in MODELS:
        assert rerun[2][f"{model}-2"] == "2012-02-01"
        assert rerun[2][f"{model}-1"] is None
        assert rerun[2][f"{model}-coefficients"] is None


@pytest.mark.parametrize("edited", ["returns", "ranges", "closing_times", "implied", "assets"])
def test_a_rerun_after_an_edit_equals_a_fresh_run(tables, tmp_path, edited):
    before = run(tables, tmp_path)
    if edited == "implied":
        tables["implied"].levels[450] *= 2
    elif edited == "assets":
        del tables["returns"]["young"]
    else:
        tables[edited].loc["2011-09-20":"2011-09-23", "Tokyo"] *= 3.9
    rerun = run(tables, tmp_path)
    assert_same(rerun, run(tables))
    assert "2011-08" <= rerun[2]["panel-range-1"] < "2011-10"
    old, new = (each[0]["US"]["day1"].values["es"] for each in (before, rerun))
    assert (old != new).any()


def test_the_table_has_each_years_coefficients(tables):
    table = run(tables)[1].set_index(["model", "target", "year", "term"]).sort_index()
    sizes = table.groupby(["model", "target", "year"]).size()
    assert set(sizes["panel"]) == {18}
    assert set(sizes["panel-range"]) == {25}
    assert tuple(table.loc["panel", "day1", 2010, "size-30"]) == (0, 0.5)
    in_2010 = tables["returns"].loc["2010", ["Tokyo", "US"]].count()
    assert table.loc[("panel", "day1", 2011, "size-30"), "outcomes"] == (in_2010 - 40).sum()


def test_a_portfolio_sees_no_close_after_its_own_last_position(tables):
    returns = tables["returns"]["Tokyo"].dropna().loc[:"2011-10-05"]
    days = returns.index.to_numpy().astype("M8[D]")

    def es(held):
        inputs = PanelInputs.of(**tables)
        book = Series(days, inputs.last_closes(days, held), returns.to_numpy())
        last = np.array([len(days) - 1])
        day1, _ = panel_forecasts([book], [last], inputs.market, ["panel"], OPTIONS).values[0]
        return day1[QUANTITIES.index("es")].item()

    japanese, both = es(["Tokyo"]), es(["Tokyo", "US"])
    tables["returns"].loc["2011-10-05", "US"] = -30
    assert es(["Tokyo"]) == japanese
    assert es(["Tokyo", "US"]) < both


def found(tables):
    findings = panel_findings(PanelInputs.of(**tables), run(tables)[0])
    return {(finding.subject, finding.kind): finding for finding in findings}


def test_every_stand_in_is_recorded(tables):
    assert not found(tables)
    assert list(found(tables | {"ranges": None})) == [("panel-range", "fallback-no-range")]
    tables["ranges"].loc["2011-10-05", "US"] = np.nan
    tables["returns"].loc["2011-09-01":"2011-11-15", "young"] = 0
    del tables["closing_times"]["Tokyo"]
    tables["implied"] = ImpliedVolatility(
        *(each[:520] for each in vars(tables["implied"]).values())
    )
    findings = found(tables)
    assert set(findings) == {
        ("US", "fallback-no-range"),
        ("young", "panel-unmoved"),
        ("young", "panel-idle"),
        ("panel", "closing-time"),
        ("panel", "no-implied-volatility"),
    }
    assert findings["US", "fallback-no-range"].start == "2011-10-05"
    assert findings["panel", "no-implied-volatility"].start == "2012-01-09"
    assert ": Tokyo." in findings["panel", "closing-time"].detail


def test_a_series_that_outruns_the_terms_is_warned_of(tables):
    """As a shell company's price does when it merges."""
    tables["returns"].loc[:"2011-10-04", "US"] /= 50
    finding = found(tables)["US", "panel-lagging"]
    assert "2011-10-05" <= finding.start <= "2011-10-07"
    assert finding.end < "2011-12"


@pytest.mark.parametrize(("day", "severity"), [(-100, "note"), (-1, "warning")])
def test_one_jump_is_a_warning_only_while_it_is_the_latest(tables, day, severity):
    returns = tables["returns"]
    returns.loc[returns["US"].dropna().index[day], "US"] = -90
    assert found(tables)["US", "panel-lagging"].severity == severity


def implied_of(values=(20, 25), frequency="daily", calendar="XNYS", **factor):
    periods = [
        {"liquidity_horizon": horizon, "start": date(2008, 1, 1), "end": date(2008, 12, 31)}
        for horizon in (10, 40, 60, 120)
    ]
    settings = {
        "factors": [{"name": "vix", "liquidity_horizon": 20, "source": "sample", **factor}],
        "stress": {"periods": periods},
        "panel": {"implied_volatility": "vix", "implied_volatility_calendar": calendar},
    }
    rows = {"factor": "vix", "date": pd.to_datetime(["2019-01-14", "2019-01-15"]), "value": values}
    return implied_volatility(
        load_study(["sample"], settings), pd.DataFrame(rows | {"frequency": frequency})
    )


@pytest.mark.parametrize(
    ("settings", "known"),
    [
        ({}, "2019-01-14T21:00"),
        ({"calendar": "XETR"}, "2019-01-14T16:30"),
        ({"lag_days": 1}, "2019-01-15T21:00"),
    ],
)
def test_implied_volatility_is_known_at_its_own_close(settings, known):
    assert implied_of(**settings).closes[0] == np.datetime64(known)


def test_a_factor_that_is_no_daily_volatility_is_refused():
    with pytest.raises(DataError, match="'vix' is -1 on 2019-01-15"):
        implied_of(values=(20, -1))
    with pytest.raises(StudyError, match="'vix' is monthly"):
        implied_of(frequency="monthly")
