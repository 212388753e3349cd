"""Events and weekends in books, against the normal laws that the prices are drawn from."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import tailset
from tailset.analysis.books.basel import daily_figures, stressed_es
from tailset.analysis.books.changes import PARTS, split_changes
from tailset.analysis.books.coming_events import coming_events
from tailset.analysis.books.contributions import es_shares, scaled_profits
from tailset.analysis.books.events import BookEvents
from tailset.analysis.books.finished_run import BookRun, weighted_es
from tailset.analysis.books.forecasts import forecast_book, latest_es
from tailset.storage.monthly_cache import by_month
from tests.events.books import books_of, prices_of
from tests.events.calendars import JUMP, calendar_of, reporting_stocks, trading_days

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RETURNS, EVENTS = reporting_stocks(3, 700)
#: S0 reports on this row, S1 three days later, and S2 six.
NEWS = 30 + 21 * 31
LONG_SHORT = "asset,value\nS0,1000\nS1,-1000\nS2,1000\n"


def book_of(books):
    return books.book(books.study.portfolios[0])


def forecasts_of(books, targets=("day1",), **settings):
    return forecast_book(books, book_of(books), books.last, targets, **settings).forecasts


def finished_run(books, model="hs-250"):
    """As a run would have left it, if it gave all the weight to one model."""
    book, day = book_of(books), books.last
    where = {"portfolio": "book", "origin": pd.Timestamp(book.days[day])}
    models = pd.DataFrame([where | {"model": model, "weight": 1.0, "es_percent": np.nan}])
    es = weighted_es(books, book, day, models)
    risk = pd.DataFrame([where | {"selector": "cmcs", "target": "day1", "es": es}])
    basel = daily_figures(stressed_es(book, books.study.basel), day, day, 60).assign(**where)
    return BookRun(books, {"risk": risk, "risk_models": models, "basel": basel}, "")


def test_a_book_of_one_stock_has_that_stocks_forecasts(tmp_path):
    settings = {"models": ["hs-250"], "target": "sum10", "start": "2014-01-01"}
    alone = tailset.forecast(RETURNS, events=EVENTS, **settings)["S0"]
    books = books_of(tmp_path, RETURNS, "asset,value\nS0,1000\n", EVENTS)
    grid = forecasts_of(books, ["sum10"])["sum10"]
    rows = slice(-len(alone.es), None)
    np.testing.assert_allclose(grid.values["multiplier"][rows, 0], alone.multiplier, rtol=0.02)
    np.testing.assert_allclose(grid.values["es"][rows], alone.es, rtol=0.03)


def test_every_model_of_a_book_rises_by_the_variance_that_the_news_adds(tmp_path):
    models = ["hs-250", "panel", "revalued"]
    books = books_of(tmp_path, RETURNS, LONG_SHORT, EVENTS, models=models)
    grid = forecasts_of(books)["day1"]
    rows = RETURNS.index.get_indexer(pd.DatetimeIndex(grid.origins))
    has_news, is_late = np.isin((rows + 1 - 30) % 21, (0, 3, 6)), rows > 500
    for days, variance in ((has_news, 2 + JUMP**2), (~has_news, 3)):
        true_var = -1.96 * np.sqrt(variance) / 3
        np.testing.assert_allclose(grid.values["var"][days & is_late].mean(0), true_var, rtol=0.2)
    # What-if and changes.csv find the same.
    latest = latest_es(books, book_of(books), NEWS - 1, models)
    np.testing.assert_array_equal(latest, grid.values["es"][rows == NEWS - 1][0])


def test_the_position_that_reports_has_most_of_the_es(tmp_path):
    book = book_of(books_of(tmp_path, RETURNS, LONG_SHORT, EVENTS))
    share = es_shares(scaled_profits(book, NEWS - 1), 0.025)[0]
    assert share == pytest.approx(JUMP**2 / (2 + JUMP**2), abs=0.1)
    assert es_shares(scaled_profits(book, NEWS - 2), 0.025)[0] < 0.6


def test_an_event_for_all_scales_a_diversified_book_in_full(tmp_path):
    rng, days = np.random.default_rng(0), trading_days(600)
    returns = pd.DataFrame(rng.normal(size=(600, 6)) + rng.normal(size=(600, 1)), days)
    returns, meetings = returns.add_prefix("S"), days[30::10]
    returns.loc[meetings] *= 3
    holdings = "asset,value\n" + "".join(f"{name},1000\n" for name in returns)
    books = books_of(tmp_path, returns, holdings, calendar_of("", meetings, "before", "fomc"))
    own = BookEvents(book_of(books)).variance(599).multipliers().own
    assert own[400::10].mean() == pytest.approx(3, rel=0.2)


def test_coins_are_breached_as_often_over_a_weekend_as_on_other_days(tmp_path):
    rng, days = np.random.default_rng(0), trading_days(900)
    every_day = pd.date_range(days[0], days[-1], name="date").as_unit("us")
    coin = 3 * rng.normal(size=len(every_day))
    returns = pd.DataFrame({"COIN": coin, "TWIN": coin}, every_day)
    holdings, models = "asset,value\nCOIN,1000\nTWIN,1000\n", ["hs-500", "revalued"]
    grid = forecasts_of(books_of(tmp_path, returns, holdings, days=days, models=models))["day1"]
    assert "multiplier" not in grid.values
    spans = np.diff(grid.origins).astype(int)
    chance = norm.cdf(grid.values["var"][:-1] / (3 * np.sqrt(spans[:, None])))
    for span in (1, 3, 4):
        np.testing.assert_allclose(chance[spans == span].mean(axis=0), 0.025, atol=0.012)


def test_a_rerun_equals_a_fresh_run_and_no_later_day_changes_a_forecast(tmp_path):
    holdings = "date,asset,value\n2014-06-02,S0,900\n2014-06-02,S1,-500\n2014-09-02,S2,700\n"

    def reuse(name, compute, inputs):
        return by_month(compute, inputs, tmp_path / name)[0]

    def run(returns, events, **settings):
        models = {"models": ["hs-250", "panel", "revalued"], "testing_start": "2013-12-01"}
        books = books_of(tmp_path, returns, holdings, events, **models)
        return forecasts_of(books, ["day1", "day10"], **settings)

    early = run(RETURNS[:640], EVENTS, reuse=reuse)["day10"].values["es"]
    whole = run(RETURNS, EVENTS)["day10"].values["es"]
    np.testing.assert_array_equal(early, whole[: len(early)])
    edited = EVENTS.drop(index=25)
    again, fresh = run(RETURNS, edited, reuse=reuse), run(RETURNS, edited)
    for target in fresh:
        np.testing.assert_equal(again[target].values, fresh[target].values)
    assert (np.abs(fresh["day10"].values["es"] - whole) > 0).any(axis=0).all()


def test_the_jump_before_a_report_is_listed_and_explained(tmp_path):
    old, new = (
        finished_run(books_of(tmp_path, RETURNS[:end], LONG_SHORT, EVENTS))
        for end in (NEWS - 1, NEWS)
    )
    change = split_changes(old, new).set_index("figure").loc["es_day1"]
    assert change["after"] / change["before"] > 1.7
    assert change["events"] == pytest.approx(change["after"] - change["before"], rel=0.03)
    assert change[list(PARTS)].sum() == pytest.approx(change["after"] - change["before"])
    table = coming_events(new.books, book_of(new.books), new.tables["risk"])
    assert list(table["asset"]) == ["S0", "S1", "S2"]
    assert list(table["date"]) == list(RETURNS.index[[NEWS, NEWS + 3, NEWS + 6]])
    assert list(table["value"]) == [1000, -1000, 1000]
    assert list(table["added_es_day1"]) == pytest.approx([change["events"], 0, 0])
    np.testing.assert_allclose(table["multiplier"], JUMP, rtol=0.3)
    ten_days = 2.338 * 10 * (np.sqrt(30 + 3 * (JUMP**2 - 1)) - np.sqrt(30))
    assert table["added_es_sum10"].sum() == pytest.approx(ten_days, rel=0.35)


def test_a_date_that_changes_is_restated_data(tmp_path):
    calendars = EVENTS, EVENTS[EVENTS["date"] != RETURNS.index[NEWS]]
    runs = [
        finished_run(books_of(tmp_path, RETURNS[:NEWS], LONG_SHORT, each)) for each in calendars
    ]
    change = split_changes(*runs).set_index("figure").loc["es_day1"]
    assert change["data"] == change["after"] - change["before"] < 0


@pytest.mark.parametrize("quantity", [1, 2])
def test_a_new_price_of_an_option_is_the_markets_move(tmp_path, quantity):
    strike = round(prices_of(RETURNS)["S0"].iloc[680])

    def run(row, quantity, price):
        holdings = (
            "date,asset,type,quantity,multiplier,underlying,right,strike,expiry,price\n"
            f"{RETURNS.index[row]:%F},P,option,{quantity},100,S0,put,{strike},2015-06-19,{price}\n"
        )
        return finished_run(books_of(tmp_path, RETURNS[: row + 1], holdings))

    old, requoted = run(679, 1, 0.05 * strike), run(680, 1, 0.1 * strike)
    new = requoted if quantity == 1 else run(680, quantity, 0.1 * strike)
    change = split_changes(old, new).set_index("figure").loc["es_day1"]
    at_new_price = requoted.figures("book")["es_day1"]
    assert change["market"] == pytest.approx(at_new_price - change["before"])
    assert change["trades"] == pytest.approx((quantity - 1) * at_new_price)
