"""A dated book as return series: one for each run of origins that hold the very same positions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from tailset.analysis.origins import origins_of
from tailset.analysis.returns import Returns
from tailset.core.arrays import Bools, Ints
from tailset.study.schema import Study
from tailset.valuation.book import DatedBook
from tailset.valuation.book_returns import log_returns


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


def versions_of(book: DatedBook, days: Ints, study: Study, ahead: int) -> Iterator[Version]:
    """The versions that can be forecast on any of `days`, each with `ahead` returns after them."""
    for run in book.versions(days):
        if not book.exposures[run[0]].any():
            continue
        reach = ahead
        while True:
            values = log_returns(book, run[0], slice(run[-1] + 1 + reach))
            rows = np.flatnonzero(~np.isnan(values))
            if (rows > run[-1]).sum() >= ahead or len(values) == len(book.days):
                break
            reach *= 2
        returns = Returns(book.days[rows], values[rows])
        possible = origins_of(returns, study)
        origins = possible.forecast[np.isin(rows[possible.forecast], run)]
        if len(origins):
            yield Version(run[0], rows, returns, origins, np.isin(origins, possible.rolling))
