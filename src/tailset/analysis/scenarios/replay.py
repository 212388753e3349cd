"""A past period as a scenario: each factor's own move, and an estimate where it had no prices."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tailset.analysis.scenarios.moves import (
    ESTIMATED,
    HISTORY,
    UNMOVED,
    FactorMoves,
    Remark,
    as_moves,
    estimate_remarks,
    names_of,
)
from tailset.analysis.scenarios.past import Past
from tailset.analysis.scenarios.regression import LEAST_DAYS, Series, slopes
from tailset.core.arrays import Bools, Floats, Ints
from tailset.core.errors import StudyError
from tailset.holdings.checks import MARKET

#: A market may be shut for so many trading days at either end of a period.
_HOLIDAYS = 3
#: How alike two series are is judged on so many of the latest days.
_RECENT_DAYS = 1000
#: A series guides an estimate in the market's place if it explains this share of the variance,
#: and this much more than the market does.
_LEAST_EXPLAINED = 0.5
_MORE_EXPLAINED = 0.1


class OutsideDataError(StudyError):
    """The study's data does not reach back to a period."""


@dataclass(frozen=True)
class _Spans:
    """By series, the `first` and `last` close of a period that it has. Equal if it has no move."""

    first: Ints
    last: Ints
    is_whole: Bools


class Rows(NamedTuple):
    """The calendar's rows of the closes at which a period starts and ends."""

    start: int
    end: int


@dataclass(frozen=True)
class Replays:
    """Replays periods on one book. They share what is known of how its factors move together."""

    past: Past

    def moves(self, start_date: date, end_date: date) -> FactorMoves:
        """From the latest close up to `start_date`, to the latest up to `end_date`."""
        past, history = self.past, self.past.book.history
        start, end = self.rows(start_date, end_date)
        spans = _spans(self._steps, start, end)
        values = history.move_between(start, end).copy()
        sources = np.full(len(values), HISTORY, object)
        # The book's factors lead the candidates, in the same order.
        columns = list(past.used)
        lacking = np.flatnonzero(~spans.is_whole[: len(columns)]).tolist()
        if not lacking:
            return FactorMoves(values, sources, [])
        if not spans.is_whole.any() and (spans.first == spans.last).all():
            raise OutsideDataError(
                f"the study has no prices from {start_date} to {end_date}. Choose a later period, "
                "or give it prices that reach back so far."
            )
        for guide, places in self._guides(lacking, spans.is_whole):
            followers = [past.follower(columns[place]) for place in places]
            betas = slopes([guide], followers)[:, 0]
            for place, beta in zip(places, betas, strict=True):
                own = slice(spans.first[place] + 1, spans.last[place] + 1)
                missed = np.nansum(guide.steps[start + 1 : end + 1]) - np.nansum(guide.steps[own])
                can_estimate = not np.isnan(beta + guide.steps[start + 1 : end + 1]).all()
                step = np.nansum(self._steps[own, place]) + np.nan_to_num(beta) * missed
                values[columns[place]] = as_moves(step, history.is_relative[columns[place]])
                sources[columns[place]] = ESTIMATED if can_estimate else UNMOVED
        return FactorMoves(values, sources, _remarks(past, sources))

    def rows(self, start_date: date, end_date: date) -> Rows:
        """Raises if the period is not within the data, or has no trading day."""
        days = self.past.days
        dates = np.array([start_date, end_date], "M8[D]")
        if dates[0] < days[0]:
            raise OutsideDataError(
                f"the period starts on {start_date}, before the study's data, whose first return "
                f"is on {days[0]}. Start it on that day or later, or give the study earlier "
                "prices."
            )
        if dates[1] > days[-1]:
            raise StudyError(
                f"the period ends on {end_date}, after the book's last close ({days[-1]}). End "
                "it earlier, or run the study up to a later day."
            )
        start, end = days.searchsorted(dates, side="right") - 1
        if start == end:
            raise StudyError(
                f"there is no trading day after {start_date} and up to {end_date}. For one day's "
                "move, start at the close of the trading day before."
            )
        return Rows(int(start), int(end))

    def _guides(self, lacking: list[int], is_whole: Bools) -> list[tuple[Series, list[int]]]:
        """The series from which to estimate, each with the places of the factors that it guides.

        That is a factor's proxy; else a series that is much more like it than the market is; else
        the mean of the equities that had prices.
        """
        past, candidates = self.past, self._candidates
        priced = {name: place for name, place in self._places_of_assets.items() if is_whole[place]}
        market = past.mean_of(
            MARKET, [past.assets[name] for name in past.equities if name in priced]
        )
        by_market = _explained(self._steps[:, lacking], market.steps[:, None])[:, 0]
        factors = list(past.used.values())
        guided: dict[int | None, list[int]] = defaultdict(list)
        for place, markets_share in zip(lacking, by_market, strict=True):
            shares = np.where(is_whole, self._explained[place], 0)
            needed = max(_LEAST_EXPLAINED, markets_share + _MORE_EXPLAINED)
            if factors[place].proxy in priced:
                guided[priced[factors[place].proxy]].append(place)
            elif shares.max() >= needed:
                guided[int(shares.argmax())].append(place)
            else:
                guided[None].append(place)
        return [(market if key is None else candidates[key], own) for key, own in guided.items()]

    @cached_property
    def _candidates(self) -> list[Series]:
        """The book's factors, then the study's other assets."""
        past = self.past
        held = {factor.name for factor in past.used.values() if factor.kind == "price"}
        others = [series for name, series in past.assets.items() if name not in held]
        return [*map(past.series, past.used.values()), *others]

    @cached_property
    def _places_of_assets(self) -> dict[str, int]:
        kinds = [factor.kind for factor in self.past.used.values()]
        return {
            series.name: place
            for place, series in enumerate(self._candidates)
            if series.name in self.past.assets and (place >= len(kinds) or kinds[place] == "price")
        }

    @cached_property
    def _steps(self) -> Floats:
        """(days, candidates)."""
        steps = [series.steps for series in self._candidates]
        return np.array(steps).reshape(len(steps), self.past.day + 1).T

    @cached_property
    def _explained(self) -> Floats:
        return _explained(self._steps[:, : len(self.past.used)], self._steps)


