"""A dated book as return series: one for each run of origins that hold the very same positions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tailset.analysis.books.outcomes import following, log_returns, preceding
from tailset.analysis.books.reuse import by_day
from tailset.analysis.origins import origins_of
from tailset.analysis.returns import Returns
from tailset.core.arrays import Bools, Ints
from tailset.core.monthly import Reuse, afresh
from tailset.study.schema import Study
from tailset.valuation.book import DatedBook


@dataclass(frozen=True)
class Version:
    """The book of `day` on the `rows` of the calendar on which it has a return.

    `origins` are positions in `returns`. Those marked `rolling` have history for every model.
    """

    day: int
    rows: Ints
    returns: Returns
    origins: Ints
    rolling: Bools


@dataclass(frozen=True)
class EndToEnd:
    """Several versions as one array, each followed by NaN so that no outcome runs into the next.

    For each of the `origins`, `starts` has the position at which its own version begins.
    """

    rows: Ints
    returns: Returns
    origins: Ints
    starts: Ints
    rolling: Bools

    @classmethod
    def of(cls, versions: Sequence[Version], gap: int) -> Self:
        starts = np.cumsum([0, *(len(each.rows) + gap for each in versions)])[:-1]
        rows = np.concatenate([np.pad(each.rows, (0, gap), "edge") for each in versions])
        dates = np.concatenate([np.pad(each.returns.dates, (0, gap), "edge") for each in versions])
        padding = np.full(gap, np.nan)
        values = np.concatenate(
            [part for each in versions for part in (each.returns.values, padding)]
        )
        starts = np.repeat(starts, [len(each.origins) for each in versions])
        origins = starts + np.concatenate([each.origins for each in versions])
        rolling = np.concatenate([each.rolling for each in versions])
        return cls(rows, Returns(dates, values), origins, starts, rolling)


def versions_of(
    book: DatedBook, days: Ints, study: Study, ahead: int, reuse: Reuse = afresh
) -> Iterator[Version]:
    """The versions that can be forecast on any of `days`, each with `ahead` returns after them."""
    runs = [run for run in book.versions(days) if book.exposures[run[0]].any()]
    dated = np.array([run[-1] for run in runs if run[-1] >= book.pro_forma], int)
    if len(dated):
        # Stored rows must keep their width from night to night, so it is that of whole years.
        year_ends = book.days[dated[[0, -1]]].astype("M8[Y]") + np.array([0, 1])
        year_start = int(book.days.searchsorted(year_ends[0].astype("M8[D]")))
        width = year_start + 366 * int(np.diff(year_ends).astype(int)[0])
        before = by_day(reuse, "series", preceding, book, dated, width)
        after = by_day(reuse, "outcomes", following, book, dated, 2 * ahead, True, ahead=2 * ahead)
    for run in runs:
        day = run[-1]
        if day >= book.pro_forma:
            place = dated.searchsorted(day)
            values = np.append(before[place, : day + 1], after[place])[: len(book.days)]
        else:
            values = log_returns(book, day, slice(day + 1 + 2 * ahead))
        if np.isfinite(values[day + 1 :]).sum() < ahead and len(values) < len(book.days):
            values = log_returns(book, day, slice(None))
        rows = np.flatnonzero(~np.isnan(values))
        rows = rows[: rows.searchsorted(day, side="right") + ahead]
        returns = Returns(book.days[rows], values[rows])
        possible = origins_of(returns, study)
        origins = possible.forecast[np.isin(rows[possible.forecast], run)]
        if len(origins):
            yield Version(run[0], rows, returns, origins, np.isin(origins, possible.rolling))
