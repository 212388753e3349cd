from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tailset.models.options import NO_RANGE, OK, TOO_SHORT, UNMOVED, Options
from tailset.models.outcomes import outcomes
from tailset.models.panel.rolling import panel_forecasts
from tailset.models.panel.tail import Tail, stretch
from tailset.models.panel.terms import Market
from tailset.models.panel.timed_returns import ImpliedVolatility
from tests.panel.markets import (
    LONDON,
    NEW_YORK,
    TARGETS,
    TOKYO,
    closing_at,
    forecast,
    only,
    plain,
    simulated,
)

#: All quantities but `pit`, which needs the outcome.
AHEAD = slice(4)


@pytest.fixture(scope="module")
def world():
    """Three exchanges with their own holidays, and an asset that lists in the third year."""
    series, implied = simulated(5, 800, hours=(TOKYO, LONDON, NEW_YORK), holidays=0.04)
    series[1] = only(series[1], slice(600, None))
    return series, implied, forecast(series, implied)


def assert_sound(values):
    var, es, var99, volatility, pit = np.moveaxis(values, 1, 0)
    assert np.isfinite(values[:, AHEAD]).all()
    assert ((es <= var) & (var < 0) & (var99 < 0) & (volatility > 0)).all()
    assert not ((pit < 0) | (pit > 1)).any()


@pytest.mark.parametrize("day", ["2010-03-15", "2010-12-31", "2012-01-02", "2012-08-15"])
@pytest.mark.parametrize("hour", [TOKYO, NEW_YORK])
def test_nothing_after_a_close_changes_a_bit_up_to_it(world, day, hour):
    series, implied, before = world
    now = closing_at(np.array([day], "M8[D]"), hour)[0]
    known, past = [one.closes <= now for one in series], implied.closes <= now
    changed = [
        replace(
            one,
            returns=np.where(seen, one.returns, 1 - 3 * one.returns),
            ranges=np.where(seen, one.ranges, 5 * one.ranges),
        )
        for one, seen in zip(series, known, strict=True)
    ]
    after = forecast(changed, replace(implied, levels=np.where(past, implied.levels, 80)))
    listed = [number for number, seen in enumerate(known) if seen.any()]
    cut = forecast(
        [only(series[number], known[number]) for number in listed],
        ImpliedVolatility(implied.closes[past], implied.levels[past]),
    )
    for number, short in zip(listed, cut.values, strict=True):
        expected = before.values[number][:, AHEAD][:, :, known[number]]
        np.testing.assert_array_equal(after.values[number][:, AHEAD][:, :, known[number]], expected)
        np.testing.assert_array_equal(short[:, AHEAD], expected)


def test_a_later_close_sees_an_earlier_one_of_the_same_day(world):
    series, implied, before = world
    tokyo, new_york = series[0], series[2]
    day = np.intersect1d(tokyo.days, new_york.days)[500]
    crash = replace(tokyo, returns=np.where(tokyo.days == day, -15, tokyo.returns))
    after, at = forecast([crash, *series[1:]], implied), new_york.days.searchsorted(day)
    assert after.values[2][0, 0, at, 0] < before.values[2][0, 0, at, 0]


def test_no_bit_depends_on_which_origins_models_or_targets_are_asked_for(world):
    series, implied, whole = world
    origins = [np.array([70, len(one.returns) - 30]) for one in series]
    origins[3] = origins[3][:0]
    part = forecast(series, implied, origins=origins, models=["panel-range"], targets=("sum10",))
    for own, values, expected in zip(origins, part.values, whole.values, strict=True):
        np.testing.assert_array_equal(values, expected[2:, :, own, 1:])


def test_forecasts_begin_with_the_40th_return(world):
    for values in world[2].values:
        assert np.isnan(values[:, :, :39]).all()
        assert_sound(values[:, :, 39:])


def test_a_series_of_under_40_returns_has_no_forecast():
    assert np.isnan(forecast([plain(np.ones(39))]).values[0]).all()


@settings(max_examples=25)
@given(
    seed=st.integers(0, 1000),
    length=st.sampled_from([40, 41, 300, 600]),
    size=st.sampled_from([1e-3, 1, 30]),
    idle=st.sampled_from([0, 0.5, 0.99, 1]),
    drift=st.sampled_from([0, 50, -50]),
    nu=st.sampled_from([1, 30]),
    level=st.sampled_from([0.005, 0.025, 0.05]),
)
def test_any_one_series_has_sound_forecasts(seed, length, size, idle, drift, nu, level):
    rng = np.random.default_rng(seed)
    returns = size * (drift + rng.standard_t(nu, length)) * (rng.random(length) >= idle)
    assert_sound(forecast([plain(returns)], level=level).values[0][:, :, 39:])


