"""A dated book as return series: one for each run of origins that hold the very same positions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tailset.analysis.books.events import BookEvents
from tailset.analysis.books.outcomes import following, log_returns, preceding
from tailset.analysis.books.reuse import by_day
from tailset.analysis.end_to_end import EndToEnd
from tailset.analysis.origins import origins_of
from tailset.analysis.returns import Returns
from tailset.core.arrays import Bools, Floats, Ints
from tailset.core.monthly import Reuse, afresh
from tailset.models.events.multipliers import Multipliers
from tailset.study.schema import Study
from tailset.valuation.book import DatedBook

_MOST_DAYS_IN_YEAR = 366


@dataclass(frozen=True)
class Version:
    """The book of `day` on the `rows` of the calendar on which it has a return.

    `origins` are positions in `returns`. Those marked `rolling` have history for every model.
    There are `multipliers` if events or weekends affect any price that the book ever holds.
    """

    day: int
    rows: Ints
    returns: Returns
    origins: Ints
    rolling: Bools
    multipliers: Multipliers | None


@dataclass(frozen=True)
class Versions:
    """Several versions as one `series`, with their `rows`, `rolling` and `multipliers` to match."""

    each: Sequence[Version]
    series: EndToEnd
    rows: Ints
    rolling: Bools
    multipliers: Multipliers | None

    @classmethod
    def of(cls, versions: Sequence[Version], gap: int) -> Self:
        returns, origins = [one.returns for one in versions], [one.origins for one in versions]
        series = EndToEnd.of(returns, origins, gap)
        tables = [one.multipliers.table for one in versions if one.multipliers]
        return cls(
            versions,
            series,
            series.join([one.rows for one in versions]),
            np.concatenate([one.rolling for one in versions]),
            Multipliers(series.join(tables)) if tables else None,
        )

    @property
    def origin_days(self) -> Ints:
        """The origins as rows of the calendar."""
        return self.rows[self.series.origins]


def versions_of(
    events: BookEvents, days: Ints, study: Study, ahead: int, reuse: Reuse = afresh
) -> Iterator[Version]:
    """The versions of `events.book` that can be forecast on any of `days`, each with `ahead`
    returns after them."""
    book = events.book
    runs = [run for run in book.versions(days) if book.exposures[run[0]].any()]
    last_days = np.array([run[-1] for run in runs], int)
    for run, values in zip(runs, _returns_around(book, last_days, ahead, reuse), strict=True):
        rows = np.flatnonzero(~np.isnan(values))
        rows = rows[: rows.searchsorted(run[-1], side="right") + ahead]
        returns = Returns(book.days[rows], values[rows])
        possible = origins_of(returns, study)
        origins = possible.forecast[np.isin(rows[possible.forecast], run)]
        if not len(origins):
            continue
        multipliers = None
        if events.assets:
            multipliers = events.variance(run[-1], values).multipliers().take(rows)
        rolling = np.isin(origins, possible.rolling)
        yield Version(run[0], rows, returns, origins, rolling, multipliers)


def _returns_around(book: DatedBook, days: Ints, ahead: int, reuse: Reuse) -> Iterator[Floats]:
    """For each of the `days`, its book's returns from the calendar's first row on, and NaN where it
    has none. They run on for `ahead` returns after that day, if the data does."""
    dated = days[days >= book.pro_forma]
    if len(dated):
        # Stored rows must keep their width from night to night, so it is that of whole years.
        first_year, last_year = book.days[dated[[0, -1]]].astype("M8[Y]")
        rows_before = int(book.days.searchsorted(first_year.astype("M8[D]")))
        width = rows_before + _MOST_DAYS_IN_YEAR * (int((last_year - first_year).astype(int)) + 1)
        before = by_day(reuse, "series", preceding, book, dated, width)
        after = by_day(reuse, "outcomes", following, book, dated, 2 * ahead, True, ahead=2 * ahead)
    for day in days:
        if day >= book.pro_forma:
            place = dated.searchsorted(day)
            values = np.append(before[place, : day + 1], after[place])[: len(book.days)]
        else:
            values = log_returns(book, day, slice(day + 1 + 2 * ahead))
        if np.isfinite(values[day + 1 :]).sum() < ahead and len(values) < len(book.days):
            values = log_returns(book, day, slice(None))
        yield values
