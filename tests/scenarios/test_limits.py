import numpy as np
import pandas as pd
import pytest

from tailset.analysis.books.contributions import es_shares, scaled_profits
from tailset.analysis.scenarios.early_check import check_scenarios_and_limits
from tailset.analysis.scenarios.limits import check_limits
from tailset.core.errors import DataError, StudyError
from tailset.holdings.benchmarks import read_weights
from tailset.study.loading import validate
from tailset.study.portfolios import Portfolio
from tests.scenarios.asking import TODAY, assessed, mixed_book, stressed
from tests.valuation.world import share


def test_positions_and_groups_sum_to_their_totals(world):
    scenarios = [{"name": "up", "shocks": {"USD": "+100bp"}}]
    held = [share("2009-11-30", "OIL", 1e5, Desk="Closed"), *mixed_book(world)]
    book = stressed(world, held, portfolio={"groups": ["Desk"]}, scenarios=scenarios)
    tables = assessed(book).tables()
    totals = tables["scenarios"].set_index("scenario")["profit"]
    by_position = tables["scenario_positions"].groupby("scenario")["profit"].sum()
    assert list(by_position) == pytest.approx(list(totals)) and len(totals) == 2
    by_group = tables["scenario_groups"].groupby(["grouping", "scenario"])["profit"].sum()
    assert list(by_group) == pytest.approx(4 * list(totals))
    groups = tables["risk_groups"]
    assert list(groups.groupby("grouping")["es"].sum()) == pytest.approx(4 * [1000])
    assert list(groups.groupby("grouping")["value"].sum()) == pytest.approx(4 * [book.net_value])
    assert (groups["standalone_es"] >= groups["es"] - 1e-9).all()

    # The book with all its dates, as risk_positions.csv is made from it.
    whole = book.past.books.book(book.past.books.study.portfolios[0])
    parts = 1000 * es_shares(scaled_profits(whole, book.past.day), 0.025)
    desks = groups[groups["grouping"] == "Desk"].set_index("group")["es"]
    assert desks.to_dict() == pytest.approx(
        {"0700": parts[1], "Macro": parts[2] + parts[3], "(none)": parts[4]}
    )


def test_the_relative_es_is_that_of_the_book_with_its_benchmark_sold_short(world):
    def relative(held, benchmark, weights=None):
        book = stressed(world, held, portfolio={"benchmark": benchmark})
        return assessed(book, weights=weights).tables()["risk_relative"].iloc[0]

    def tail(held):
        past = stressed(world, held).past
        return -np.sort(scaled_profits(past.book, past.day).sum(axis=1))[:21].mean()

    own = [share(TODAY, "A", 600), share(TODAY, "B", 400)]
    expected = 1000 * tail([*own, share(TODAY, "OIL", -1000)]) / tail(own)
    assert relative(own, "OIL")["relative_es"] == pytest.approx(expected)
    weights = {"portfolio": "book", "asset": ["A", "B"], "weight": [0.6, 0.4]}
    same = relative(own, "w.csv", pd.DataFrame(weights | {"currency": "", "cash": False}))
    assert [same["relative_es"], same["benchmark_es"]] == pytest.approx([0, 1000], abs=1e-9)


def limits_of(world, limits, held=None, **settings):
    held = held or [
        share("2009-11-30", "OIL", 1e5, Desk="Closed"),
        share(TODAY, "A", 30_000, Desk="Macro"),
        share(TODAY, "B", 10_000, Desk="Stocks"),
    ]
    scenarios = [{"name": "fall", "shocks": {"market": "-10%"}, "others": "still"}]
    portfolio = {"groups": ["Desk"], "limits": limits}
    return check_limits(
        assessed(stressed(world, held, portfolio=portfolio, scenarios=scenarios, **settings))
    )


def test_limits_in_money_and_in_percent(world):
    cases = [
        ({"figure": "es", "max": 1000}, 1000, "near"),
        ({"figure": "es", "max": "2%"}, 1000, "breached"),
        ({"figure": "var", "max": "2.5%"}, 800, "ok"),
        ({"figure": "stressed_es", "max": "5.5e3"}, 5000, "near"),
        ({"figure": "fall", "max": 2999, "group": {"desk": "Macro"}}, 3000, "breached"),
        ({"figure": "fall", "max": 1, "group": {"Desk": "Closed"}}, 0, "ok"),
        ({"figure": "fall", "max": 1, "group": {"Desk": "Macro", "type": "bond"}}, 0, "ok"),
        ({"figure": "covid-2020", "max": 1}, np.nan, "unknown"),
    ]
    limits, values, statuses = zip(*cases, strict=True)
    checked = limits_of(world, list(limits))
    assert list(checked.table["value"]) == pytest.approx(values, nan_ok=True)
    assert tuple(checked.table["status"]) == statuses
    assert checked.table["max"][1] == pytest.approx(800)
    assert ["covid-2020" in each.detail for each in checked.findings] == [True]


def test_a_share_of_no_net_value_allows_no_loss(world):
    held = [share(TODAY, "A", -100, Desk="Macro")]
    checked = limits_of(world, [{"figure": "es", "max": "3%"}], held)
    assert list(checked.table["status"]) == ["breached"]
    assert "Give `max` in money" in checked.findings[0].detail


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"figure": "es", "group": {"Desk": "Marco"}}, "limit 1: .*Did you mean 'Macro'"),
        ({"figure": "dotcom-2002"}, "limit 1: .*before the study's data"),
    ],
)
def test_a_limit_that_could_never_be_breached_is_refused(world, limit, message):
    with pytest.raises(StudyError, match=message):
        limits_of(world, [limit | {"max": 1}])


