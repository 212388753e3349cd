"""Basel's stressed ES and the capital requirement IMCC, day by day (MAR33.5-15)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from tailset.basel.cascade import BASE_DAYS, Cascade
from tailset.basel.reduced_set import Coverage
from tailset.core.arrays import Floats, Ints
from tailset.valuation.book import DatedBook
from tailset.valuation.revaluation import Positions

#: The columns of `StressedEs.figures`. The first two are days.
FIGURES = (
    "search_start",
    "stress_end",
    "current_es",
    "reduced_current_es",
    "reduced_stressed_es",
    "stressed_es",
    "undiversified_es",
    "imcc",
    "borrowed_stress",
    "whole_book_stressed_es",
)


@dataclass(frozen=True)
class Rules:
    """The day from which the stress period is sought, the scenarios in a window, IMCC's weight on
    the diversified ES, and the figure that the stress period makes largest."""

    search_from: int
    window: int
    diversified_weight: float
    maximises: Literal["es", "imcc"] = "es"


@dataclass(frozen=True)
class _Measures:
    """ES(full, current), ES(reduced, current) and ES(reduced, stress)."""

    current: Floats
    reduced: Floats
    stress: Floats


@dataclass(frozen=True)
class StressedEs:
    """The figures of a book. Days are rows of its arrays; none looks at a later row."""

    book: DatedBook
    rules: Rules

    @cached_property
    def coverage(self) -> Coverage:
        return Coverage.of(self.book, self.rules.search_from, self.rules.window)

    def figures(self, days: Ints) -> Floats:
        """(days, FIGURES): NaN while no position has a whole window of scenarios, 0 for no risk."""
        rows = np.full((len(days), len(FIGURES)), np.nan)
        for version in self.book.versions(days):
            if not self.book.exposures[version[0]].any():
                rows[days.searchsorted(version), 2:] = 0
                continue
            for run in self.coverage.alike(version):
                if self.coverage.can_search[run[0]]:
                    rows[days.searchsorted(run)] = _Run(self, run).figures()
        return rows

    def contributions(self, day: int) -> pd.DataFrame:
        """Each position's Euler share of current_es, stressed_es, imcc and the whole book's ES."""
        if self.coverage.can_search[day]:
            return _Run(self, np.array([day])).contributions()
        blank = np.nan if self.book.exposures[day].any() else 0.0
        columns = ["current_es", "stressed_es", "imcc", "whole_book_stressed_es"]
        return pd.DataFrame(blank, self.book.positions.index, columns)


class _Run:
    """Days that hold the same book, with the same full and reduced set."""

    def __init__(self, model: StressedEs, days: Ints) -> None:
        self.book, self.rules, self.days = model.book, model.rules, days
        coverage, held = model.coverage, model.book.held(days[0])
        self.search_start = int(coverage.search_start[days[0]])
        self.full = held.only(coverage.full[days[0]])
        self.is_all_reduced = (coverage.full[days[0]] == coverage.reduced[days[0]]).all()
        self.reduced = self.full if self.is_all_reduced else held.only(coverage.reduced[days[0]])
        classes = self.book.history.risk_classes
        #: The factors that move: all of them first, then those of each risk class.
        self.parts = [np.ones(len(classes), bool)]
        self.parts += [classes == name for name in np.unique(classes[self.full.factors])]

    def figures(self) -> Floats:
        parts = self._measures
        whole = parts[0]
        stressed = _stressed(whole, whole)
        by_class = _sum_over_classes(parts)
        borrows = [(part.reduced == 0) & (part.current > 0) for part in parts]
        whole_book = whole.stress
        if not self.is_all_reduced:
            whole_book = self._cascade(self.full, 0, self._stress_ends).es(self._stress_ends)
        return np.column_stack(
            [
                np.full(len(self.days), self.search_start),
                self._stress_ends,
                whole.current,
                whole.reduced,
                whole.stress,
                stressed,
                by_class,
                self._imcc(stressed, by_class),
                np.any(borrows, axis=0),
                whole_book,
            ]
        )

    def contributions(self) -> pd.DataFrame:
        """For a run of one day."""
        day, stress_end = self.days[0], self._stress_ends[0]
        parts = [
            _Measures(
                self._cascade(self.full, part, self.days).contributions(day),
                self._cascade(self.reduced, part, self.days).contributions(day),
                self._cascade(self.reduced, part, self._stress_ends).contributions(stress_end),
            )
            for part in range(len(self.parts))
        ]
        whole = parts[0]
        stressed = _stressed_shares(whole, whole)
        by_class = np.sum([_stressed_shares(part, whole) for part in parts[1:]], axis=0)
        whole_book = self._cascade(self.full, 0, self._stress_ends).contributions(stress_end)
        shares = {
            "current_es": whole.current,
            "stressed_es": stressed,
            "imcc": self._imcc(stressed, by_class),
            "whole_book_stressed_es": whole_book,
        }
        return pd.DataFrame(shares) + 0.0

    @cached_property
    def _distinct_parts(self) -> range:
        """A book of one risk class has that class's figures already."""
        return range(len(self.parts) if len(self.parts) > 2 else 1)

    @cached_property
    def _current(self) -> list[tuple[Floats, Floats]]:
        """For each distinct part, ES(full, current) and ES(reduced, current) by day."""
        pairs = []
        for part in self._distinct_parts:
            full = reduced = self._cascade(self.full, part, self.days).es(self.days)
            if not self.is_all_reduced:
                reduced = self._cascade(self.reduced, part, self.days).es(self.days)
            pairs.append((full, reduced))
        return pairs

    @cached_property
    def _measures(self) -> list[_Measures]:
        """For the whole book and then each class, by day."""
        ends, measures = self._stress_ends, []
        for part, (full, reduced) in enumerate(self._current):
            is_searched = part < len(self._searches)
            cascade = (
                self._searches[part] if is_searched else self._cascade(self.reduced, part, ends)
            )
            measures.append(_Measures(full, reduced, cascade.es(ends)))
        return measures if len(measures) > 1 else 2 * measures

    @cached_property
    def _searches(self) -> list[Cascade]:
        """The reduced set over all windows, for each part that decides the stress period."""
        parts = self._distinct_parts if self.rules.maximises == "imcc" else [0]
        return [self._cascade(self.reduced, part, self._all_ends) for part in parts]

    @cached_property
    def _all_ends(self) -> Ints:
        return np.arange(self.search_start + self.rules.window - 1, self.days[-1] + 1)

    @cached_property
    def _stress_ends(self) -> Ints:
        """By day, where the worst window so far ends; the earliest on a tie."""
        may_rise = np.any([search.may_rise(self._all_ends) for search in self._searches], axis=0)
        ends = self._all_ends[may_rise]
        if len(self._searches) == 1:
            worst_so_far = np.maximum.accumulate(self._searches[0].es(ends))
            on_days = worst_so_far[ends.searchsorted(self.days, side="right") - 1]
            return np.asarray(ends[worst_so_far.searchsorted(on_days)])
        # The classes' weights in IMCC depend on the day, so these are days by windows.
        parts = [
            _Measures(full[:, None], reduced[:, None], search.es(ends))
            for (full, reduced), search in zip(self._current, self._searches, strict=True)
        ]
        imcc = self._imcc(_stressed(parts[0], parts[0]), _sum_over_classes(parts))
        imcc[ends > self.days[:, None]] = -np.inf
        return np.asarray(ends[imcc.argmax(axis=1)])

    def _cascade(self, positions: Positions, part: int, ends: Ints) -> Cascade:
        """With the scenarios that the windows of `ends` need."""
        rows = slice(int(ends.min()) - self.rules.window + 1, int(ends.max()) + 1)
        # The reduced set has its own prices, so it needs no proxy.
        needs_proxies = positions is not self.reduced
        moves = self.book.moves(self.days[0] if needs_proxies else None, rows, BASE_DAYS)
        horizons = self.book.history.horizons
        return Cascade(
            positions, moves.only(self.parts[part]), rows.start, horizons, self.rules.window
        )

    def _imcc(self, stressed: Floats, by_class: Floats) -> Floats:
        weight = self.rules.diversified_weight
        return weight * stressed + (1 - weight) * by_class


def _sum_over_classes(parts: list[_Measures]) -> Floats:
    """`parts` has the whole book first."""
    return np.asarray(sum(_stressed(part, parts[0]) for part in parts[1:]))


def _stressed(part: _Measures, whole: _Measures) -> Floats:
    """ES(reduced, stress) max(1, ES(full, current) / ES(reduced, current)).

    A part whose reduced set has no current risk borrows the whole book's ratio of stress to
    current ES, and applies it to its own current ES.
    """
    own = part.stress * np.maximum(1, _ratio(part.current, part.reduced))
    borrowed = part.current * np.maximum(1, _ratio(whole.stress, whole.reduced))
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


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    """0 where the denominator is."""
    return numerator / np.where(denominator > 0, denominator, np.inf)
