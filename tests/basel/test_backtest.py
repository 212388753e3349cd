import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailset.basel.backtest import attribution
from tests.support import sample_prices

LAST = "2011-12-30"


def test_exceptions_count_against_the_historical_var_by_default(desk):
    returns = 100 * np.log(sample_prices().loc["2017":"2020-03-11", ["JPM", "XOM"]]).diff()[1:]
    row = desk(returns, [("JPM", 1e6), ("XOM", 1e6)], basel={}).basel("2019-01-01").iloc[-1]
    profits = 1e6 * np.expm1(returns / 100).sum(axis=1)
    for column, level in (("exceptions", 0.01), ("exceptions_975", 0.025)):
        breached = profits < profits.rolling(250).quantile(level).shift()
        assert row[column] == breached[-250:].sum()
    assert row.backtest_var == "historical" and row.exceptions >= 9


def test_a_day_without_a_profit_is_an_exception(desk, returns):
    returns.loc["2011-12-05":"2011-12-06", "A"] = np.nan
    book = desk(returns, [("A", 1)])
    assert book.basel("2011-11-01").exceptions[LAST] == 2
    assert book.findings["count"]["basel-missing-profit"] == 2


def test_the_larger_count_of_actual_and_hypothetical_exceptions_holds(desk, returns, tmp_path):
    own = 100 * np.expm1(returns.A / 100)
    pnl = pd.DataFrame({"actual": own, "hypothetical": own}).rename_axis("date")["2010-09":]
    pnl.iloc[-13:, 0], pnl.iloc[-20, 1] = -90, -90
    pnl.drop(pnl.index[-30]).to_csv(tmp_path / "pnl.csv")
    book = desk(returns, [("A", 100)], pnl="pnl.csv")
    table = book.basel("2010-06-01")
    row = table.loc[LAST]
    assert (row.exceptions_actual, row.exceptions_hypothetical, row.exceptions) == (14, 2, 14)
    assert (row.zone, row.pla_zone) == ("red", "green")
    assert row.failed_rules == "traffic-light; desk-limit-99"
    assert table.exceptions["2011-06-01"] == 0
    assert list(book.rules.status) == ["fail", "fail"] + ["pass"] * 5


def test_profits_in_another_unit_are_noticed(desk, returns, tmp_path):
    (returns.A / 1000).rename("actual").rename_axis("date").to_csv(tmp_path / "pnl.csv")
    book = desk(returns, [("A", 100)], pnl="pnl.csv")
    book.basel("2011-06-01")
    assert "0.001 times" in book.findings.detail["pnl-unit"]


def test_attribution_agrees_with_scipy_and_sees_only_the_past():
    rng = np.random.default_rng(0)
    model = rng.standard_t(4, 300).round(1)
    front_office = (model + rng.normal(0, 0.7, 300)).round(1)
    table = attribution(model, front_office)
    ours, theirs = model[-251:-1], front_office[-251:-1]
    assert table.pla_spearman.iloc[-1] == pytest.approx(stats.spearmanr(ours, theirs).statistic)
    assert table.pla_ks.iloc[-1] == pytest.approx(stats.ks_2samp(ours, theirs).statistic)
    assert table.pla_zone[249] == "" != table.pla_zone[250]


@pytest.mark.parametrize(
    ("steps", "zone"), [(22, "green"), (23, "amber"), (30, "amber"), (31, "red")]
)
def test_the_zones_of_the_distance(steps, zone):
    model = np.arange(251.0)
    assert attribution(model, model + steps).pla_zone.iloc[-1] == zone
