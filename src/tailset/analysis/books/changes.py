"""Why a book's figures moved from one run to another.

The old run's book is revalued step by step: with the new settings, then on the new data, then at
the new origin, and last with the new holdings. Each part is what its step adds, so they sum to the
change. Of the step to the new origin, `events` is what the calendar of the day ahead accounts for.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.analysis.books import differences
from tailset.analysis.books.events import BookEvents
from tailset.analysis.books.finished_run import (
    FIGURES,
    BookRun,
    figures_at,
    figures_with_other_last_book,
    recent_book_at,
)
from tailset.analysis.books.inputs import Books
from tailset.core.conventions import ROUNDING
from tailset.core.errors import DataError
from tailset.study.portfolios import Portfolio

PARTS = ("settings", "data", "events", "market", "trades")
COLUMNS = (
    *("portfolio", "figure", "before", "after", "trades", "market", "data", "settings"),
    *("before_origin", "origin", "note", "events"),
)
_FORWARDS = ("settings", "data", "market", "trades")
_BACKWARDS = ("settings", "data", "trades", "market")


def split_changes(old: BookRun | None, new: BookRun) -> pd.DataFrame:
    """The rows of changes.csv, for the portfolios that both runs have."""
    tables = []
    if old:
        earlier = {portfolio.name: portfolio for portfolio in old.study.portfolios}
        for portfolio in new.study.portfolios:
            if portfolio.name in earlier:
                tables.append(_Change(old, new, earlier[portfolio.name], portfolio).table())
    return pd.concat(tables)[list(COLUMNS)] if tables else pd.DataFrame(columns=COLUMNS)


class _State(NamedTuple):
    """The `lots` at an `origin`, on some `data`, with the models' weights of a `run`."""

    data: Books
    lots: pd.DataFrame
    origin: pd.Timestamp
    run: BookRun


class _Lots(NamedTuple):
    """The holdings after each step, from those of the `old` run to the `new`."""

    old: pd.DataFrame
    restated: pd.DataFrame
    repriced: pd.DataFrame
    new: pd.DataFrame


@dataclass(frozen=True)
class _Change:
    old: BookRun
    new: BookRun
    was: Portfolio
    now: Portfolio

    def table(self) -> pd.DataFrame:
        name = self.now.name
        table = pd.DataFrame({"before": self.old.figures(name), "after": self.new.figures(name)})
        try:
            table = table.join(self._parts(table["before"], table["after"])).assign(note="")
        except DataError as error:
            table[list(PARTS)] = np.nan
            table["note"] = f"The old book cannot be revalued: {error}"
        table = table.loc[list(FIGURES)].dropna(subset=["before", "after"])
        origins = {"before_origin": self._then, "origin": self._today}
        return table.reset_index(names="figure").assign(portfolio=name, **origins)

    def _parts(self, before: pd.Series, after: pd.Series) -> pd.DataFrame:
        """Figures by PARTS."""
        parts, steps = pd.DataFrame(0.0, before.index, list(PARTS)), self._steps()
        # Where no step comes before the market's, the new data says the same of the old origin.
        figures, state = before, _State(self._new_data, self._lots.old, self._then, self.old)
        for part, next_state in steps.items():
            # The last step gives the new run's figures, which need not be computed again.
            moved = after
            if part != list(steps)[-1]:
                moved = self._figures(part, next_state)
                moved = _unless_near(_unless_near(moved, after), figures)
            parts[part] = moved - figures
            if part == "market":
                added = self._added_by_events(next_state, moved["es_day1"])
                added -= self._added_by_events(state, figures["es_day1"])
                parts.loc["es_day1", "events"] = added
                parts.loc["es_day1", "market"] -= added
            figures, state = moved, next_state
        return parts

    def _figures(self, part: str, state: _State) -> pd.Series:
        # On a usual night, the market's step differs from the new run only in tonight's holdings.
        if part == "market" and self._then < self._today and self._has_new_past(state.lots):
            return figures_with_other_last_book(state.data, self.now, state.lots, self.new)
        return figures_at(state.data, self.now, state.lots, state.origin, state.run)

    def _has_new_past(self, lots: pd.DataFrame) -> bool:
        """True if the `lots` are dated, and are the new run's on every day before its origin."""
        new = self._lots.new
        # Lots are in order of their dates.
        earlier = int((new["date"] < self._today).sum())
        if not earlier or earlier != (lots["date"] < self._today).sum():
            return False
        return differences.same_lots(lots.iloc[:earlier], new.iloc[:earlier])

    def _steps(self) -> dict[str, _State]:
        """For each thing that changed, in order, the state once it has."""
        lots, then, today = self._lots, self._then, self._today
        old_settings = differences.settings_of(self.old, self.was)
        changed = {
            "settings": old_settings != differences.settings_of(self.new, self.now),
            "market": then != today,
            "trades": not differences.same_lots(lots.repriced, lots.new),
        }
        changed["data"] = (
            not any(changed.values())
            or not lots.restated.equals(lots.old)
            or differences.is_restated(self._old_data, self._new_data, then)
        )
        # The models' weights are not found again: they change with the settings, else the market.
        weighted = self.new if changed["settings"] else self.old
        states = {
            "settings": _State(self._old_data, lots.old, then, weighted),
            "data": _State(self._new_data, lots.restated, then, weighted),
            "market": _State(self._new_data, lots.repriced, today, self.new),
            "trades": _State(self._new_data, lots.new, then, weighted),
        }
        # Back in time, the old holdings would undo their own trades within the market's step.
        goes_back = today < then and (lots.old["date"] > today).any()
        order = _BACKWARDS if goes_back else _FORWARDS
        return {part: states[part] for part in order if changed[part]}

    def _added_by_events(self, state: _State, es: float) -> float:
        """How much of the state's one-day `es` is due to the next day's events, or to a weekend."""
        if not state.data.data.effects.affects_any_price:
            return 0.0
        book, day = recent_book_at(state.data, self.now, state.lots, state.origin)
        events = BookEvents(book)
        if not events.assets:
            return 0.0
        multiplier = events.variance(day).multipliers().of_target("day1")[day]
        return events.added_to_es(day, es, multiplier)

    @cached_property
    def _lots(self) -> _Lots:
        name = self.now.name
        old, new = self.old.books.lots(name), self.new.books.lots(name)
        currency = self.old.currency(name)
        if currency and currency != self.new.currency(name):
            for column in ("currency", "value_currency"):
                old[column] = old[column].replace("", currency)
        restated = differences.with_closes(old, new, undated=False)
        repriced = differences.with_closes(old, new, undated=True)
        # A new price of an option or a bond is the market's move, or on the same day a correction.
        requoted = differences.requoted(old, new) if self._then <= self._today else None
        if requoted is not None:
            repriced = requoted
            if self._then == self._today:
                restated = requoted
        return _Lots(old, restated, repriced, new)

    @cached_property
    def _old_data(self) -> Books:
        return differences.completed_data(self.new.study, self.old, self.new)

    @cached_property
    def _new_data(self) -> Books:
        return differences.completed_data(self.new.study, self.new, self.old)

    @property
    def _then(self) -> pd.Timestamp:
        return self.old.origin(self.now.name)

    @property
    def _today(self) -> pd.Timestamp:
        return self.new.origin(self.now.name)


def _unless_near(figures: pd.Series, others: pd.Series) -> pd.Series:
    """The figures, but the `others` where the two differ only by rounding."""
    return figures.mask(np.isclose(figures, others, ROUNDING, 0), others)
