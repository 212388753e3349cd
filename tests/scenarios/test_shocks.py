import numpy as np
import pandas as pd
import pytest

from tailset.analysis.scenarios.regression import Series, slopes
from tailset.analysis.scenarios.reverse import reverse
from tailset.core.errors import StudyError
from tests.scenarios.asking import (
    TODAY,
    answer,
    findings,
    mixed_book,
    moves,
    profits,
    sensitivity,
    stressed,
)
from tests.valuation.world import DAYS, World, bond, option, share


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """TWIN is nearly A, and `vix` is an asset too."""
    world = World(tmp_path_factory.mktemp("market"))
    noise = np.random.default_rng(1).normal(0, 0.0003, len(DAYS))
    world.prices["TWIN"] = world.prices["A"] * np.exp(noise)
    world.prices["vix"] = world.factors["vix"]
    return world


@pytest.fixture(scope="module")
def book(market):
    return stressed(market, [*mixed_book(market), sensitivity("Swap", "USD 4Y")])


def test_a_shock_with_others_still_equals_the_valuation_on_the_shocked_data(world):
    """Two runs differ only in the last day's data. The book dates from the day before."""
    before = "2009-12-30"
    for table in (world.prices, world.curve, world.factors, world.euro):
        table.loc[TODAY] = table.loc[before]
    forward = {"type": "forward", "currency": "EUR", "quantity": 3e5, "strike": 1.3}
    held = [
        *mixed_book(world, before),
        forward | {"date": before, "asset": "Hedge", "maturity": "2010-12-01"},
    ]
    calm = stressed(world, held)
    shocks = {"A": "-20%", "USD": "+100bp", "USD 2Y": "+150bp", "vix": "+80%", "baa": "+50bp"}
    outcome = answer(calm, shocks=shocks | {"USDEUR": "+5%"}, others="still")
    world.prices.loc[TODAY, "A"] *= 0.8
    world.curve.loc[TODAY] += [1, 1, 1.5, 1, 1, 1]
    world.factors.loc[TODAY] = world.factors.loc[TODAY] * [1.8, 1] + [0, 0.5]
    world.euro[TODAY] /= 1.05
    changes = stressed(world, held).past.book.values[-1] - calm.past.book.values[-1]
    assert np.abs(changes[:5]).min() > 1000
    assert outcome.profits == pytest.approx(changes, rel=1e-9, abs=1e-6)


def test_others_follow_by_weighted_least_squares(market, book):
    """Against NumPy's lstsq on the prices in the files."""
    steps = np.log(market.prices).diff().iloc[2:]
    causes = np.column_stack([steps["A"], market.curve["10Y"].diff().iloc[2:]])
    roots = np.sqrt(0.5 ** (np.arange(len(steps))[::-1] / 500))
    betas = np.linalg.lstsq(causes * roots[:, None], steps["B"] * roots)[0]
    expected = 100 * np.expm1(betas @ [np.log(0.8), 1.0])
    assert moves(book, shocks={"A": "-20%", "USD 10Y": "100bp"})["B"] == pytest.approx(expected)


def test_markets_that_close_hours_apart_are_compared_over_five_days():
    """The early market takes half of a day's news only on the next day."""
    news = np.random.default_rng(0).normal(size=3000)
    late, early = Series("late", news, 1260), (news + np.roll(news, 1)) / 2
    same_hour, hours_apart = slopes([late], [Series("", early, 1260), Series("", early, 360)])
    assert same_hour == pytest.approx(0.5, abs=0.05)
    assert hours_apart == pytest.approx(0.9, abs=0.05)


def test_tenors_take_their_own_shock_then_their_curves_and_else_lie_between(book):
    both = moves(book, shocks={"usd": "+100bp", "USD 2 Yr": "+160bp"})
    assert list(both[["USD 6M", "USD 2Y", "USD 4Y", "USD 5Y"]]) == pytest.approx(
        [100, 160, 120, 100]
    )
    alone = moves(book, shocks={"USD 5Y": "+90bp"}, others="still")
    assert list(alone[["USD 2Y", "USD 4Y", "USD 5Y"]]) == pytest.approx([0, 60, 90])
    followed = moves(book, shocks={"USD 5Y": "+90bp"})
    assert followed["USD 2Y"] == pytest.approx(90, abs=5)
    assert followed["USD 4Y"] == pytest.approx(followed["USD 2Y"] / 3 + 60)


def test_a_kink_in_a_curve_is_no_contradiction_and_gives_no_absurd_move(book):
    found = moves(book, shocks={"USD 2Y": "0bp", "USD 5Y": "+100bp"})
    assert found["USD 10Y"] == pytest.approx(50, abs=10)
    assert abs(found["B"]) < 5


@pytest.mark.parametrize("others", ["follow", "still"])
def test_a_shock_to_a_pair_reaches_its_inverse_and_crosses(world, others):
    (world.prices["OIL"] / 60).rename("GBPUSD").to_csv(world.folder / "pound.csv")
    rates = [{"pair": "EURUSD", "path": "euro.csv"}, {"pair": "GBPUSD", "path": "pound.csv"}]
    held = [share(TODAY, "A", 100), share(TODAY, "B", 100, currency="GBP")]
    book = stressed(world, held, exchange_rates=rates, portfolio={"currency": "EUR"})

    def rates_under(**shocks):
        return list(moves(book, shocks=shocks, others=others)[["USDEUR", "GBPEUR"]])

    assert rates_under(EURUSD="-20%", GBPUSD="-10%") == pytest.approx([25, 12.5])
    assert rates_under(EURUSD="-20%", USDEUR="+25%")[0] == pytest.approx(25)
    if others == "still":
        assert rates_under(EURUSD="-20%") == pytest.approx([25, 25])
        assert rates_under(GBPEUR="-10%") == pytest.approx([0, -10])
    with pytest.raises(StudyError, match=r"already move USDEUR by \+25.00%"):
        rates_under(EURUSD="-20%", USDEUR="-20%")


