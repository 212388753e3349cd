"""From a study's tables to the series that the panel models read, each with its closing times."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailset.core.arrays import Bools, Days, Floats, as_days
from tailset.core.errors import DataError, StudyError
from tailset.market.calendars import calendar
from tailset.market.ranges import MINUTES_IN_DAY, closing_minutes
from tailset.models.events.multipliers import Multipliers
from tailset.models.panel.adjustment import Adjustment, adjustment_of
from tailset.models.panel.rows import day_numbers
from tailset.models.panel.terms import Market
from tailset.models.panel.timed_returns import ImpliedVolatility, Series
from tailset.study.schema import Study

# The owner of implied volatility's rows in the history. The assets follow it.
_IMPLIED = 0


class _ClosingSeconds(NamedTuple):
    """The history's `days`, and each close's time of day (owners, days); 0 where there is none."""

    days: NDArray[np.int32]
    seconds: NDArray[np.int32]


class _Assets(Mapping[str, Series]):
    """Each series is taken from the history when it is asked for, so that it is held only once."""

    def __init__(self, history: NDArray[np.void], rows: dict[str, NDArray[np.int32]]) -> None:
        self._history, self._rows = history, rows

    def __getitem__(self, name: str) -> Series:
        return _series(self._history.take(self._rows[name]))

    def __contains__(self, name: object) -> bool:
        return name in self._rows

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)


class _History:
    """The table of all series' days, while it is filled with one series after another."""

    def __init__(self, rows: int, assets: int, with_ranges: bool) -> None:
        owner_type = np.promote_types(np.uint16, np.min_scalar_type(assets))
        fields = [("day", "i4"), ("seconds", "i4"), ("owner", owner_type), ("value", "f8")]
        if with_ranges:
            fields.append(("range", "f8"))
        self._table, self._filled, self._with_ranges = np.empty(rows, fields), 0, with_ranges

    def add(self, owner: int, series: Series) -> None:
        rows = self._table[self._filled : self._filled + len(series.days)]
        rows["day"] = series.days.astype(int)
        rows["seconds"] = (series.closes - series.days).astype("m8[s]")
        rows["owner"], rows["value"] = owner, series.returns
        if self._with_ranges:
            rows["range"] = np.nan if series.ranges is None else series.ranges
        self._filled += len(rows)

    def by_date(self) -> NDArray[np.void]:
        return self._table.take(np.argsort(self._table["day"], kind="stable"))


