"""Basel's stressed ES and the capital requirement IMCC, day by day (MAR33.5-15)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailset.basel.cascade import BASE_DAYS, Cascade
from tailset.basel.legs import Legs
from tailset.core.arrays import Bools, Floats, Ints
from tailset.valuation.book import DatedBook
from tailset.valuation.sums import held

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
    """The figures of a book. Days are row numbers of its arrays; none looks at a later row.

    `full`, `reduced` and `young` say for each day and position whether it is held, whether it has
    scenarios of its own for the whole search, and whether it is held but lacks some of the current
    window's, even with its proxy.
    """

    def __init__(
        self, book: DatedBook, *, search_from: int, window: int, diversified: float
    ) -> None:
        self._book, self._window, self._diversified = book, window, diversified
        day = np.arange(len(book.days))
        own_since, window_start = _unbroken_since(held(book.own_returns)), day - window + 1
        self.full = book.held & (book.exposures != 0)
        # Cash has a long history, but a search that only cash can cover says little.
        securities = self.full & ~book.positions["cash"].to_numpy(bool)
        counted = np.where(securities.any(axis=1)[:, None], securities, self.full)
        longest_history = np.where(counted, own_since, len(day)).min(axis=1)
        self._search_start = np.maximum(np.minimum(search_from, window_start), longest_history)
        self._possible = self._search_start <= window_start
        self.reduced = self.full & (own_since <= self._search_start[:, None])
        self.young = self.full & (_unbroken_since(book.held) > window_start[:, None])
        self._legs = Legs.of(book)
        # The search moves only the reduced set, so it does not matter how proxies are scaled.
        self._history = self._legs.changes(book, 0, slice(None), slice(None))

    def figures(self, first: int, last: int) -> pd.DataFrame:
        """A row per day: NaN while no position has a whole window of scenarios, 0 for no risk."""
        wanted = np.arange(first, last + 1)
        rows = np.full((len(wanted), len(_FIGURES)), np.nan)
        for days in self._book.versions(wanted):
            if not self._book.exposures[days[0]].any():
                rows[days - first, 2:] = 0
                continue
            flags = (self.full, self.reduced, self._search_start, self._possible)
            state = np.column_stack([flag[days] for flag in flags])
            for alike in np.split(days, np.flatnonzero(np.diff(state, axis=0).any(axis=1)) + 1):
                if self._possible[alike[0]]:
                    rows[alike - first] = self._figures(alike)
        return pd.DataFrame(rows, wanted, _FIGURES)

    def contributions(self, day: int) -> pd.DataFrame:
        """Each position's Euler share of current_es, stressed_es and imcc."""
        columns, owners = ["current_es", "stressed_es", "imcc"], self._legs.owners
        if not self._possible[day]:
            blank = np.nan if self._book.exposures[day].any() else 0.0
            return pd.DataFrame(blank, index=range(self.full.shape[1]), columns=columns)
        days = np.array([day])
        current, offset, history = self._cascades(days)
        stress_end = int(self._stress_ends(history, days)[0])

        def shares(members: Bools) -> _Measures:
            full, reduced = self.full[day, owners] & members, self.reduced[day, owners] & members
            return _Measures(
                current.contributions(full, day - offset),
                current.contributions(reduced, day - offset),
                history.contributions(reduced, stress_end),
            )

        whole = shares(self.full[day, owners])
        stressed = _stressed_shares(whole, whole)
        by_class = sum(_stressed_shares(shares(members), whole) for members in self._legs.classes)
        figures = (whole.current, stressed, self._imcc(stressed, np.asarray(by_class)))
        by_position = (np.bincount(owners, figure) for figure in figures)
        return pd.DataFrame(dict(zip(columns, by_position, strict=True))) + 0.0

    def _cascades(self, days: Ints) -> tuple[Cascade, int, Cascade]:
        """The book of `days` on their current windows, the row where those begin, and on all."""
        legs, offset = self._legs, max(int(days[0]) - self._window - BASE_DAYS + 2, 0)
        values = self._book.exposures[days[0], legs.owners]
        rows = slice(offset, days[-1] + 1)
        # Only where a proxy stands in do the changes depend on the day.
        proxied = np.asarray(self._book.filled[rows].any(axis=0))
        recent = self._history[rows].copy("F")
        recent[:, proxied[legs.owners]] = legs.changes(self._book, days[0], rows, proxied)
        current, history = (
            Cascade(values, legs.horizons, changes, self._window)
            for changes in (recent, self._history)
        )
        return current, offset, history

    def _figures(self, days: Ints) -> Floats:
        """For consecutive days on which the same values are held and in the reduced set."""
        current, offset, history = self._cascades(days)
        stress_ends = self._stress_ends(history, days)
        full, reduced = (flags[days[0], self._legs.owners] for flags in (self.full, self.reduced))

        def measures(members: Bools) -> _Measures:
            return _Measures(
                current.es(full & members, days - offset),
                current.es(reduced & members, days - offset),
                history.es(reduced & members, stress_ends),
            )

        whole = measures(full)
        classes = [
            whole if members[full].all() else measures(members) for members in self._legs.classes
        ]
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

    def _stress_ends(self, history: Cascade, days: Ints) -> Ints:
        """Where the reduced set's worst window so far ends; the earliest on a tie."""
        ends = np.arange(self._search_start[days[0]] + self._window - 1, days[-1] + 1)
        reduced = self.reduced[days[0], self._legs.owners]
        ends = history.may_rise(reduced, ends)
        worst_so_far = np.maximum.accumulate(history.es(reduced, ends))
        on_days = worst_so_far[ends.searchsorted(days, side="right") - 1]
        return np.asarray(ends[worst_so_far.searchsorted(on_days)])

    def _imcc(self, stressed: Floats, by_class: Floats) -> Floats:
        return self._diversified * stressed + (1 - self._diversified) * by_class


def _unbroken_since(held: Bools) -> Ints:
    """For each day and position, the first day of its present run of ten-day scenarios."""
    day = np.arange(len(held), dtype=np.int32)[:, None]
    last_absence = np.maximum.accumulate(np.where(held, -1, day), axis=0)
    return np.asarray(np.minimum(last_absence + BASE_DAYS, day + 1))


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
