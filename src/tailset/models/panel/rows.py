"""All series' days as the rows of one table, and what each target adds to a row."""

from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from tempfile import SpooledTemporaryFile, gettempdir
from typing import IO, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from tailset.core.arrays import Bools, Days, Floats, Ints
from tailset.core.conventions import TARGET_DAYS
from tailset.models.outcomes import outcomes
from tailset.models.panel.names import LEAST_HISTORY
from tailset.models.panel.smoothing import smooth
from tailset.models.panel.terms import (
    LEAST_MOVE,
    NOMINAL_MOVE,
    Market,
    Sizes,
    has_range,
    priors,
    terms_of,
)
from tailset.models.panel.timed_returns import Series

#: However idle a listing has been, it is taken to move on this share of days.
LEAST_MOVING = 0.25
# Ten days' root mean square is usually e^0.15 times the scale of one day's t law.
_USUAL_ROOT_MEAN_SQUARE = float(np.exp(0.15))
_SUM_DAYS = TARGET_DAYS["sum10"]
_REVERSAL_HALF_LIFE, _REVERSAL_POWER, _REVERSAL_PRIOR_DAYS, _LARGEST_REVERSAL = 500, 0.7, 100, 1.5
_MEAN_ABSOLUTE_NORMAL = float(np.sqrt(2 / np.pi))
_MOST_BYTES_IN_MEMORY = 16 << 20
_NEVER = np.iinfo(np.int32).max

#: Numbers of rows, or of days from 1970, in half the memory of the usual types.
Numbers = NDArray[np.int32]


def day_numbers(periods: Days) -> Numbers:
    """The first day of each day, month or year."""
    return periods.astype("M8[D]").astype(np.int32)


@contextmanager
def temporary_file() -> Iterator[IO[bytes]]:
    """For arrays that would take too much memory. A small one never reaches the disk."""
    try:
        with SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY) as file:
            yield file
    except OSError as error:
        # The file has no name, and its disk need not be that of the results.
        error.filename = f"{gettempdir()} (TMPDIR)"
        raise


class Found(NamedTuple):
    """Of all series' origins, one series' after another's: which have a row, and those rows."""

    has_row: Bools
    rows: Numbers


@dataclass(frozen=True)
class Rows:
    """A row for each day that a model can forecast from, one series' after another's.

    For each series, `is_row` marks those of its days and `parts` has their rows. The terms would
    take most of the memory, so they wait in a temporary `file`, `width` to a row. They are in
    single precision; all arithmetic on them is in double.
    """

    series: Collection[Series]
    is_row: list[Bools]
    parts: list[slice]
    days: Numbers
    long_run: Floats
    has_moved: Bools
    file: IO[bytes]
    width: int

    @classmethod
    @contextmanager
    def of(cls, series: Collection[Series], market: Market, with_ranges: bool) -> Iterator[Self]:
        is_row = [
            has_range(one) if with_ranges else np.arange(len(one.days)) >= LEAST_HISTORY - 1
            for one in series
        ]
        edges = np.cumsum([0, *map(np.count_nonzero, is_row)]).tolist()
        parts = [slice(*ends) for ends in pairwise(edges)]
        days, long_run = np.empty(edges[-1], np.int32), np.empty(edges[-1])
        with temporary_file() as file:
            for one, own, part in zip(series, is_row, parts, strict=True):
                if own.any():
                    sizes = Sizes(one.returns)
                    terms = terms_of(one, sizes, market, with_ranges).astype(np.float32)
                    file.write(terms.T[own].tobytes())
                    days[part], long_run[part] = day_numbers(one.days[own]), sizes.long_run[own]
            has_moved = ~np.isnan(long_run)
            long_run[~has_moved] = NOMINAL_MOVE
            width = len(priors(with_ranges, bool(market.implied)))
            yield cls(series, is_row, parts, days, long_run, has_moved, file, width)

    def at(self, origins: Sequence[Ints]) -> Found:
        """The rows of each series' `origins`, which are positions among its own days."""
        served, rows = [], []
        for own, is_row, part in zip(origins, self.is_row, self.parts, strict=True):
            served.append(is_row[own])
            rows.append(part.start - 1 + is_row.cumsum(dtype=np.int32)[own[served[-1]]])
        return Found(np.concatenate(served), np.concatenate(rows))

    def terms_in_order(self, rows: Numbers) -> NDArray[np.float32]:
        """Some distinct `rows` by terms."""
        terms = np.empty((len(rows), self.width), np.float32)
        places = np.full(len(self.days), -1, np.int32)
        places[rows] = np.arange(len(rows), dtype=np.int32)
        for part in self.parts:
            wanted = places[part] >= 0
            terms[places[part][wanted]] = self._terms(part)[wanted]
        return terms

    def relative_scale(self, coefficients: Floats, rows: slice) -> Floats:
        """exp(b'x) of the `rows`. Unlike BLAS, einsum rounds every row alike."""
        sums = np.einsum("rt,t->r", self._terms(rows).astype(float), coefficients)
        return np.asarray(np.exp(sums))

    def _terms(self, rows: slice) -> NDArray[np.float32]:
        row = np.dtype((np.float32, (self.width,)))
        self.file.seek(rows.start * row.itemsize)
        return np.frombuffer(self.file.read((rows.stop - rows.start) * row.itemsize), row)


