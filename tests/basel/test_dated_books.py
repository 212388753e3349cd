"""Dated books against a separate calculation, in shares and prices rather than returns."""

import math

import numpy as np
import pandas as pd
import pytest

from tailset.analysis.books.contributions import es_shares, scaled_profits, worst_scenarios
from tailset.analysis.books.finished_run import weighted_es
from tailset.basel.cascade import Cascade
from tailset.core.errors import StaleDataError
from tailset.valuation.factors import Moves
from tailset.valuation.sums import weighted_sum
from tests.support import sample_prices

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FIGURES = ["current_es", "stressed_es", "imcc"]
#: A splits two for one on 2011-11-15. B is short, C is quoted in pence, and LATE is young.
SHARES = {
    "2011-10-31": {"A": 100, "B": -50, "C": 900, "LATE": 30, "USD": 500, "GBP": 700},
    "2011-11-30": {"A": 260, "B": -80, "C": 900, "LATE": 45, "USD": -100, "GBP": 300},
    "2011-12-17": {"A": 260, "C": 400, "LATE": 45, "USD": 900, "GBP": 300},
}
HORIZONS = {"A": 10, "B": 40, "C": 20, "LATE": 60, "USD": 10, "GBP": 10}
IN_POUNDS = ("C", "GBP")


class Plain:
    """The book of SHARES in dollars."""

    def __init__(self, returns):
        returns.loc[:"2011-05-31", "LATE"] = np.nan
        self.returns, self.days = returns, returns.index
        steps = np.random.default_rng(1).normal(0, 0.006, len(returns))
        self.pound = pd.Series(1.6 * np.exp(steps.cumsum()), self.days)
        self.adjusted = (50 * np.exp(returns.fillna(0).cumsum() / 100)).assign(USD=1.0, GBP=1.0)
        self.closes = self.adjusted.copy()
        self.closes.loc[:"2011-11-14", "A"] *= 2
        self.closes["C"] *= 10

    def write(self, folder):
        rows = [
            (day, name, "short" if count < 0 else "long", abs(count), HORIZONS[name])
            for day, book in SHARES.items()
            for name, count in book.items()
        ]
        table = pd.DataFrame(rows, columns=["date", "asset", "side", "quantity", "horizon"])
        table["currency"] = table.asset.map({"C": "GBp", "GBP": "GBP"}).fillna("USD")
        table.to_csv(folder / "holdings.csv", index=False)
        bars = {"Close": self.closes.stack(), "Adj Close": self.adjusted.stack()}
        pd.DataFrame(bars).rename_axis(["date", "symbol"]).to_csv(folder / "prices.csv")

    def values(self, day):
        day = max(day, "2011-10-31")
        dated = max(date for date in SHARES if date <= day)
        values = {}
        for name, count in SHARES[dated].items():
            count *= 2 if name == "A" and dated < "2011-11-15" <= day else 1
            price = self.closes[name][day] / (100 if name == "C" else 1)
            values[name] = count * price * (self.pound[day] if name in IN_POUNDS else 1)
        return values

    def moves(self, day, days):
        """Each price's and the pound's growth over `days`, with the market in place of LATE."""
        own, market = self.returns.LATE[:day].dropna(), self.returns.mean(axis=1)
        scale = math.sqrt((own**2).sum() / (market[own.index] ** 2).sum())
        filled = self.returns.assign(LATE=self.returns.LATE.fillna(scale * market), USD=0, GBP=0)
        prices = np.exp(filled.cumsum() / 100).assign(pound=self.pound)[:day]
        return prices / prices.shift(days)

    def profits(self, values, moves, shortest=10, classes=("equity", "fx")):
        total = 0
        for name, value in values.items():
            price = moves[name] if HORIZONS[name] >= shortest and "equity" in classes else 1
            rate = moves.pound if name in IN_POUNDS and shortest == 10 and "fx" in classes else 1
            total = total + value * (price * rate - 1)
        return np.broadcast_to(total, len(moves))

    def es(self, values, moves, classes):
        """MAR33.4 term by term, for each window of 252 by its last row: 2.5% of them are 6.3."""
        squares = 0
        for shorter, horizon in [(0, 10), (10, 20), (20, 40), (40, 60), (60, 120)]:
            profits = self.profits(values, moves, horizon, classes)
            worst = np.sort(np.lib.stride_tricks.sliding_window_view(profits, 252))
            es = (worst[:, :6].sum(axis=1) + 0.3 * worst[:, 6]) / 6.3
            squares = squares + es**2 * (horizon - shorter) / 10
        return np.sqrt(squares)

    def figures(self, day):
        values, moves = self.values(day), self.moves(day, 10)["2007":]
        reduced = {name: value for name, value in values.items() if name != "LATE"}
        stress = self.es(reduced, moves, ("equity", "fx")).argmax()

        def stressed(*classes):
            own = self.es(reduced, moves, classes)
            return own[stress] * max(1, self.es(values, moves, classes)[-1] / own[-1])

        following = self.days[self.days.get_loc(day) + 1]
        return {
            "current_es": self.es(values, moves, ("equity", "fx"))[-1],
            "stressed_es": stressed("equity", "fx"),
            "imcc": (stressed("equity", "fx") + stressed("equity") + stressed("fx")) / 2,
            "var99": -np.quantile(self.profits(values, self.moves(day, 1)[-250:]), 0.01),
            "net_value": sum(values.values()),
            "pnl": self.profits(values, self.moves(following, 1)[-1:])[0],
        }


