"""Simulated stocks that jump when they report."""

import numpy as np
import pandas as pd

from tailset.analysis.events import study_effects
from tailset.market.calendars import calendar
from tailset.study.sources import Asset

JUMP = 4.0


def trading_days(count, first="2012-01-03"):
    days = calendar("XNYS").days
    return pd.DatetimeIndex(days[days >= np.datetime64(first)][:count], name="date").as_unit("us")


def reporting_stocks(count=4, length=900, every=21, time="before", seed=0):
    """Normal returns with a volatility of 1, or JUMP on the days of news; and the calendar, which
    runs 30 days beyond them."""
    rng, days = np.random.default_rng(seed), trading_days(length + 30)
    returns, events = {}, []
    for number in range(count):
        rows = np.arange(30 + 3 * number, length + 29, every)
        volatility = np.ones(len(days))
        volatility[rows + (time == "after")] = JUMP
        returns[f"S{number}"] = (volatility * rng.normal(size=len(days)))[:length]
        events.append(calendar_of(f"S{number}", days[rows], time))
    return pd.DataFrame(returns, days[:length]), pd.concat(events, ignore_index=True)


def calendar_of(asset, dates, time="", kind="earnings"):
    columns = {"asset": asset, "date": pd.DatetimeIndex(dates), "time": time, "kind": kind}
    return pd.DataFrame(columns)


def effects_of(returns, events):
    return study_effects([Asset(name=name) for name in returns], "XNYS", returns, events)