@dataclass(frozen=True)
class TargetRows:
    """For each row: the `outcome` (NaN until it is known), the move that the regression is
    `fitted` to, the `unit` of the outcome's scale, and the probability that the price is `moving`.

    The model learns only from outcomes that are known and not zero. `known` has the day on which
    each of those became so, and `learned` their rows: by that day, their own, and then by series.
    So the first of them are the same whatever comes later.
    """

    outcome: Floats
    fitted: Floats
    unit: Floats
    moving: Floats
    known: Numbers
    learned: Numbers

    @classmethod
    def of(cls, rows: Rows, target: str) -> Self:
        count, days = len(rows.days), TARGET_DAYS[target]
        outcome, moving, known = np.empty(count), np.ones(count), np.empty_like(rows.days)
        fitted, unit = np.empty((2, count)) if target == "sum10" else (outcome, rows.long_run)
        for series, is_row, part in zip(rows.series, rows.is_row, rows.parts, strict=True):
            returns, own = series.returns, np.flatnonzero(is_row)
            if not len(own):
                continue
            outcome[part] = outcomes(returns, own, target)
            known[part] = day_numbers(series.days.take(own + days, mode="clip"))
            share = Sizes(returns).moving_share()[own].clip(LEAST_MOVING, 1)
            if target == "sum10":
                # Ten squares say far more about the scale than the square of their sum does.
                squares = outcomes(returns**2, own, target)
                fitted[part] = np.sqrt(squares / (days * share)) / _USUAL_ROOT_MEAN_SQUARE
                unit[part] = np.sqrt(days * share) * _reversal(returns)[own] * rows.long_run[part]
            else:
                moving[part] = share
        usable = rows.has_moved & (np.abs(fitted) > LEAST_MOVE)
        known[~usable] = _NEVER
        learned = np.lexsort((rows.days, known))[: np.count_nonzero(usable)]
        return cls(outcome, fitted, unit, moving, known, learned.astype(np.int32))

    def known_before(self, periods: Days) -> Ints:
        """How many of `learned` were known before each month or year."""
        days = day_numbers(periods).tolist()
        return np.array([bisect_left(self.learned, day, key=self.known.item) for day in days], int)

    def learned_in(self, part: slice) -> Ints:
        """One series' rows among `learned`."""
        return np.asarray(part.start + np.flatnonzero(self.known[part] != _NEVER))


def _reversal(returns: Floats) -> Floats:
    """How large the series' ten-day sums have been beside those of independent days, shrunk to 1.

    It is below 1 where prices bounce between bid and ask, and above 1 where they trend.
    """
    padded = np.append(np.full(_SUM_DAYS, np.nan), returns)
    before = np.arange(len(returns))
    sums = smooth(np.abs(outcomes(padded, before, "sum10")), _REVERSAL_HALF_LIFE)
    roots = smooth(np.sqrt(outcomes(padded**2, before, "sum10")), _REVERSAL_HALF_LIFE)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.log(sums / roots / _MEAN_ABSOLUTE_NORMAL)
    ratio = np.nan_to_num(ratio.clip(-_LARGEST_REVERSAL, _LARGEST_REVERSAL))
    seen = before + 1
    return np.asarray(np.exp(_REVERSAL_POWER * seen / (seen + _REVERSAL_PRIOR_DAYS) * ratio))
