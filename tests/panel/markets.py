"""Simulated markets for the panel's tests."""

from dataclasses import replace

import numpy as np

from tailset.models.options import Options
from tailset.models.panel.rolling import panel_forecasts
from tailset.models.panel.terms import Market
from tailset.models.panel.timed_returns import ImpliedVolatility, Series

MODELS = ("panel", "panel-range")
TARGETS = ("day1", "day10", "sum10")
TOKYO, LONDON, NEW_YORK = 6, 16, 21


def weekdays(count, start="2010-01-04"):
    return np.busday_offset(np.datetime64(start), np.arange(count))


def closing_at(days, hour):
    return days.astype("M8[s]") + np.timedelta64(hour, "h")


def simulated(count=4, length=800, seed=0, hours=(NEW_YORK,), holidays=0.0):
    """Series with ranges that share a drifting volatility, and an index of that volatility."""
    rng = np.random.default_rng(seed)
    days, volatility = weekdays(length), np.ones(length)
    for day in range(1, length):
        volatility[day] = volatility[day - 1] ** 0.97 * np.exp(0.1 * rng.normal())
    series = []
    for number in range(count):
        is_open = rng.random(length) >= holidays
        scale = (1 + number % 3) * volatility[is_open]
        returns = scale * rng.standard_t(5, len(scale))
        ranges = scale * rng.lognormal(0.6, 0.3, len(scale))
        closes = closing_at(days[is_open], hours[number % len(hours)])
        series.append(Series(days[is_open], closes, returns, ranges))
    return series, ImpliedVolatility(closing_at(days, NEW_YORK), 20 * volatility)


def only(series, keep):
    ranges = None if series.ranges is None else series.ranges[keep]
    return Series(series.days[keep], series.closes[keep], series.returns[keep], ranges)


def plain(returns):
    return Series.at_days_end(weekdays(len(returns)), np.asarray(returns, float))


def forecast(series, implied=None, *, origins=None, models=MODELS, targets=TARGETS, **options):
    origins = origins or [np.arange(len(one.returns)) for one in series]
    settings = replace(Options(targets), **options)
    return panel_forecasts(series, origins, Market.of(series, implied), models, settings)
