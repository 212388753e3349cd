"""What each type of position is worth and makes, as a book ages; and what is refused."""

import numpy as np
import pandas as pd
import pytest

from tailset.analysis.books.forecasts import forecast_book
from tailset.analysis.books.inputs import portfolio_returns
from tailset.analysis.books.outcomes import next_day_profits
from tailset.core.errors import DataError
from tailset.valuation.book_returns import in_money, in_percent
from tailset.valuation.measures import largest_loss
from tests.valuation.world import bond, option, profits_under, row, share

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DAY = "2009-03-10"


def outcomes(book):
    """By the day on which they are made."""
    days = np.arange(book.pro_forma, len(book.days) - 1)
    return pd.Series(next_day_profits(book, days), pd.DatetimeIndex(book.days[days + 1]))


def values(book, date):
    day = row(book, date)
    return pd.Series(book.values[day], book.labels(day))[book.is_shown(day).tolist()]


def test_a_bonds_price_is_in_percent_of_its_face(world):
    book = world.book([bond("2009-05-15", quantity=2e6)])
    assert values(book, "2009-05-15").to_dict() == pytest.approx({"Note": 1_970_000})


def test_a_foreign_future_converts_only_its_profit(world):
    future = {"asset": "Fut", "type": "future", "quantity": -3, "multiplier": 50, "underlying": "A"}
    book = world.book([future | {"date": DAY, "currency": "EUR"}])
    expected = -150 * world.prices.A.diff() * world.euro
    np.testing.assert_allclose(outcomes(book), expected[DAY:][1:])
    assert not book.values[:].any()


def test_a_forward_is_two_discounted_amounts_and_then_cash(world):
    world.curve[:] = 4.0
    forward = {"asset": "Hedge", "type": "forward", "currency": "EUR", "quantity": -1e6}
    lots = [forward | {"date": DAY, "strike": 1.3, "maturity": "2009-09-10"}]
    book, years = world.book(lots, quotes="zero"), 184 / 365
    dollars = 1.3e6 * np.exp(-0.04 * years)
    assert values(book, DAY)["Hedge"] == pytest.approx(dollars - 1e6 * world.euro[DAY])
    moves = {"EURUSD": [0.1]} | {f"USD {name}": [1.0] for name in world.curve}
    expected = dollars * np.expm1(-0.01 * years) - 1e5 * world.euro[DAY]
    assert profits_under(book, row(book, DAY), moves)[0, 0] == pytest.approx(expected)
    assert values(book, "2009-10-01")["Hedge"] == pytest.approx(
        1e6 * (1.3 - world.euro["2009-10-01"])
    )


@pytest.mark.parametrize("factor", ["USD 10Y", "USD 7Y", "baa", "vix", "A", "USDEUR"])
def test_a_sensitivity_is_per_basis_point_or_per_percent(world, factor):
    lot = {"date": DAY, "asset": "Swap", "type": "sensitivity", "currency": "USD"}
    book = world.book([lot | {"factor": factor, "delta": -850, "gamma": 4}])
    moves = {
        "USD 10Y": world.curve["10Y"].diff(),
        "USD 7Y": (0.6 * world.curve["5Y"] + 0.4 * world.curve["10Y"]).diff(),
        "baa": world.factors.baa.diff(),
        "vix": world.factors.vix.pct_change(),
        "A": world.prices.A.pct_change(),
        "USDEUR": (1 / world.euro).pct_change(),
    }
    move = 100 * moves[factor][DAY:][1:]
    np.testing.assert_allclose(outcomes(book), -850 * move + 2 * move**2, rtol=1e-8)


def test_coupons_redemptions_and_expired_options_become_cash(world):
    strike = 2 * round(world.prices.A[DAY])
    put = option(DAY, strike=strike, price=strike - world.prices.A[DAY], expiry="2009-06-20")
    book = world.book([bond(DAY, maturity="2009-11-15", price=100), put])
    cash, payoff = "Cash from coupons and expiries", 1000 * (strike - world.prices.A["2009-06-19"])
    assert cash not in values(book, "2009-05-14")
    assert values(book, "2009-05-15")[cash] == pytest.approx(25_000)
    assert values(book, "2009-06-22")[cash] == pytest.approx(25_000 + payoff)
    assert values(book, "2009-11-16").to_dict() == pytest.approx({cash: 1_050_000 + payoff})
    assert list(world.findings.start["position-expired"]) == ["2009-11-15", "2009-06-20"]
    assert not outcomes(book)["2009-11-17":].any()