@pytest.fixture
def fund(desk, returns, tmp_path):
    plain = Plain(returns)
    plain.write(tmp_path)

    def run(positions="holdings.csv", **settings):
        prices = {"source": "file", "path": "prices.csv"}
        keys = {"currency": "USD", "proxy": "market", "prices": prices, "basel": {}}
        return desk(returns, positions, rates={"GBPUSD": plain.pound}, **keys | settings)

    return plain, run


def test_trades_a_short_a_split_pence_cash_and_a_young_stock(fund):
    plain, run = fund
    book = run()
    table = book.basel("2011-10-03")
    for day in ("2011-10-03", "2011-10-31", "2011-11-21", "2011-12-16", "2011-12-19"):
        found = {**table.loc[day], "pnl": book.risk.pnl[day]}
        expected = plain.figures(day)
        assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9)
    assert list(table.pro_forma[["2011-10-28", "2011-10-31"]]) == [True, False]
    dates = book.risk.holdings_date[["2011-10-03", "2011-11-29", "2011-12-16", "2011-12-19"]]
    assert list(dates.astype(str)) == ["2011-10-31", "2011-10-31", "2011-11-30", "2011-12-17"]
    assert book.positions.status.to_dict() == {
        **dict.fromkeys(["A", "C", "GBP"], "reduced set"),
        "LATE": "short history",
        "USD": "riskless",
    }
    np.testing.assert_allclose(book.positions[FIGURES].sum(), table[FIGURES].iloc[-1])
    assert "basel-young-position" not in book.findings.index


def test_a_later_trade_changes_no_earlier_row(fund, tmp_path):
    whole = fund[1]()
    table = whole.basel("2011-10-03")
    lots = pd.read_csv(tmp_path / "holdings.csv")
    lots[lots.date < "2011-11-30"].to_csv(tmp_path / "early.csv", index=False)
    early = fund[1]("early.csv")
    before = early.basel("2011-10-03")
    pd.testing.assert_frame_equal(before[:"2011-11-29"], table[:"2011-11-29"], check_exact=True)
    assert early.risk[:"2011-11-29"].equals(whole.risk[:"2011-11-29"])
    assert before.imcc["2011-11-30"] != table.imcc["2011-11-30"]


