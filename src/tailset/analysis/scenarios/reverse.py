"""The reverse question: which move of one factor loses a given amount?"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from tailset.analysis.scenarios.moves import Remark, as_moves, in_unit, unit_of
from tailset.analysis.scenarios.names import THE_MARKET, Shock, Subject, whole_curve
from tailset.analysis.scenarios.past import Past, price_factor
from tailset.analysis.scenarios.shocks import Shocks, series_of
from tailset.core.arrays import Floats
from tailset.core.errors import StudyError
from tailset.study.scenarios import Others
from tailset.valuation.factors import NO_FACTOR, Moves
from tailset.valuation.revaluation import total_profit

_LARGEST_PRICES = 5
#: The search ends at these steps: a price times or over 100, and 2,000 basis points.
_WIDEST_LOG_STEP = 100 * np.log(100)
_WIDEST_RATE_STEP = 20.0
#: The shares of the widest step that are tried. Each is 3% above the last, so that a loss that
#: only a narrow range of moves gives, as with a spread of options, is not stepped over.
_TRIED = np.append(0, np.geomspace(1e-4, 1, 300))
#: Each round narrows the first crossing down to one of so many parts.
_ROUNDS = 6
_PARTS = 32
_YEAR = 250
_FORTNIGHT = 10
_COLUMNS = (
    *("portfolio", "scenario", "profit", "factor", "move", "unit"),
    *("largest", "largest_start", "largest_end", "largest_10_days"),
)


class _Record(NamedTuple):
    """A factor's largest step in one direction, from the close of one row to that of another."""

    step: float
    start: int
    end: int


@dataclass(frozen=True)
class Reversed:
    """A row for each main factor, and the remarks on each by its name."""

    table: pd.DataFrame
    remarks: dict[str, list[Remark]]


def reverse(past: Past, loss: float, others: Others) -> Reversed:
    """For each main factor, the smallest move that loses `loss`, which is in money."""
    rows, remarks = [], {}
    for subject in _main_subjects(past):
        try:
            response = _Response.of(past, subject, others)
        except StudyError as error:
            text = f"This factor is left out, since {error}"
            remarks[subject.name] = [Remark("warning", "scenario-left-out", text)]
            continue
        rows.append(_row(response, loss))
        remarks[subject.name] = response.remarks
    return Reversed(pd.DataFrame(rows, columns=_COLUMNS), remarks)


def _main_subjects(past: Past) -> Iterator[Subject]:
    """The market, the prices with the largest exposure, and every other kind of factor held."""
    book, factors = past.book, past.book.history.factors
    exposures: dict[Subject, float] = {}
    for main, size in zip(book.activity.main_factors, book.active_exposures(past.day), strict=True):
        if size and main != NO_FACTOR and factors[main].kind == "price":
            price = Subject("asset", price_factor(factors[main].name, factors[main].is_relative))
            exposures[price] = exposures.get(price, 0) + abs(size)
    if any(price.name in past.equities for price in exposures):
        yield THE_MARKET
    yield from sorted(exposures, key=lambda price: -exposures[price])[:_LARGEST_PRICES]
    rest = {}
    for factor in past.used.values():
        if factor.kind == "tenor":
            rest["curve", factor.curve] = whole_curve(factor.curve)
        elif factor.kind == "currency":
            rest["pair", factor.name] = Subject("pair", factor)
        elif factor.kind != "price":
            rest["factor", factor.name] = Subject("factor", factor)
    yield from rest.values()


@dataclass(frozen=True)
class _Response:
    """`slopes` has the step of each of the book's factors per step of the `subject`."""

    past: Past
    subject: Subject
    slopes: Floats
    remarks: list[Remark]

    @classmethod
    def of(cls, past: Past, subject: Subject, others: Others) -> "_Response":
        shock = Shock(subject, 0.01)
        moves = Shocks(past, [shock], others).moves()
        is_relative = past.book.history.is_relative
        steps = moves.values.copy()
        steps[is_relative] = 100 * np.log1p(steps[is_relative])
        return cls(past, subject, steps / shock.step, list(moves.remarks))

    def profits(self, steps: Floats) -> Floats:
        """The book's profit for each of these steps of the subject."""
        book = self.past.book
        moves = as_moves(np.outer(steps, self.slopes), book.history.is_relative)
        return total_profit(book.active(self.past.day), Moves(moves))

    def widest_step(self) -> float:
        factor = self.subject.factor
        if factor.is_relative:
            return float(_WIDEST_LOG_STEP)
        return 10 * self.past.level(factor) if factor.kind == "price" else _WIDEST_RATE_STEP

    def as_written(self, step: float) -> float:
        """A step of the subject in percent, basis points or points."""
        factor = self.subject.factor
        move = float(np.expm1(step / 100)) if factor.is_relative else step
        return in_unit(move, unit_of(factor))


def _row(response: _Response, loss: float) -> dict[str, object]:
    """Without a move and a profit if no move loses so much."""
    past, subject = response.past, response.subject
    unit = unit_of(subject.factor)
    row: dict[str, object] = {"portfolio": past.book.name, "factor": subject.name, "unit": unit}
    widest = response.widest_step()
    found = [_first_crossing(response.profits, side * widest, loss) for side in (-1, 1)]
    steps = [step for step in found if step is not None]
    if not steps:
        return row | {"scenario": f"{subject.name}: no move"}
    step = min(steps, key=lambda each: abs(response.as_written(each)))
    move, history = response.as_written(step), series_of(past, subject).steps
    of_year = _record(history, np.sign(step), _YEAR)
    return row | {
        "scenario": f"{subject.name} {move:+.1f}{' points' if unit == 'points' else unit}",
        "profit": response.profits(np.array([step]))[0],
        "move": move,
        "largest": response.as_written(of_year.step),
        "largest_start": pd.Timestamp(past.days[of_year.start]),
        "largest_end": pd.Timestamp(past.days[of_year.end]),
        "largest_10_days": response.as_written(_record(history, np.sign(step), _FORTNIGHT).step),
    }


def _first_crossing(
    profits: Callable[[Floats], Floats], widest: float, loss: float
) -> float | None:
    """The step nearest to 0, on the way to `widest`, that loses `loss`; None if none does."""
    steps = widest * _TRIED
    for _ in range(_ROUNDS):
        loses = profits(steps) <= -loss
        if not loses.any():
            return None
        first = int(loses.argmax())
        steps = np.linspace(steps[first - 1], steps[first], _PARTS + 1)
    return float(steps[-1])


def _record(steps: Floats, sign: float, days: int) -> _Record:
    """The largest move with this sign over at most `days` trading days."""
    levels = sign * np.nancumsum(steps)
    before = sliding_window_view(np.append(np.full(days, np.inf), levels), days + 1)
    end = int((levels - before.min(axis=1)).argmax())
    # Of equally low starts the latest, since the levels are flat before the first price.
    start = end - int(before[end][::-1].argmin())
    return _Record(sign * (levels[end] - levels[start]), start, end)
