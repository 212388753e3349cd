import numpy as np
import pandas as pd
import pytest

from tailset.core.errors import DataError
from tailset.valuation.book_returns import in_money


def test_one_long_position_is_the_asset(desk, returns):
    np.testing.assert_allclose(desk(returns, [("A", 5e6)]).series, returns.A, atol=1e-12)


@pytest.mark.parametrize(("scale", "divisor"), [(None, 200), (500, 500)])
def test_a_hedged_book_is_scaled_by_its_gross_value_or_as_told(desk, returns, scale, divisor):
    book = desk(returns, [("A", 100), ("B", -100)], scale=scale)
    profit = 100 * (np.exp(returns.A / 100) - np.exp(returns.B / 100))
    np.testing.assert_allclose(book.series, 100 * np.log(1 + profit / divisor), atol=1e-11)
    assert "Net value 0.00, gross 200.00" in book.findings.detail["portfolio-scale"]


def test_a_loss_beyond_the_scale_keeps_its_size_and_has_a_warning(desk, returns):
    returns.loc["2010-03-01", "A"] = 90
    run = desk(returns, [("A", -100)])
    assert in_money(run.series["2010-03-01"], 100) == pytest.approx(-100 * np.expm1(0.9))
    assert run.findings.start["loss-beyond-scale"] == "2010-03-01"
    assert "loss-beyond-scale" not in desk(returns, [("A", -100)], scale=200).findings.index


def test_positions_that_cancel_are_refused(desk, returns):
    with pytest.raises(DataError, match="never moves"):
        desk(returns.assign(B=returns.A), [("A", 1), ("B", -1)])


def test_a_position_counts_only_while_it_has_prices(desk, returns):
    returns.loc["2011-06-01":, "LATE"] = np.nan
    book = desk(returns, [("A", 1), ("LATE", 3)])
    for span in (slice("2009-06-30"), slice("2011-06-14", None)):
        np.testing.assert_allclose(book.series[span], returns.A[span], atol=1e-12)
    assert np.expm1(book.series["2011-06-13"] / 100) == pytest.approx(
        np.expm1(returns.A["2011-06-13"] / 100) / 4
    )
    assert book.findings.end["position-not-listed"] == "2009-06-30"
    assert book.findings.start["position-left"] == "2011-06-14"
    assert book.findings["count"]["position-not-traded"] == 9


@pytest.mark.parametrize(("every", "severity"), [(30, "note"), (5, "warning")])
def test_many_days_without_a_return_are_a_warning(desk, returns, every, severity):
    returns.loc[returns.index[1::every], "B"] = np.nan
    assert desk(returns, [("A", 1), ("B", 1)]).findings.severity["position-not-traded"] == severity


def test_a_return_on_a_holiday_moves_to_the_next_trading_day(desk, returns):
    returns.loc["2010-07-08", "A"] = np.nan
    series = desk(
        returns, [("A", 1)], calendar=returns.index.drop(pd.Timestamp("2010-07-05"))
    ).series
    assert series["2010-07-06"] == pytest.approx(returns.A["2010-07-05":"2010-07-06"].sum())
    assert np.isnan(series["2010-07-08"])


@pytest.mark.parametrize("day", ["2009-01-15", "2011-06-03", "2011-06-20"])
def test_later_data_changes_no_return(desk, returns, day):
    returns.loc["2011-06-01":"2011-06-30", "B"] = np.nan
    positions = [("A", 2), ("B", -1), ("LATE", 3)]
    whole = desk(returns, positions).series[:day]
    for cut in (desk(returns[:day], positions), desk(returns, positions, as_of=day)):
        pd.testing.assert_series_equal(cut.series, whole, check_exact=True)