def test_days_before_the_first_date_hold_that_dates_option(world):
    book = world.book([option(DAY, strike=world.prices.A[DAY], price=5, expiry="2009-06-19")])
    early, first = (profits_under(book, day, {"A": [-0.1, 0.05]}) for day in (20, row(book, DAY)))
    assert book.values[20, 0] == pytest.approx(5000) and early.tolist() == first.tolist()


def test_a_strike_is_compared_with_the_unadjusted_close(world):
    """Dividends leave the adjusted price at half the close; then the share splits two for one."""
    adjusted = world.prices.A
    close = (2 * adjusted).mask(adjusted.index >= "2009-05-01", adjusted)
    bars = pd.DataFrame({"Symbol": "A", "Close": close, "Adj Close": adjusted})
    strike = round(1.6 * close[DAY])
    world.prices = bars
    lots = [option(DAY, strike=strike, price=strike - close[DAY], expiry="2009-06-19")]
    book = world.book(lots, assets=["A"])
    assert values(book, "2009-06-22").sum() == pytest.approx(
        1000 * (strike - 2 * adjusted["2009-06-19"])
    )


def test_a_tenor_that_comes_later_changes_no_earlier_profit(world):
    lots = [bond(DAY, maturity="2035-05-15")]
    world.curve.loc[:"2009-08-31", "30Y"] = np.nan
    with_tenor = outcomes(world.book(lots))
    world.curve = world.curve.drop(columns="30Y")
    without = outcomes(world.book(lots))
    assert with_tenor[:"2009-08-31"].equals(without[:"2009-08-31"])
    assert not np.allclose(with_tenor["2009-09-03":], without["2009-09-03":])


def test_a_tenor_that_skips_a_day_does_not_bend_the_curve(world):
    lots = [bond(DAY, maturity="2035-05-15")]
    world.curve.loc["2009-06-10"] = world.curve.loc["2009-06-09"]
    whole = world.book(lots)
    world.curve.loc["2009-06-10", ["10Y", "30Y"]] = np.nan
    np.testing.assert_array_equal(world.book(lots).values[:], whole.values[:])


@pytest.mark.parametrize("fault", ["halt", "long halt", "zero", "zero for a day", "negative"])
def test_no_move_is_lost_in_a_gap_or_below_zero(world, fault):
    prices = world.prices.A.copy()
    if "halt" in fault:
        prices["2009-06-22" : "2009-06-24" if fault == "halt" else "2009-08-10"] = np.nan
        prices["2009-06-25":] *= 0.6
    elif "zero" in fault:
        prices["2009-06-22" : None if fault == "zero" else "2009-06-22"] = 0
    else:
        prices["2009-06-22"] *= -2
    world.prices["A"] = prices
    book = world.book([share(DAY, "A", 1000 * prices[DAY])])
    assert book.values[-1, 0] == pytest.approx(1000 * prices.iloc[-1])
    expected = 1000 * prices[DAY:].dropna().diff().dropna()
    np.testing.assert_allclose(outcomes(book).dropna(), expected, atol=1e-6)
    kind = "position-gap" if "halt" in fault else "position-worthless"
    assert world.findings.severity[kind] == "warning"


def test_a_price_that_moves_by_differences_may_be_negative(world):
    world.prices["OIL"] -= world.prices.OIL["2009-06-22"] + 1
    world.prices.loc[:"2009-06-19", "OIL"] += 60
    world.prices.loc["2009-06-24":, "OIL"] += 60
    future = {
        "asset": "CL",
        "type": "future",
        "quantity": 2,
        "multiplier": 1000,
        "underlying": "OIL",
    }
    assets = ["A", {"name": "OIL", "changes": "difference"}]
    book = world.book([future | {"date": DAY, "currency": "USD"}], assets=assets)
    changes = 2000 * world.prices.OIL.diff()
    np.testing.assert_allclose(outcomes(book), changes[DAY:][1:])
    np.testing.assert_allclose(book.profits(len(book.days) - 1, slice(None)), changes[1:])


def test_returns_and_money_are_inverse_for_any_loss():
    profits = np.random.default_rng(0).normal(0, 300, 1000)
    returns = in_percent(profits, np.array(100.0))
    np.testing.assert_allclose(in_money(returns, np.array(100.0)), profits)
    assert (np.argsort(returns) == np.argsort(profits)).all()


