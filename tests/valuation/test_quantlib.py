"""Seeded random bonds and options against QuantLib: today, in scenarios, and after ageing.

On a zero curve both sides have the same conventions, and differ by rounding. On a par curve
QuantLib bootstraps on calendar dates, up to two days from our evenly spaced nodes. That changes a
profit by up to 0.01% of the bond's face, and an aged value by those two days' interest, 0.03%.
"""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from tailset.valuation.factors import Moves
from tailset.valuation.measures import sensitivities
from tailset.valuation.revaluation import revalue, total_profit
from tests.valuation import quantlib
from tests.valuation.world import TENORS, bond, option, profits_under, row

TODAY, LATER = "2009-03-10", "2009-04-23"
CURVES = {"zero": quantlib.zero_curve, "par": quantlib.par_curve}


def scenarios(rng):
    moves = {f"USD {name}": rng.normal(0, 0.15, 6) for name in TENORS}
    table = pd.DataFrame(moves).add([1, -1, 0.3, 0, 0, -0.5], axis=0)
    return table.assign(
        baa=rng.normal(0, 1, 6), A=rng.normal(0, 0.15, 6), vix=rng.normal(0, 0.3, 6)
    )


def link(handle, world, quotes, day, shifts=0):
    ql.Settings.instance().evaluationDate = today = quantlib.date(day)
    rates = world.curve.loc[day].to_numpy() + shifts
    handle.linkTo(CURVES[quotes](today, list(TENORS.values()), rates))


@pytest.mark.parametrize(("quotes", "of_face"), [("zero", 1e-10), ("par", 1e-4)])
def test_bonds(world, quotes, of_face):
    rng = np.random.default_rng(1)
    maturities = pd.Timestamp(LATER) + pd.to_timedelta(rng.integers(1, 10_000, 40), "D")
    maturities = [*maturities, *pd.to_datetime(["2019-02-28", "2015-08-31", "2012-03-10"])]
    terms = [
        {"coupon": rng.integers(0, 72) / 8, "maturity": day.date(), "frequency": int(frequency)}
        | {"price": rng.uniform(92, 104)}
        for day, frequency in zip(maturities, rng.choice([1, 2, 4, 12], 43), strict=True)
    ]
    lots = [
        bond(TODAY, asset=f"N{i}", quantity=100, spread="baa", **t) for i, t in enumerate(terms)
    ]
    book, curve = world.book(lots, quotes=quotes), ql.RelinkableYieldTermStructureHandle()
    link(curve, world, quotes, TODAY)
    theirs = [quantlib.Bond(curve, **each) for each in terms]
    day, moves, tolerance = row(book, TODAY), scenarios(rng), 100 * of_face
    values = np.array([each.value() for each in theirs])
    np.testing.assert_allclose(book.values[day, :43], values, rtol=1e-10)
    ours = profits_under(book, day, moves)[:, :43]
    for number, move in moves.iterrows():
        link(curve, world, quotes, TODAY, move.iloc[: len(TENORS)].to_numpy())
        expected = np.array([each.value(move.baa) for each in theirs]) - values
        np.testing.assert_allclose(ours[number], expected, rtol=0, atol=tolerance)
    link(curve, world, quotes, LATER)
    widening = world.factors.baa[LATER] - world.factors.baa[TODAY]
    aged = [each.value(widening) for each in theirs]
    np.testing.assert_allclose(book.values[row(book, LATER), :43], aged, rtol=0, atol=3 * tolerance)


def test_options(world):
    rng, curve, spot = (
        np.random.default_rng(2),
        ql.RelinkableYieldTermStructureHandle(),
        world.prices.A,
    )
    link(curve, world, "zero", TODAY)
    terms = [
        {"right": str(rng.choice(["call", "put"])), "strike": spot[TODAY] * rng.uniform(0.8, 1.25)}
        | {"expiry": (pd.Timestamp(LATER) + pd.Timedelta(days=int(rng.integers(1, 900)))).date()}
        | {"dividend_yield": rng.uniform(0, 4)}
        for _ in range(40)
    ]
    theirs = [
        quantlib.Option(curve, spot[TODAY], **t, volatility=rng.uniform(0.15, 0.8)) for t in terms
    ]
    values = np.array([each.value() for each in theirs])
    lots = [
        option(TODAY, asset=f"O{i}", quantity=1, multiplier=1, price=price, volatility="vix", **t)
        for i, (t, price) in enumerate(zip(terms, values, strict=True))
    ]
    book, moves = world.book(lots, quotes="zero"), scenarios(rng)
    day = row(book, TODAY)
    np.testing.assert_allclose(book.values[day, :40], values, atol=1e-9)
    greeks = sensitivities(book, day)[:40]
    deltas = [each.option.delta() * spot[TODAY] / 100 for each in theirs]
    np.testing.assert_allclose(greeks.delta, deltas, atol=1e-6)
    np.testing.assert_allclose(
        greeks.vega, [each.option.vega() / 100 for each in theirs], atol=1e-9
    )
    np.testing.assert_allclose(greeks.dv01, [each.option.rho() / 1e4 for each in theirs], atol=1e-9)
    ours = profits_under(book, day, moves)[:, :40]
    for number, move in moves.iterrows():
        link(curve, world, "zero", TODAY, move.iloc[: len(TENORS)].to_numpy())
        expected = np.array([each.value(move.A, move.vix) for each in theirs]) - values
        np.testing.assert_allclose(ours[number], expected, rtol=0, atol=1e-8)
    link(curve, world, "zero", LATER)
    growth = [series[LATER] / series[TODAY] - 1 for series in (spot, world.factors.vix)]
    aged = [each.value(*growth) for each in theirs]
    np.testing.assert_allclose(book.values[row(book, LATER), :40], aged, rtol=0, atol=1e-8)


def test_a_total_is_the_sum_of_its_positions_and_has_the_same_bits_alone(world):
    strike = world.prices.A[TODAY]
    lots = [
        bond(TODAY, asset=f"N{year}", maturity=f"{year}-05-15", spread="baa")
        for year in (2011, 2030)
    ]
    lots += [option(TODAY, strike=strike, price=6, expiry="2009-09-18", volatility="vix")]
    book = world.book(lots, portfolio={"currency": "EUR"})
    positions, moves = book.held(row(book, TODAY)), book.moves(0, slice(None))
    total = total_profit(positions, moves)
    np.testing.assert_allclose(total, revalue(positions, moves).sum(axis=1), rtol=1e-9, atol=1e-7)
    for rows in (slice(700, 701), slice(3, 40), slice(100, 750)):
        assert list(total_profit(positions, moves[rows])) == list(total[rows])
    assert not total_profit(positions, Moves(np.zeros((2, len(book.history.factors))))).any()
