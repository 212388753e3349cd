"""What a book makes in each of its scenarios."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tailset.analysis.scenarios.moves import (
    ESTIMATED,
    UNMOVED,
    FactorMoves,
    Remark,
    in_unit,
    unit_of,
)
from tailset.analysis.scenarios.names import shock_named
from tailset.analysis.scenarios.past import Past
from tailset.analysis.scenarios.replay import OutsideDataError, Replays
from tailset.analysis.scenarios.shocks import Shocks
from tailset.core.arrays import Bools, Floats
from tailset.core.errors import StudyError
from tailset.core.findings import Finding
from tailset.reading.headings import listing
from tailset.study.scenarios import EPISODES, Scenario
from tailset.study.schema import Study
from tailset.valuation.book import DatedBook
from tailset.valuation.factors import Moves
from tailset.valuation.revaluation import revalue

_TOTALS = (
    *("portfolio", "scenario", "profit", "percent", "estimated", "unmoved"),
    *("kind", "start", "end", "shocks", "others", "origin", "currency"),
)
_POSITIONS = ("portfolio", "scenario", "asset", "value", "profit", "estimated", "unmoved")
_MOVES = ("portfolio", "scenario", "factor", "kind", "move", "unit", "source")


@dataclass(frozen=True)
class Outcome:
    """`profits`, `is_estimated` and `is_unmoved` have an entry for each of the book's positions."""

    scenario: Scenario
    moves: FactorMoves
    profits: Floats
    is_estimated: Bools
    is_unmoved: Bools


def left_out(book: DatedBook, day: int) -> Bools:
    """The positions that are held, but lack recent prices."""
    return np.asarray((book.exposures[day] != 0) & ~book.activity.is_active[day])


def counted_values(book: DatedBook, day: int) -> Floats:
    """The market values that make up the net value: all but those left out."""
    return np.where(left_out(book, day), 0, book.values[day])


def built_in_episodes() -> list[Scenario]:
    return [Scenario(name=name, start=start, end=end) for name, (start, end) in EPISODES.items()]


def scenario_named(study: Study, name: str) -> Scenario:
    """The study's own scenario of this name, or else the built-in one."""
    return next(each for each in (*study.scenarios, *built_in_episodes()) if each.name == name)


@contextmanager
def _naming(scenario: Scenario) -> Iterator[None]:
    """Say in any error which scenario it is about."""
    try:
        yield
    except StudyError as error:
        raise type(error)(f"scenario '{scenario.name}': {error}") from None