@pytest.mark.parametrize(
    ("scenario", "limit"),
    [
        ({"shocks": {"OILL": "-5%"}}, {}),
        ({"shocks": {"USD": "+1%"}}, {}),
        ({"start": "1987-10-16", "end": "1987-10-19"}, {}),
        ({"shocks": {"A": "-5%"}}, {"group": {"Desk": "Marco"}}),
        ({"shocks": {"A": "-5%"}}, {"figure": "dotcom-2002"}),
    ],
)
def test_the_early_check_gives_the_error_of_the_end_of_the_run(world, scenario, limit):
    portfolio = {"groups": ["Desk"], "limits": [{"figure": "es", "max": 1} | limit]}
    held, scenarios = [share(TODAY, "A", 1000, Desk="Macro")], [{"name": "mine"} | scenario]
    book = stressed(world, held, portfolio=portfolio, scenarios=scenarios)
    with pytest.raises(StudyError) as early:
        check_scenarios_and_limits(book.past.books)
    with pytest.raises(StudyError) as late:
        book.outcomes_of_study()
        check_limits(assessed(book))
    assert str(early.value) == str(late.value)


def test_the_early_check_lets_a_period_wait_that_lies_ahead(world):
    portfolio = {"limits": [{"figure": name, "max": 1} for name in ("covid-2020", "later")]}
    settings = {"scenarios": [{"name": "later", "start": "2011-01-03", "end": "2011-02-01"}]}
    book = stressed(world, [share(TODAY, "A", 1000)], portfolio=portfolio, as_of=TODAY, **settings)
    check_scenarios_and_limits(book.past.books)
    assert list(check_limits(assessed(book)).table["status"]) == ["unknown", "unknown"]


@pytest.mark.parametrize(
    ("study", "portfolio", "message"),
    [
        ({"level": "0.99"}, {}, "level: .*For 0.99, write 0.01$"),
        ({"level": "97.5%"}, {}, "write 0.025$"),
        ({"level": 1}, {}, "write 0.01$"),
        ({"scenarios": [{"name": "x"}]}, {}, "give a period"),
        ({"scenarios": [{"name": "x", "shocks": {"A": "-120%"}}]}, {}, "fall of over 100%"),
        ({"scenarios": [{"name": "x", "shocks": {"A": "down"}}]}, {}, "'down' is not a move"),
        ({"scenarios": [{"name": "es", "shocks": {"A": "1%"}}]}, {}, "names a figure"),
        ({}, {"limits": [{"figure": "covid2020", "max": 1}]}, "Did you mean 'covid-2020'"),
        ({}, {"limits": [{"figure": "es", "max": "-3%"}]}, "'-3%' is not a loss"),
        ({}, {"limits": [{"figure": "relative_es", "max": 1}]}, "needs a benchmark"),
        ({}, {"limits": [{"figure": "es", "max": 1, "group": {"Desk": "x"}}]}, "`groups`"),
        ({}, {"benchmark": "SPY"}, "'SPY' is neither among the study's assets"),
    ],
)
def test_bad_settings_get_their_remedy(tmp_path, study, portfolio, message):
    book = {"name": "book", "positions": "book.csv", **portfolio}
    settings = {"prices": {"source": "sample"}, "assets": ["A"], "portfolios": [book]}
    with pytest.raises(StudyError, match=message):
        validate(settings | study, tmp_path, "study")


def weights_in(folder, text):
    (folder / "w.csv").write_text(text)
    portfolio, names = Portfolio(name="book", positions=[]), {"A": "A", "0700.HK": "0700"}
    return read_weights(portfolio, folder / "w.csv", names, np.datetime64("2020-06-30"))[0]


@pytest.mark.parametrize(
    "text",
    [
        "asset,weight\nA,0.6\n0700.HK,0.3\ncash,0.1\n",
        "Ticker;Name;Weight (%)\nA;Aa;59,7\n0700.HK;T;29,85\ncash;;9,95\nTotal;;99,5\n",
        "date,asset,weight\n2020-01-31,A,100%\n2020-05-29,A,60%\n2020-05-29,0700.HK,30%\n"
        "2020-05-29,cash,10%\n2020-07-31,A,100%\n",
    ],
)
def test_weights_read_however_they_are_written(tmp_path, text):
    weights = weights_in(tmp_path, text).set_index("asset")["weight"]
    assert weights.to_dict() == pytest.approx({"A": 0.6, "0700": 0.3, "cash": 0.1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,weight\nA,0.6\n", "sum to 0.6"),
        ("asset,weight\nA,1\nB,0\n", "row 3: 'B' is not among"),
        ("asset,weight\nA,1\ncash,\n", "row 3: 'cash' has no weight"),
        ("asset,value\nA,1\n", "needs 'asset' and 'weight'"),
    ],
)
def test_bad_weights_are_refused(tmp_path, text, message):
    with pytest.raises(DataError, match=message):
        weights_in(tmp_path, text)


def test_a_benchmarks_currency_is_guessed_with_a_warning_unless_a_future_shows_it(world):
    future = {"type": "future", "quantity": 1, "multiplier": 1, "underlying": "OIL"}
    held = [share(TODAY, "A", 1000), future | {"date": TODAY, "asset": "Oil", "currency": "USD"}]
    for benchmark, warns in (("OIL", False), ("B", True)):
        book = stressed(world, held, portfolio={"currency": "EUR", "benchmark": benchmark})
        assert any("priced in USD" in each.detail for each in assessed(book).findings()) == warns