def test_the_market_is_the_equities_and_an_assets_own_shock_overrides_it(world):
    classes = {"A": "equity", "B": "equity", "OIL": "commodity"}
    book = stressed(world, [share(TODAY, name, 100, risk_class=classes[name]) for name in classes])
    still = profits(book, shocks={"market": "-20%", "B": "-100%"}, others="still")
    assert list(still) == pytest.approx([-20, -100, 0])
    followed = 1 + profits(book, shocks={"market": "-20%"}) / 100
    assert np.sqrt(followed["A"] * followed["B"]) == pytest.approx(0.8)


def test_a_price_that_moves_by_differences_takes_points_or_percent(world):
    assets = ["A", {"name": "OIL", "changes": "difference"}]
    book = stressed(world, [share(TODAY, "OIL", 100)], assets=assets)
    in_points = {"OIL": -1.5 * world.prices["OIL"][TODAY]}
    assert profits(book, shocks=in_points)["OIL"] == pytest.approx(-150)
    assert profits(book, shocks={"OIL": "-30%"})["OIL"] == pytest.approx(-30)


def test_a_name_that_an_asset_and_a_factor_share_takes_a_prefix(book):
    assert moves(book, shocks={"factor:vix": "+50%"}, others="still")["vix"] == 50
    assert "scenario-idle-shock" in findings(book, shocks={"asset:vix": "+50%"}, others="still")


def test_twins_may_be_shocked_alike_or_with_the_others_still(book):
    alone = moves(book, shocks={"A": "-20%"})["B"]
    assert moves(book, shocks={"A": "-20%", "TWIN": "-20%"})["B"] == pytest.approx(alone, abs=0.2)
    opposed = {"A": "-20%", "TWIN": "+5%"}
    assert "scenario-contradiction" in findings(book, shocks=opposed, others="still")


@pytest.mark.parametrize(
    ("shocks", "message"),
    [
        ({"TWINN": "-5%"}, "'TWINN' is unknown.*Did you mean 'TWIN'"),
        ({"USDJPY": "-5%"}, "no exchange rate links USD and JPY"),
        ({"A": "-100bp"}, "does not fit the asset A. Write it in percent"),
        ({"A": -0.2}, "does not fit the asset A. Write it in percent"),
        ({"USD": "+1%"}, "does not fit the curve USD. Write it in basis points"),
        ({"baa": "+50%"}, "does not fit the factor baa. Write it in basis points"),
        ({"vix": "+50%"}, "Write asset:vix or factor:vix"),
        ({"A": "-100%"}, "a fall of 100% in A. Set `others` to still"),
        ({"A": "-20%", "TWIN": "+5%"}, "'A', 'TWIN' have moved almost as one.*Shock only one"),
        ({"USD 2Y": "1bp", "usd 24M": "2bp"}, "USD 2Y is shocked twice"),
    ],
)
def test_a_bad_shock_gets_its_remedy(book, shocks, message):
    with pytest.raises(StudyError, match=message):
        answer(book, shocks=shocks)


def test_each_reversed_move_loses_the_amount_and_no_smaller_one_does(book):
    table = reverse(book.past, 50_000, "follow").table.set_index("factor")
    assert list(table.index[:3]) == ["market", "A", "B"] and {"USD", "baa"} < set(table.index)
    for name, row in table.dropna(subset="move").drop(index="vix", errors="ignore").iterrows():
        assert profits(book, shocks={name: f"{row.move}{row.unit}"}).sum() == pytest.approx(-50_000)
        for share_of_move in (-0.9, 0.5, 0.99):
            if share_of_move * row.move > -100 or row.unit != "%":
                smaller = {name: f"{share_of_move * row.move}{row.unit}"}
                assert profits(book, shocks=smaller).sum() > -50_000


def test_the_largest_move_is_that_of_a_plain_search(world):
    book = stressed(world, [share(TODAY, "A", 1000), bond(TODAY, quantity=100)])
    table = reverse(book.past, 500, "still").table.set_index("factor")
    row, prices = table.loc["A"], world.prices["A"]
    falls = pd.concat([100 * prices.pct_change(days) for days in range(1, 251)], axis=1)
    assert row["move"] == pytest.approx(-50)
    assert row["largest"] == pytest.approx(falls.min(axis=None))
    assert row["largest_10_days"] == pytest.approx(falls.iloc[:, :10].min(axis=None))
    assert 100 * (prices[row.largest_end] / prices[row.largest_start] - 1) == pytest.approx(
        row.largest
    )
    assert np.isnan(table.loc["USD", "move"])


def test_a_short_call_loses_on_the_way_up(world):
    spot = world.prices["A"][TODAY]
    call = option(
        TODAY, right="call", quantity=-10, strike=spot, price=spot / 20, expiry="2010-06-18"
    )
    assert reverse(stressed(world, [call]).past, 10_000, "still").table["move"][1] > 0