def test_the_largest_loss_nets_positions_on_one_price(world):
    spot, terms = world.prices.A[DAY], {"expiry": "2009-06-19", "volatility": "vix"}
    put = option(DAY, strike=spot, price=5, **terms)
    books = {
        "long put": ([put], 5000),
        "protective put": ([put, share(DAY, "A", 1000 * spot)], 5000),
        "short put": ([put | {"quantity": -10}], 1000 * spot - 5000),
    }
    for name, (lots, expected) in books.items():
        book = world.book(lots, curves=[])
        assert largest_loss(book, row(book, DAY)) == pytest.approx(expected), name


def test_no_es_exceeds_a_long_calls_premium(world):
    """A call far out of the money, whose own series a normal law takes far below zero."""
    call = option("2009-12-01", right="call", strike=1.08 * world.prices.A["2009-12-01"], price=0.2)
    books = world.books([call | {"expiry": "2009-12-31"}], models=["riskmetrics-250"])
    book = books.book(books.study.portfolios[0])
    made = forecast_book(books, book, books.last, ["day1"])
    grid = made.forecasts["day1"]
    days = book.days.searchsorted(grid.origins)
    losses = -in_money(grid.values["es"], book.daily_scales(days)[:, None])
    assert grid.labels["model"] == ["riskmetrics-250", "revalued"]
    assert (np.nanmax(losses, axis=1) <= book.values[days, 0] + 1e-2).all()
    assert "loss-bound" in [finding.kind for finding in made.findings]


@pytest.mark.parametrize(
    ("lot", "kind"),
    [
        (bond(DAY, price=80), "bond-no-spread"),
        (bond(DAY, price=9.85, spread="baa"), "bond-odd-spread"),
        (option(DAY, strike=50, price=0.5, expiry="2009-06-19"), "option-no-volatility"),
        (option(DAY, strike=50, price=40, expiry="2009-06-19"), "option-odd-volatility"),
    ],
)
def test_a_risk_that_is_left_out_has_a_warning(world, lot, kind):
    world.book([lot])
    assert world.findings.severity[kind] == "warning"
    assert world.findings.detail[kind].startswith(lot["asset"])


@pytest.mark.parametrize(
    ("lot", "settings", "message"),
    [
        (bond(DAY), {"curves": []}, "curve"),
        (option(DAY, strike=100, price=5, expiry="2009-01-16"), {}, "2009-01-16"),
        (option(DAY, strike=400, price=5, expiry="2009-06-19"), {}, "below its intrinsic.*Check"),
        (option(DAY, strike=90, price=500, expiry="2009-06-19"), {}, "not for one contract"),
        (
            {"date": DAY, "asset": "Swap", "type": "sensitivity", "factor": "USD10Y", "delta": 1},
            {},
            "'USD10Y' is unknown.*Did you mean 'USD 10Y'",
        ),
    ],
)
def test_a_position_that_cannot_be_valued_names_its_row(world, lot, settings, message):
    with pytest.raises(DataError, match=f"holdings.csv, row 3.*{message}"):
        portfolio_returns(
            world.books([share(DAY, "B", 100), lot | {"currency": "USD"}], **settings)
        )


def test_a_curve_that_begins_after_the_holdings_is_refused(world):
    world.curve = world.curve["2009-04":]
    with pytest.raises(DataError, match="row 2: Note needs the curve USD, which has no quote by"):
        portfolio_returns(world.books([bond(DAY)]))


def test_an_asset_without_a_class_is_named_and_doubted_if_it_is_no_equity(world):
    rng = np.random.default_rng(1)
    for name in "CDE":
        world.prices[name] = world.prices.A * np.exp(
            rng.normal(0, 0.01, len(world.prices)).cumsum()
        )
    world.book([share(DAY, "A", 100), share(DAY, "OIL", 100)])
    assert "'A', 'OIL'" in world.findings.detail["assumed-class"]
    assert world.findings.detail["doubtful-class"].startswith("'OIL' count as equity")
    world.book([share(DAY, "OIL", 100, risk_class="commodity")])
    assert not {"assumed-class", "doubtful-class"} & set(world.findings.index)


def test_markets_that_close_hours_apart_have_a_warning(world):
    assets = [{"name": "A", "calendar": "XNYS"}, {"name": "B", "calendar": "XLON"}]
    world.book([share(DAY, "A", 100), share(DAY, "B", -100)], assets=assets)
    assert "'B' close hours before" in world.findings.detail["closing-times"]
    world.book([share(DAY, "A", 100)], assets=assets)
    assert "closing-times" not in world.findings.index