def test_a_price_that_has_never_moved_is_marked():
    status = forecast([plain([0] * 50 + [1, -1] * 5)]).status[0]
    assert (status[:39] == TOO_SHORT).all()
    assert (status[39:50] == UNMOVED).all()
    assert (status[50:] == [OK, NO_RANGE]).all()


def test_panel_range_is_panel_wherever_it_has_no_range():
    series, _ = simulated(3, 400)
    series[0] = replace(series[0], ranges=None)
    series[1].ranges[[100, 300]] = np.nan, 0
    result = forecast(series)
    fell_back = [np.flatnonzero(status[39:, 1] == NO_RANGE) + 39 for status in result.status]
    assert [list(days) for days in fell_back] == [list(range(39, 400)), [100, 300], []]
    for values, status in zip(result.values, result.status, strict=True):
        same = (values[:, 1, 39:, 0] == values[:, 1, 39:, 1]).all(axis=0)
        np.testing.assert_array_equal(same, status[39:, 1] == NO_RANGE)


def test_forecasts_follow_the_unit_of_a_series():
    series, _ = simulated(2, 400)
    halved = replace(series[0], returns=series[0].returns / 2, ranges=series[0].ranges / 2)
    before, after = forecast(series).values, forecast([halved, series[1]]).values
    np.testing.assert_allclose(after[0][:, AHEAD], before[0][:, AHEAD] / 2, rtol=1e-9)
    np.testing.assert_allclose(after[1], before[1], rtol=1e-9)


def test_simulated_markets_are_breached_as_often_as_promised():
    """Half the listings stand still on 60% of days."""
    series, _ = simulated(30, 2000, seed=4)
    rng = np.random.default_rng(5)
    for one in series[15:]:
        one.returns[rng.random(2000) < 0.6] = 0
    values, origins = forecast(series, models=["panel"]).values, np.arange(500, 1990)
    for number, target in enumerate(TARGETS):
        for group in (slice(15), slice(15, None)):
            realised = np.array([outcomes(one.returns, origins, target) for one in series[group]])
            var, es, var99, volatility, pit = np.stack(
                [own[number, :, origins, 0].T for own in values[group]], axis=1
            )
            breached = realised <= var
            np.testing.assert_array_equal(pit <= 0.025, breached)
            assert (realised / es)[breached].mean() == pytest.approx(1, abs=0.08)
            assert breached.mean() == pytest.approx(0.025, abs=0.005)
            assert (realised <= var99).mean() == pytest.approx(0.01, abs=0.003)
            assert np.std(realised / volatility) == pytest.approx(1, abs=0.08)


def test_a_portfolio_is_fitted_alone_and_sees_the_market(world):
    assets, implied, together = world
    book = replace(assets[2], ranges=None)
    alone = panel_forecasts(
        [book], [np.array([700])], Market.of(assets, implied), ["panel"], Options()
    )
    assert_sound(alone.values[0])
    assert alone.values[0][0, 0, 0, 0] == pytest.approx(together.values[2][0, 0, 700, 0], rel=0.25)
    assert alone.values[0][0, 0, 0, 0] != forecast([book], implied).values[0][0, 0, 700, 0]


@pytest.mark.parametrize(
    ("residuals", "law"),
    [
        (np.array([]), stats.t(4, scale=0.9)),
        (stats.norm.ppf(np.arange(1, 200_000) / 200_000), stats.norm()),
    ],
)
@pytest.mark.parametrize("moving", [1, 0.5])
def test_the_tail_matches_scipys_integrals(residuals, law, moving):
    one = np.ones(1)
    found = Tail.of(residuals, 1).forecast(2 * one, moving * one, -3 * one, 0.025)[:, 0]
    var = law.ppf(0.025 / moving)
    es = law.expect(ub=var, conditional=True)
    sizes = var, es, law.ppf(0.01 / moving), np.sqrt(moving) * law.std()
    np.testing.assert_allclose(found, [*(2 * np.array(sizes)), moving * law.cdf(-1.5)], rtol=2e-3)


def test_a_series_own_quantile_counts_by_its_number_of_residuals():
    own = np.random.default_rng(6).normal(0, 2, 500)
    quantile = np.quantile(own, 0.025, method="weibull")
    assert -2 * stretch(own, -2, 0.025, 1500) == pytest.approx(0.25 * quantile + 0.75 * -2)
    assert stretch(own[:38], -2, 0.025, 1500) == 1