@dataclass(frozen=True)
class StressedBook:
    """Answers scenarios for the book of `past`, and lays the answers out as tables."""

    past: Past

    @cached_property
    def net_value(self) -> float:
        return float(counted_values(self.past.book, self.past.day).sum())

    def outcome(self, scenario: Scenario) -> Outcome:
        past, book = self.past, self.past.book
        with _naming(scenario):
            moves = self._moves(scenario)
        profits = revalue(book.active(past.day), Moves(moves.values[None]))[0] + 0.0
        is_unmoved = self._depends_on(moves.sources == UNMOVED) | left_out(book, past.day)
        is_estimated = self._depends_on(moves.sources == ESTIMATED)
        return Outcome(scenario, moves, profits, is_estimated, is_unmoved)

    def check(self, scenario: Scenario) -> None:
        """Raise what `outcome` would for the scenario's dates, names and units."""
        with _naming(scenario):
            if scenario.start and scenario.end:
                self._replays.rows(scenario.start, scenario.end)
            for name, size in scenario.shocks.items():
                shock_named(self.past, name, size)

    def outcomes_of_study(self) -> list[Outcome]:
        """The episodes that the data covers, then the study's scenarios that need not wait."""
        own = self.past.books.study.scenarios
        outcomes = []
        for episode in built_in_episodes():
            is_replaced = any(scenario.name == episode.name for scenario in own)
            if is_replaced or not self.has_ended(episode):
                continue
            try:
                outcomes.append(self.outcome(episode))
            except OutsideDataError:
                continue
        return outcomes + [self.outcome(each) for each in own if each not in self.waiting()]

    def has_ended(self, scenario: Scenario) -> bool:
        return scenario.end is None or np.datetime64(scenario.end) <= self.past.days[-1]

    def waiting(self) -> list[Scenario]:
        """The study's periods that lie ahead of a run that is told to stop at an earlier day."""
        study = self.past.books.study
        return [each for each in study.scenarios if study.last_origin and not self.has_ended(each)]

    def totals(self, outcomes: Sequence[Outcome]) -> pd.DataFrame:
        """The rows of scenarios.csv."""
        book, day = self.past.book, self.past.day
        sizes = np.abs(book.exposures[day])
        shares = sizes / (sizes.sum() or 1)
        rows = []
        for outcome in outcomes:
            scenario, profit = outcome.scenario, outcome.profits.sum()
            row = {
                "portfolio": book.name,
                "scenario": scenario.name,
                "profit": profit,
                "percent": self.in_percent(profit),
                "estimated": min(shares[outcome.is_estimated].sum().round(12), 1.0),
                "unmoved": min(shares[outcome.is_unmoved].sum().round(12), 1.0),
                "kind": "shock" if scenario.shocks else "history",
                "start": pd.Timestamp(scenario.start),
                "end": pd.Timestamp(scenario.end),
                "shocks": ", ".join(f"{name} {move}" for name, move in scenario.shocks.items()),
                "others": scenario.others if scenario.shocks else "",
                "origin": pd.Timestamp(book.days[day]),
                "currency": book.currency,
            }
            rows.append(row)
        return pd.DataFrame(rows, columns=_TOTALS)

    def in_percent(self, amount: float) -> float:
        """Of the net value; NaN unless that is positive."""
        return 100 * amount / self.net_value if self.net_value > 0 else np.nan

    def positions(self, outcomes: Sequence[Outcome]) -> pd.DataFrame:
        """The rows of scenario_positions.csv."""
        book, day = self.past.book, self.past.day
        labels, parts = book.labels(day), []
        for outcome in outcomes:
            columns = {
                "portfolio": book.name,
                "scenario": outcome.scenario.name,
                "asset": labels,
                "value": book.values[day],
                "profit": outcome.profits,
                "estimated": outcome.is_estimated,
                "unmoved": outcome.is_unmoved,
            }
            parts.append(pd.DataFrame(columns)[book.is_shown(day)])
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_POSITIONS)

    def moves(self, outcomes: Sequence[Outcome]) -> pd.DataFrame:
        """The rows of scenario_moves.csv."""
        rows = []
        for outcome in outcomes:
            for column, factor in self.past.used.items():
                unit = unit_of(factor)
                move = in_unit(outcome.moves.values[column], unit) + 0.0
                about = self.past.book.name, outcome.scenario.name, factor.name, factor.kind
                rows.append((*about, move, unit, outcome.moves.sources[column]))
        return pd.DataFrame(rows, columns=_MOVES).drop_duplicates(ignore_index=True)

    def findings(self, outcomes: Sequence[Outcome]) -> Iterator[Finding]:
        return self.findings_from({each.scenario.name: each.moves.remarks for each in outcomes})

    def findings_on_waiting(self) -> Iterator[Finding]:
        for scenario in self.waiting():
            detail = (
                f"The scenario '{scenario.name}' ends on {scenario.end}, after the last origin "
                f"({self.past.days[-1]}), so it is left out. End it earlier, or run up to a "
                "later day."
            )
            yield Finding("warning", self.past.book.name, "scenario-left-out", detail)

    def findings_from(self, remarks: Mapping[str, Sequence[Remark]]) -> Iterator[Finding]:
        """From the remarks by scenario. Scenarios with the same remark share one finding."""
        book, day = self.past.book, self.past.day
        absent = book.labels(day)[left_out(book, day)]
        if len(absent):
            detail = (
                f"There are no recent prices of {listing(absent)}, so no scenario moves them, and "
                "the losses leave them out. Bring their prices up to date."
            )
            yield Finding("warning", book.name, "scenario-unmoved", detail, count=len(absent))
        names_by_remark: dict[Remark, list[str]] = {}
        for name, own in remarks.items():
            for remark in own:
                names_by_remark.setdefault(remark, []).append(name)
        for remark, names in names_by_remark.items():
            detail = f"In {listing(names)}: {remark.text}"
            yield Finding(remark.severity, book.name, remark.kind, detail, count=len(names))

    def _moves(self, scenario: Scenario) -> FactorMoves:
        if scenario.start and scenario.end:
            return self._replays.moves(scenario.start, scenario.end)
        shocks = [shock_named(self.past, *written) for written in scenario.shocks.items()]
        return Shocks(self.past, shocks, scenario.others).moves()

    def _depends_on(self, factors: Bools) -> Bools:
        """The active positions that any of these factors moves."""
        book, day = self.past.book, self.past.day
        is_moved = book.activity.depends_on[:, factors].any(axis=1)
        return np.asarray(is_moved & (book.active_exposures(day) != 0))

    @cached_property
    def _replays(self) -> Replays:
        return Replays(self.past)
