"""From a calendar of events to each asset's multipliers, and what to know about that calendar."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from tailset.analysis.returns import Returns, split_series
from tailset.core.arrays import Days, as_days
from tailset.core.findings import Finding
from tailset.market.calendars import Calendar
from tailset.market.returns import choose_calendar
from tailset.models.events.assets import AssetEvents
from tailset.models.events.effects import Effects
from tailset.models.events.marks import Kind, Marks
from tailset.models.events.multipliers import COLUMNS, Multipliers
from tailset.study.sources import Asset

# More than ten trading days, even across a long holiday.
_DAYS_AHEAD = np.timedelta64(45, "D")
# A calendar is believed if its days move so much more than others, by so many standard errors.
_LEAST_SIZE = 1.1
_LEAST_T_STATISTIC = 2.0
# Fewer marked days than these, which are four events, say little about the next.
_FEW_MARKED_DAYS = 8


def study_effects(
    assets: Sequence[Asset], calendar: str, returns: pd.DataFrame, events: pd.DataFrame
) -> Effects:
    """The effects on a study's `assets`. `returns` is dates by assets, and `calendar` the code of
    the study's exchange. `events` has the columns asset ("" for all), date, time and kind."""
    series = split_series(returns[[asset.name for asset in assets]])
    by_asset = dict(iter(events.groupby("asset")))
    listed = {}
    for asset in assets:
        own = series[asset.name]
        if len(own.dates):
            exchange, _ = choose_calendar(asset, own.dates, own.values, calendar)
            rows = [by_asset[key] for key in (asset.name, "") if key in by_asset]
            listed[asset.name] = _asset_events(own, exchange, rows)
    return Effects(listed)


def _asset_events(returns: Returns, exchange: Calendar, rows: list[pd.DataFrame]) -> AssetEvents:
    """`rows` has the asset's own events in one table, and those for all assets in another."""
    sessions, marks = sessions_around(returns.dates, exchange), {}
    for table in rows:
        dates, times = as_days(table["date"]), table["time"].to_numpy(str)
        kinds, shared = table["kind"].to_numpy(str), table["asset"].iloc[0] == ""
        for name in np.unique(kinds).tolist():
            own = kinds == name
            marks[Kind(name, shared)] = Marks.of(sessions, dates[own], times[own])
    return AssetEvents(returns.dates, returns.values, sessions, marks)


def sessions_around(days: Days, exchange: Calendar) -> Days:
    """The exchange's sessions from the first of `days` until well after the last.

    Where they are unknown, every weekday counts; or every day, if the first week has a weekend day.
    """
    first, last = days[0], days[-1] + _DAYS_AHEAD
    assumed = np.arange(first, last + 1)
    if np.is_busday(days[:7]).all():
        assumed = assumed[np.is_busday(assumed)]
    sessions = exchange.sessions(first, last, assumed)
    return np.append(first, sessions[sessions > first])


def multiplier_table(effects: Effects) -> pd.DataFrame:
    """The columns asset, date and COLUMNS, for the days on which any multiplier is above 1."""
    tables = []
    for name, asset in effects.assets.items():
        table = effects.multipliers(name).table
        rows = (table > 1).any(axis=1)
        values = dict(zip(COLUMNS, table[rows].T, strict=True))
        tables.append(pd.DataFrame({"asset": name, "date": asset.days[rows], **values}))
    return pd.concat(tables, ignore_index=True).astype({"asset": str})


def multipliers_from(table: pd.DataFrame, series: Mapping[str, Returns]) -> dict[str, Multipliers]:
    """Each of the `series`' multipliers, from the rows of `multiplier_table`."""
    dates, values = as_days(table["date"]), table[list(COLUMNS)].to_numpy(float)
    by_asset = table.groupby("asset").indices
    multipliers = {}
    for name, returns in series.items():
        multipliers[name] = Multipliers.ones(len(returns.dates))
        if name in by_asset:
            rows = by_asset[name]
            multipliers[name].table[returns.dates.searchsorted(dates[rows])] = values[rows]
    return multipliers


def event_findings(effects: Effects) -> Iterator[Finding]:
    """The kinds of event whose effect is unknown, or does not show in the prices."""
    kinds = sorted({kind for asset in effects.assets.values() for kind in asset.marks})
    for kind in kinds:
        evidence = effects.evidence(kind)
        dates = f"'{kind.name}' dates for all assets" if kind.shared else f"'{kind.name}' dates"
        if evidence.days < _FEW_MARKED_DAYS:
            detail = (
                f"Only {evidence.days} days with a price follow the calendar's {dates}. That is "
                "too few to learn how much prices move then, so the VaR and ES before such an "
                "event may be far too low. Add some years of past dates."
            )
            yield Finding("warning", "events", "events-without-history", detail)
        elif evidence.size < _LEAST_SIZE or evidence.t_statistic < _LEAST_T_STATISTIC:
            detail = (
                f"The calendar's {dates} show no clearly larger moves than other days "
                f"({evidence.size:.2f} times as large, on {evidence.days} days). If the dates are "
                "wrong, the VaR and ES on the true days are too low. Check the dates, the order of "
                "day and month, and the column `time`."
            )
            yield Finding("warning", "events", "events-without-effect", detail)
