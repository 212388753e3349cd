import numpy as np
import pytest

from tailset.analysis.books.forecasts import forecast_book
from tailset.core.errors import DataError

SETTINGS = {
    "models": ["hs-250"],
    "testing_start": "2008-01-01",
    "evaluation": {"start": "2009-01-01", "end": "2010-12-31"},
}


def held(*books):
    return [{"date": day, "asset": asset, "value": 100} for day, asset in books]


def forecast(run):
    return forecast_book(run.books, run.book, run.books.last, ["day1", "day10"])


def test_each_origin_has_its_own_books_past_and_outcome(desk, returns):
    run = desk(returns, held(("2009-03-02", "A"), ("2009-09-15", "B")), **SETTINGS)
    grids = forecast(run).forecasts
    for day, asset in (("2008-06-02", "A"), ("2009-09-14", "A"), ("2009-09-15", "B")):
        row, own = grids["day1"].origins.searchsorted(np.datetime64(day)), returns[asset]
        assert grids["day1"].values["var"][row, 0] == pytest.approx(
            own[:day][-250:].quantile(0.025)
        )
        assert grids["day10"].values["realised"][row, 0] == pytest.approx(own[day:].iloc[10])


def test_days_without_risk_or_history_are_no_origins(desk, returns):
    books = held(("2009-03-02", "A"), ("2009-08-03", "cash"), ("2009-09-01", "LATE"))
    result = forecast(desk(returns, books, **SETTINGS))
    origins = result.forecasts["day1"].origins.astype(str)
    enough = str(returns.LATE.dropna().index[249].date())
    assert list(origins[origins >= "2009-07-31"][:2]) == ["2009-07-31", enough]
    assert [each.start for each in result.findings if each.kind == "book-not-forecast"] == [
        "2009-09-01"
    ]
    with_proxy = forecast(desk(returns, books, proxy="A", **SETTINGS)).forecasts["day1"]
    assert np.datetime64("2009-09-01") in with_proxy.origins


def test_figures_of_an_earlier_book_are_marked_stale(desk, returns):
    early = SETTINGS | {"evaluation": {"start": "2009-01-01", "end": "2009-12-31"}}
    result = forecast(desk(returns, held(("2009-03-02", "A"), ("2009-12-01", "LATE")), **early))
    assert [(each.start, each.end) for each in result.findings if each.kind == "stale"] == [
        ("2009-11-30", "2009-12-31")
    ]


def test_a_book_that_is_too_young_names_the_remedy(desk, returns):
    early = SETTINGS | {"evaluation": {"start": "2009-01-01", "end": "2009-12-31"}}
    with pytest.raises(DataError, match=r"history is too short.*`proxy`"):
        forecast(desk(returns, [("LATE", 1)], **early))


def test_a_book_that_outruns_the_panel_model_has_a_warning(desk, returns):
    returns.loc["2010-12-27":"2010-12-31", "A"] = [30, -30, 30, -30, 30]
    result = forecast(desk(returns, [("A", 1)], **SETTINGS | {"models": ["panel"]}))
    (found,) = (each for each in result.findings if each.kind == "panel-lagging")
    assert (found.severity, found.subject, found.end) == ("warning", "book", "2010-12-31")
    assert found.start >= "2010-12-27"