def test_a_stock_in_euros_held_as_foreign_is_the_dollar_position(desk):
    from tailset.market.planning import sample_file

    dollars = sample_prices().loc["2005":"2012", ["KO"]]
    per_dollar = pd.read_csv(sample_file("factors"), index_col=0, parse_dates=True).EUR_PER_USD
    per_dollar = per_dollar.dropna()
    rate = per_dollar.reindex(dollars.index, method="ffill")
    returns = 100 * np.log(dollars.assign(KO_EUR=dollars.KO * rate)).diff()[1:]
    position = {"asset": "KO_EUR", "value": 1e6 * rate.iloc[-1], "currency": "EUR"}
    settings = {"models": ["gjr-t-500", "fhs-riskmetrics-500", "hs-500"]}
    settings |= {"testing_start": "2012-06-01", "evaluation": {"start": "2012-12-01"}}
    foreign = desk(returns, [position], currency="USD", rates={"USDEUR": per_dollar}, **settings)
    home = desk(returns, [("KO", 1e6)], **settings)
    for model in settings["models"]:
        alone = pd.DataFrame({"model": [model], "weight": 1.0, "es_percent": np.nan})
        found, expected = (
            weighted_es(run.books, run.book, run.books.last, alone) for run in (foreign, home)
        )
        assert found == pytest.approx(expected, rel=1e-6) and 1e4 < found < 5e4
    np.testing.assert_allclose(foreign.series[1:], home.series[1:], atol=1e-11)
    columns = ["current_es", "stressed_es", "scale"]
    np.testing.assert_allclose(
        foreign.basel("2012-12-01")[columns], home.basel("2012-12-01")[columns]
    )


def test_cash_in_the_books_currency_changes_no_risk(desk, returns):
    plain, with_cash = (desk(returns, [("A", 100), *more]) for more in ([], [("cash", 900)]))
    assert plain.basel("2011-12-01")[FIGURES].equals(with_cash.basel("2011-12-01")[FIGURES])
    assert plain.risk.equals(with_cash.risk)
    assert plain.risk.es.iloc[-1] == pytest.approx(100 * (1 - math.exp(-0.02)))


def test_a_book_that_is_sold_has_no_risk_and_no_exception(desk, returns):
    held = [("2011-11-01", "A"), ("2011-12-01", "cash")]
    book = desk(returns, [{"date": day, "asset": name, "value": 100} for day, name in held])
    table = book.basel("2011-11-01")
    assert table.index[-1] == "2011-12-30" and table.exceptions.max() == 0
    assert (table.loc["2011-12-01":, FIGURES] == 0).all(axis=None)
    assert (book.risk.loc["2011-12-01":, ["var", "es", "pnl"]] == 0).all(axis=None)


def test_rates_that_end_early_stop_the_run(desk, returns):
    rate = pd.Series(1.3, returns.index)
    position = [{"asset": "A", "value": 1, "currency": "EUR"}]
    with pytest.raises(StaleDataError, match="EURUSD: its rates end on 2011-11-30"):
        desk(returns, position, currency="USD", rates={"EURUSD": rate[:"2011-11"]})
    book = desk(
        returns, position, currency="USD", rates={"EURUSD": rate[:"2011-11"]}, on_stale="warn"
    )
    assert book.findings.severity["rate-carried"] == "warning"


def latest_shares(book):
    return es_shares(scaled_profits(book, len(book.days) - 1), 0.025)


def test_contributions_follow_the_positions_risk(desk, returns):
    book = desk(returns.assign(B=returns.A), [("A", 300), ("B", -100), ("cash", 50)]).book
    np.testing.assert_allclose(latest_shares(book), [1.5, -0.5, 0])


def test_contributions_look_at_shocks_not_at_turbulent_years(desk, returns):
    """A moves ten times as much as B, but only in 2008. Today B is the larger risk."""
    returns = returns.assign(A=returns.A / 5, B=returns.C)
    returns.loc["2008-09":"2008-12", "A"] *= 50
    assert latest_shares(desk(returns, [("A", 1), ("B", 1)]).book)[1] > 0.5


def test_contributions_follow_todays_volatilities(desk, returns):
    """Independent normals: Euler's shares are those of the variances, 4² to 2²."""
    draws = np.random.default_rng(3).normal(size=(len(returns), 2))
    draws[-60:, 0] = 4 * np.sign(draws[-60:, 0])
    draws[-60:, 1] = np.sign(draws[-60:, 1])
    book = desk(returns.assign(A=draws[:, 0], B=draws[:, 1]), [("A", 1), ("B", 2)]).book
    np.testing.assert_allclose(latest_shares(book), [0.8, 0.2], atol=0.07)


def test_worst_scenarios_have_their_dates(desk, returns):
    returns.loc["2010-03-01", "B"] = -300
    worst = worst_scenarios(desk(returns, [("A", 100), ("B", 100)]).book, len(returns) - 1)
    day, spans = worst.iloc[0], worst[worst.days == 10].sort_values("start")
    assert (str(day.end)[:10], day.position) == ("2010-03-01", 1)
    assert day.loss == pytest.approx(
        -100 * np.expm1(returns.loc["2010-03-01", ["A", "B"]] / 100).sum()
    )
    assert (spans.start.to_numpy()[1:] > spans.end.to_numpy()[:-1]).all()