@dataclass(frozen=True)
class PanelInputs:
    """The `assets` by their first day and then by name, so that neither their order in a study nor
    a later listing moves a bit.

    `history` is everything as one table in order of date, so that its first rows are the past.
    With events or a mean, it holds each asset's shocks, and `adjustments` lead back to its returns.
    """

    history: NDArray[np.void]
    assets: Mapping[str, Series]
    implied: ImpliedVolatility | None
    adjustments: Mapping[str, Adjustment] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        returns: pd.DataFrame,
        ranges: pd.DataFrame | None = None,
        closing_times: pd.DataFrame | None = None,
        implied: ImpliedVolatility | None = None,
        multipliers: Mapping[str, Multipliers] | None = None,
        mean: str = "zero",
    ) -> Self:
        """The tables are dates by assets: percent log returns, 100 ln(high / low), and minutes from
        midnight UTC. A close whose time is missing counts as the last of its day. `multipliers`
        has all the assets or none, and `mean` is the study's `forecasting.mean`."""
        dates, known = as_days(returns.index), returns.notna().to_numpy()
        listed = np.flatnonzero(known.any(axis=0))
        order = sorted(listed, key=lambda at: (known[:, at].argmax(), str(returns.columns[at])))
        names = [returns.columns[at] for at in order]
        ranges, times = _on_dates(ranges, returns.index), _on_dates(closing_times, returns.index)
        count = int(np.count_nonzero(known)) + (len(implied.closes) if implied else 0)
        history = _History(count, len(names), with_ranges=len(ranges.columns) > 0)
        if implied:
            days = (implied.closes - np.timedelta64(1, "s")).astype("M8[D]")
            history.add(_IMPLIED, Series(days, implied.closes, implied.levels))
        adjustments = {}
        for owner, (column, name) in enumerate(zip(order, names, strict=True), _IMPLIED + 1):
            rows = known[:, column]
            days, values = dates[rows], returns[name].to_numpy(float)[rows]
            own_ranges = _column(ranges, name, rows)
            if adjustment := adjustment_of(values, (multipliers or {}).get(name), mean):
                adjustments[name], values = adjustment, adjustment.shocks()
                own_ranges = None if own_ranges is None else adjustment.without_events(own_ranges)
            closes = closes_at(days, _column(times, name, rows))
            history.add(owner, Series(days, closes, values, own_ranges))
        inputs = cls.from_history(history.by_date(), bool(implied), names)
        return replace(inputs, adjustments=adjustments)

    @classmethod
    def from_history(
        cls, history: NDArray[np.void], with_implied: bool, names: Iterable[str] | None = None
    ) -> Self:
        """The inputs that the first rows of a `history` hold; without `names`, numbered from 0."""
        by_owner = np.argsort(history["owner"], kind="stable").astype(np.int32)
        implied_rows, *rows = np.split(by_owner, np.bincount(history["owner"]).cumsum()[:-1])
        names = map(str, range(len(rows))) if names is None else names
        levels = _series(history.take(implied_rows))
        implied = ImpliedVolatility(levels.closes, levels.returns) if with_implied else None
        return cls(history, _Assets(history, dict(zip(names, rows, strict=True))), implied)

    @cached_property
    def market(self) -> Market:
        return Market.of(self.assets.values(), self.implied)

    def spans_to(self, days: Days) -> NDArray[np.int32]:
        """For each of `days`, the span of the history's rows up to and including it."""
        spans = np.zeros((len(days), 2), np.int32)
        spans[:, 1] = self.history["day"].searchsorted(day_numbers(days), side="right")
        return spans

    def last_closes(self, days: Days, held: Collection[str]) -> Days:
        """When the last of the `held` assets to trade closes on each of `days`; 00:00 if none."""
        chosen = np.array([False, *(name in held for name in self.assets)])
        all_days, seconds = self._closing_seconds
        latest = np.append(seconds[chosen].max(axis=0, initial=0), 0)
        places = pd.Index(all_days).get_indexer(days.astype(int))
        return np.asarray(days.astype("M8[s]") + latest[places].astype("m8[s]"))

    @cached_property
    def _closing_seconds(self) -> _ClosingSeconds:
        column, days = pd.factorize(self.history["day"])
        seconds = np.zeros((len(self.assets) + 1, len(days)), np.int32)
        seconds[self.history["owner"], column] = self.history["seconds"]
        return _ClosingSeconds(days, seconds)


def _on_dates(table: pd.DataFrame | None, dates: pd.Index) -> pd.DataFrame:
    return pd.DataFrame() if table is None else table.reindex(dates)


def _column(table: pd.DataFrame, name: str, rows: Bools) -> Floats | None:
    return table[name].to_numpy(float)[rows] if name in table else None


def _series(rows: NDArray[Any]) -> Series:
    days = rows["day"].astype("M8[D]")
    closes = (rows["day"] * np.int64(60 * MINUTES_IN_DAY) + rows["seconds"]).view("M8[s]")
    ranged = "range" in (rows.dtype.names or ()) and not np.isnan(rows["range"]).all()
    return Series(days, closes, rows["value"].copy(), rows["range"].copy() if ranged else None)


def closes_at(days: Days, minutes: Floats | None) -> Days:
    """The times of closes that come `minutes` after midnight UTC; the day's end where unknown."""
    known = np.nan_to_num(np.nan if minutes is None else minutes, nan=MINUTES_IN_DAY)
    return np.asarray(days.astype("M8[s]") + np.asarray(60 * known).astype("m8[s]"))


def implied_volatility(study: Study, factors: pd.DataFrame) -> ImpliedVolatility | None:
    """The factor that `panel.implied_volatility` names, each value at the close that publishes it.

    `factors` has the columns factor, date, value and frequency.
    """
    name = study.panel.implied_volatility
    if name is None:
        return None
    factor = next(factor for factor in study.factors if factor.name == name)
    rows = factors[factors["factor"] == name]
    if (rows["frequency"] != "daily").any():
        raise StudyError(
            f"panel.implied_volatility: '{name}' is {rows['frequency'].iloc[0]}. Name a daily "
            "factor, or remove the key."
        )
    dates, levels = as_days(rows["date"]), rows["value"].to_numpy(float)
    if (levels <= 0).any():
        at = np.argmax(levels <= 0)
        raise DataError(
            f"panel.implied_volatility: '{name}' is {levels[at]:g} on {dates[at]}, but a "
            "volatility is positive. Correct or remove that value, or name another factor."
        )
    days = dates + factor.lag_days
    exchange = calendar(study.panel.implied_volatility_calendar)
    closes = closes_at(days, closing_minutes(exchange, days))
    return ImpliedVolatility(closes, 1 / levels if factor.invert else levels)
