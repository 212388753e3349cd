"""The weight of `revalued` in a book that buys a put halfway."""

import numpy as np
import pandas as pd

from tailset.analysis.books.forecasts import forecast_book
from tailset.analysis.combination import combine, shares
from tailset.analysis.evaluation import evaluate
from tailset.analysis.losses import score
from tailset.analysis.selection import Contest
from tests.events.books import books_of, prices_of
from tests.events.calendars import reporting_stocks

BOUGHT = "2014-03-03"


def chosen(folder, holdings):
    returns, _ = reporting_stocks(1, 600)
    books = books_of(folder, returns, holdings, models=["hs-100", "hs-200"], selectors=["equal"])
    book = books.book(books.study.portfolios[0])
    forecasts = forecast_book(books, book, books.last, ["day1"]).forecasts["day1"]
    losses = score(forecasts, "fz0", 0.025)
    periods = pd.DataFrame({"origin": np.repeat(book.days, 5), "start": pd.NaT, "end": pd.NaT})
    contest = Contest.of(books.study, periods, book.days)
    sets = contest.sets("day1", losses, None, available=~np.isnan(forecasts.values["es"]))
    combined = combine(sets, forecasts)
    result = evaluate("book", *({"day1": grid} for grid in (forecasts, losses, combined)), 0.025, 0)
    assert result.findings == []
    return sets, combined


def test_revalued_has_half_the_weight_while_options_are_held_and_none_before(tmp_path):
    close = prices_of(reporting_stocks(1, 600)[0])["S0"][BOUGHT]
    heading = "date,asset,type,value,quantity,multiplier,underlying,right,strike,expiry,price\n"
    shares_only = heading + "2014-01-02,S0,share,10000,,,,,,,\n"
    put = f"{BOUGHT},P,option,,1,100,S0,put,{close:.2f},2014-12-19,{0.07 * close:.2f}\n"
    sets, combined = chosen(tmp_path, shares_only + f"{BOUGHT},S0,share,10000,,,,,,,\n" + put)
    has_put = sets.origins >= np.datetime64(BOUGHT)
    assert sets.labels["model"] == ["hs-100", "hs-200", "revalued"]
    assert (shares(sets)[has_put] == [0.25, 0.25, 0.5]).all()
    assert (shares(sets)[~has_put] == [0.5, 0.5, 0]).all()
    assert not sets.values["included"][~has_put][..., -1].any()
    _, without = chosen(tmp_path, shares_only)
    np.testing.assert_array_equal(combined.values["es"][~has_put], without.values["es"][~has_put])
