"""A study's assets, calendar and dates, chosen from a price file alone."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from typing import Any

import numpy as np

from tailset.core.arrays import Days
from tailset.core.errors import DataError
from tailset.market.calendars import calendar, infer_calendar
from tailset.market.planning import price_settings
from tailset.market.price_files import read_series
from tailset.market.quality import judge_frequency
from tailset.market.returns import log_steps
from tailset.study.schema import Study

_YEAR, _QUARTER = 252, 63
#: Whole years of evaluation before the one in which the data ends.
_EVALUATED_YEARS = 3
_SHORTEST_STRESS = 20
#: The calendar is the one that most of so many of the longest series keep to.
_VOTERS = 25


def settings_from_data(study: Study, until: date | None = None) -> dict[str, Any]:
    """The settings assets, calendar, testing_start, evaluation and, for a short file, stress.days.

    A year of returns comes before the testing window, which is at least two years long. A file of
    under four years is split in about half instead.
    """
    prices, last = price_settings(study), np.datetime64(until or date.max)
    assert prices.path is not None
    read = {found.name: found.quotes for found in read_series(prices.path, prices)}
    series = [quotes.where(quotes.days <= last) for quotes in read.values()]
    # A series that is not daily is set aside, so it has no say in the dates.
    daily = [quotes for quotes in series if judge_frequency(quotes.days) == "daily"]
    if not daily and (usual := _commonest(judge_frequency(quotes.days) for quotes in series)):
        raise DataError(f"{prices.path}: its prices are {usual}. A forecast needs daily prices.")
    daily.sort(key=lambda quotes: -len(quotes.days))
    days = np.unique(np.concatenate([quotes.days for quotes in daily or series]))
    code = study.calendar
    if len(days) > 2 * _SHORTEST_STRESS:
        votes = [
            infer_calendar(each.days, log_steps(each.values), code) for each in daily[:_VOTERS]
        ]
        code = _commonest(votes) or code
        days = calendar(code).sessions(days[0], days[-1], days)
    if len(days) <= 2 * _SHORTEST_STRESS:
        span = f" up to {until}" if until else ""
        raise DataError(
            f"{prices.path}: {len(days)} days of prices{span} are too few for a forecast. Give at "
            f"least {2 * _SHORTEST_STRESS + 1}, and if you can, several years."
        )
    return {"assets": list(read), "calendar": code, **_dates(days, study.testing_start)}


def _commonest(choices: Iterable[str | None]) -> str | None:
    counts = Counter(filter(None, choices))
    return max(counts, key=counts.__getitem__, default=None)


def _dates(days: Days, usual_start: date) -> dict[str, Any]:
    """They move in long steps, so that tomorrow's file nearly always gives the same study."""
    if len(days) < 4 * _YEAR:
        half = max(len(days) // 2 // _QUARTER * _QUARTER, _SHORTEST_STRESS)
        settings: dict[str, Any] = {
            "testing_start": str(days[0]),
            "evaluation": {"start": str(days[half])},
        }
        if half < _YEAR:
            settings["stress"] = {"days": max(half // 2, _SHORTEST_STRESS)}
        return settings
    first = max(_YEAR, int(days.searchsorted(np.datetime64(usual_start))))
    if first + 3 * _YEAR > len(days):
        first = _YEAR
    recent = (days[-1].astype("M8[Y]") - _EVALUATED_YEARS).astype("M8[D]")
    start = max(days[first + 2 * _YEAR], recent)
    return {"testing_start": str(days[first]), "evaluation": {"start": str(start)}}
