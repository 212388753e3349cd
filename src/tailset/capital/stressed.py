"""Basel's stressed ES and the capital requirement IMCC, day by day (MAR33.5-15)."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from tailset.arrays import Bools, Floats, Ints
from tailset.capital.book import Book, held
from tailset.capital.cascade import Cascade, ten_day_changes

_FIGURES = (
    "search_start",
    "stress_end",
    "current_es",
    "reduced_current_es",
    "reduced_stressed_es",
    "stressed_es",
    "undiversified_es",
    "imcc",
    "borrowed_stress",
)


class StressedEs:
    """The figures of one book. Days are row numbers of `returns`; none looks at a later row.

    `full`, `reduced` and `young` say for each day and position whether it is held, whether it has
    scenarios for the whole search, and whether it is held but lacks some of the current window's.
    """

    def __init__(
        self, book: Book, returns: Floats, *, search_from: int, window: int, diversified: float
    ) -> None:
        changes = ten_day_changes(returns)
        day = np.arange(len(returns))
        unbroken_since = np.maximum.accumulate(np.isnan(changes) * (day[:, None] + 1), axis=0)
        window_start = day - window + 1
        self.full = held(returns) & (book.values != 0)
        longest_history = np.where(self.full, unbroken_since, len(day)).min(axis=1)
        self._search_start = np.maximum(np.minimum(search_from, window_start), longest_history)
        self._possible = self._search_start <= window_start
        self.reduced = self.full & (unbroken_since <= self._search_start[:, None])
        self.young = self.full & (unbroken_since > window_start[:, None])
        self._cascade = Cascade(book, np.nan_to_num(changes), window)
        self._classes = [book.classes == name for name in np.unique(book.classes)]
        self._diversified = diversified

    def figures(self, first: int, last: int) -> pd.DataFrame:
        """A row per day, NaN while no position has a whole window of scenarios."""
        days = np.arange(first, last + 1)
        state = np.column_stack([self.full, self.reduced, self._search_start, self._possible])
        changed = np.flatnonzero(np.diff(state[days], axis=0).any(axis=1)) + 1
        table = np.full((len(days), len(_FIGURES)), np.nan)
        for start, stop in pairwise([0, *changed, len(days)]):
            if self._possible[days[start]]:
                table[start:stop] = self._figures(days[start:stop])
        return pd.DataFrame(table, index=days, columns=_FIGURES)

    def contributions(self, day: int) -> pd.DataFrame:
        """Each position's Euler share of current_es, stressed_es and imcc."""
        columns = ["current_es", "stressed_es", "imcc"]
        if not self._possible[day]:
            return pd.DataFrame(np.nan, index=range(self.full.shape[1]), columns=columns)
        stress_end = int(self._stress_ends(np.array([day]))[0])

        def shares(members: Bools) -> _Measures:
            full, reduced = self.full[day] & members, self.reduced[day] & members
            of = self._cascade.contributions
            return _Measures(of(full, day), of(reduced, day), of(reduced, stress_end))

        whole = shares(self.full[day])
        stressed = _stressed_shares(whole, whole)
        by_class = sum(_stressed_shares(shares(members), whole) for members in self._classes)
        figures = (whole.current, stressed, self._imcc(stressed, np.asarray(by_class)))
        return pd.DataFrame(dict(zip(columns, figures, strict=True))) + 0.0

    def _figures(self, days: Ints) -> Floats:
        """For consecutive days on which the same positions are held and in the reduced set."""
        stress_ends = self._stress_ends(days)

        def measures(members: Bools) -> _Measures:
            full, reduced = self.full[days[0]] & members, self.reduced[days[0]] & members
            of = self._cascade.es
            return _Measures(of(full, days), of(reduced, days), of(reduced, stress_ends))

        whole = measures(self.full[days[0]])
        classes = [measures(members) for members in self._classes]
        stressed = _stressed(whole, whole)
        by_class = np.asarray(sum(_stressed(each, whole) for each in classes))
        borrowed = [(each.reduced == 0) & (each.current > 0) for each in (whole, *classes)]
        return np.column_stack(
            [
                self._search_start[days],
                stress_ends,
                whole.current,
                whole.reduced,
                whole.stress,
                stressed,
                by_class,
                self._imcc(stressed, by_class),
                np.any(borrowed, axis=0),
            ]
        )

    def _stress_ends(self, days: Ints) -> Ints:
        """Where the reduced set's worst window so far ends; the earliest on a tie."""
        ends = np.arange(self._search_start[days[0]] + self._cascade.window - 1, days[-1] + 1)
        worst_so_far = np.maximum.accumulate(self._cascade.es(self.reduced[days[0]], ends))
        return np.asarray(ends[np.searchsorted(worst_so_far, worst_so_far[days - ends[0]])])

    def _imcc(self, stressed: Floats, by_class: Floats) -> Floats:
        return self._diversified * stressed + (1 - self._diversified) * by_class


@dataclass(frozen=True)
class _Measures:
    """ES(full, current), ES(reduced, current) and ES(reduced, stress)."""

    current: Floats
    reduced: Floats
    stress: Floats


def _stressed(part: _Measures, whole: _Measures) -> Floats:
    """ES(reduced, stress) max(1, ES(full, current) / ES(reduced, current)).

    A part whose reduced set has no current risk borrows the whole book's ratio of stress to
    current ES, and applies it to its own current ES.
    """
    own = part.stress * np.maximum(1, _over(part.current, part.reduced))
    borrowed = part.current * np.maximum(1, _over(whole.stress, whole.reduced))
    return np.where(part.reduced > 0, own, np.maximum(borrowed, part.stress))


def _stressed_shares(part: _Measures, whole: _Measures) -> Floats:
    """The Euler shares of `_stressed`, from the shares of its measures."""
    if part.reduced.sum() > 0:
        return _scaled_shares(part.stress, part.current, part.reduced)
    borrowed = _scaled_shares(part.current, whole.stress, whole.reduced)
    return borrowed if borrowed.sum() >= part.stress.sum() else part.stress


def _scaled_shares(base: Floats, above: Floats, below: Floats) -> Floats:
    """The product rule for base max(1, above/below), each being the sum of its shares."""
    if not above.sum() > below.sum() > 0:
        return base
    factor = above.sum() / below.sum()
    return np.asarray(factor * (base + base.sum() * (above / above.sum() - below / below.sum())))


def _over(numerator: Floats, denominator: Floats) -> Floats:
    return numerator / np.where(denominator > 0, denominator, np.inf)