def test_a_position_that_has_left_the_book_has_no_part_in_its_risk(desk, returns):
    returns.loc["2011-12-01":, "B"] = np.nan
    both, alone = (desk(returns, [("A", 100), *more]).book for more in ([("B", 900)], []))
    last = len(returns) - 1
    assert list(latest_shares(both)) == [1, 0]
    assert worst_scenarios(both, last).equals(worst_scenarios(alone, last))
    hedged = desk(returns, [("A", 100), ("B", 900), ("C", -30)])
    assert hedged.findings.detail["portfolio-scale"].startswith("Net value 70.00, gross 130.00.")


def test_the_rule_on_history_names_the_first_day_searched(desk, returns):
    run = desk(returns, [("LATE", 100)])
    start = run.basel("2011-12-01").search_start.iloc[-1]
    assert (
        start.startswith("2009-07") and f"begins on {start}." in run.rules.detail["stress-history"]
    )


@pytest.mark.parametrize(("heading", "value"), [("value", 100), ("value (USD)", 120)])
def test_a_move_on_the_calendars_holiday_counts_once(desk, returns, tmp_path, heading, value):
    """London trades on 4 July, and the book of that day has its prices and rates already."""
    returns.loc["2011-07-04":"2011-07-05", "A"] = 100 * np.log([1.1, 1.05])
    pound = pd.Series(1.5, returns.index).mask(returns.index >= "2011-07-04", 1.2)
    (tmp_path / "h.csv").write_text(f"date,asset,{heading},currency\n2011-07-04,A,{value},GBP\n")
    calendar = returns.index.drop(pd.Timestamp("2011-07-04"))
    book = desk(returns, "h.csv", calendar=calendar, currency="USD", rates={"GBPUSD": pound}).book
    assert book.values[calendar.get_loc("2011-07-05"), 0] == pytest.approx(100 * 1.05 * 1.2)


@pytest.mark.parametrize(
    ("proxy", "kind"), [("A", "position-proxy"), (None, "position-not-listed")]
)
def test_many_young_positions_have_one_warning_with_their_share(desk, returns, proxy, kind):
    young = {f"Y{size}": size for size in (1, 2, 3, 4, 5)}
    returns = returns.assign(**dict.fromkeys(young, returns.LATE))
    run = desk(returns, [("A", 85), *young.items()], proxy=proxy)
    found = run.findings.loc[kind]
    assert list(found.severity) == ["warning", *["note"] * 5]
    assert found.detail.iloc[0].startswith("5 positions, now 15.0% of the gross")
    assert "'Y5', 'Y4', 'Y3' and 2 more" in found.detail.iloc[0]
    run.basel("2009-06-01")
    warned = run.findings.query("severity == 'warning'").index
    assert warned.is_unique and ("basel-young-position" in warned) == (proxy is None)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("rows", [1, 2, 7, 400, 600])
def test_a_rows_sum_has_the_same_bits_alone_and_among_others(rows, order):
    rng = np.random.default_rng(0)
    columns, weights = rng.normal(size=(rows, 300)), rng.normal(size=300)
    weights *= rng.integers(2, size=300)
    in_order = (columns * weights).cumsum(axis=1)[:, -1]
    assert list(weighted_sum(np.array(columns, order=order), weights)) == list(in_order)


@pytest.mark.parametrize("window", [1, 40, 250])
def test_the_search_skips_no_window_in_which_the_es_rises(desk, returns, window):
    book = desk(returns, [("A", 1, 10), ("B", -2, 20), ("C", 0.5, 60)]).book
    changes = np.random.default_rng(window).standard_t(3, (1500, 3)).round(1)
    cascade = Cascade(book.held(0), Moves(changes), 0, book.history.horizons, window)
    ends = np.arange(window - 1, len(changes))
    rises = np.diff(cascade.es(ends), prepend=-1) > 0
    is_searched = cascade.may_rise(ends)
    assert is_searched[rises].all()
    assert window == 1 or is_searched.mean() < 1 / 4