def _spans(steps: Floats, start: int, end: int) -> _Spans:
    """`steps` is (days, series). A step after days without prices holds their move too."""
    has_step = ~np.isnan(steps[: end + 1])
    within = has_step[start + 1 :]
    first_step, last_step = start + 1 + within.argmax(axis=0), end - within[::-1].argmax(axis=0)
    was_listed = has_step[: start + 1].any(axis=0)
    has_start = has_step[max(start - _HOLIDAYS, 0) : start + 1].any(axis=0)
    first = np.select([has_start, was_listed], [start, first_step], first_step - 1)
    last = np.where(end - last_step <= _HOLIDAYS, end, last_step)
    first = np.where(within.any(axis=0), first, last)
    return _Spans(first, last, (first == start) & (last == end))


def _explained(targets: Floats, candidates: Floats) -> Floats:
    """(targets, candidates): the squared correlation of recent steps; 0 with too few in common."""
    targets, candidates = _recent_daily(targets), _recent_daily(candidates)
    has_target, has_candidate = ~np.isnan(targets).T * 1.0, ~np.isnan(candidates) * 1.0
    targets, candidates = np.nan_to_num(targets).T, np.nan_to_num(candidates)
    squares = (targets**2 @ has_candidate) * (has_target @ candidates**2)
    is_known = (has_target @ has_candidate > LEAST_DAYS) & (squares > 0)
    shares = (targets @ candidates) ** 2 / np.where(is_known, squares, np.inf)
    # Rounded, so that the order of the sums cannot decide between two copies of a series.
    return np.asarray(shares.round(6))


def _recent_daily(steps: Floats) -> Floats:
    """Without the steps that follow a day without one, which are moves of several days."""
    recent = steps[-_RECENT_DAYS - 1 :]
    return np.where(np.isnan(recent[:-1]), np.nan, recent[1:])


def _remarks(past: Past, sources: np.ndarray) -> Sequence[Remark]:
    remarks = estimate_remarks(past, sources)
    estimated = [column for column in past.used if sources[column] == ESTIMATED]
    if estimated:
        text = (
            f"There is no data for {names_of(past, estimated)} in all or part of the period, so "
            "the move is estimated from other series."
        )
        remarks.append(Remark("note", "scenario-estimated", text))
    return remarks
