"""The model `revalued`: the tail of the book's profit in past scenarios at today's volatilities."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailset.analysis.books.reuse import by_day
from tailset.core.arrays import Floats, Ints
from tailset.core.conventions import BACKTEST_LEVEL, TARGET_DAYS
from tailset.core.grids import ByTarget, Grid
from tailset.core.monthly import Reuse
from tailset.models.catalogue import REVALUED
from tailset.models.options import OK, QUANTITIES, SHORT_WINDOW, Options
from tailset.valuation.book import DatedBook
from tailset.valuation.book_returns import in_percent
from tailset.valuation.revaluation import total_profit
from tailset.valuation.scaling import SCENARIOS, ScaledHistory

#: Fewer scenarios than this say too little about a tail.
LEAST_SCENARIOS = 100


def holds_options(book: DatedBook, days: Ints) -> np.ndarray:
    """For each of the `days`, True if its book has an option that has not expired."""
    is_option = (book.positions["type"] == "option").to_numpy()
    return np.asarray(book.bears_risk[np.ix_(days, is_option)].any(axis=1))


def revalued_forecasts(
    book: DatedBook, days: Ints, realised: dict[str, Floats], options: Options, reuse: Reuse
) -> ByTarget:
    """Grids of the `days` by this one model. `realised` has each target's outcomes on them."""
    outcomes = np.column_stack([realised[target] for target in options.targets])
    settings = options.targets, options.level, options.quantile
    rows = by_day(
        reuse, REVALUED, _forecasts, book, days, *settings, is_scaled=True, outcomes=outcomes
    )
    grids = {}
    for place, target in enumerate(options.targets):
        columns = {name: rows[:, place, [column]] for column, name in enumerate(QUANTITIES)}
        is_short = rows[:, place, [-1]] < SCENARIOS
        columns["status"] = np.where(is_short, SHORT_WINDOW, OK).astype(np.int8)
        grids[target] = Grid(book.days[days], {"model": [REVALUED]}, columns)
    return grids


def _forecasts(
    book: DatedBook,
    days: Ints,
    targets: Sequence[str],
    level: float,
    quantile: str,
    outcomes: Floats,
) -> Floats:
    """(days, targets, QUANTITIES and then the number of scenarios)."""
    scaled = ScaledHistory(book)
    forecasts = np.empty((len(days), len(targets), len(QUANTITIES) + 1))
    for row, day in enumerate(days):
        positions, rows = book.active(day), scaled.rows(day)
        scale = book.scales(day, slice(day, day + 1))
        for place, target in enumerate(targets):
            # Only events and weekends make the targets' scenarios differ.
            if place == 0 or book.history.effects:
                profits = total_profit(positions, scaled.moves(day, rows, target))
                returns = in_percent(profits, scale)
            sample = returns
            if target == "sum10":
                sample = sliding_window_view(returns, TARGET_DAYS[target]).sum(axis=1)
            numbers = _tail(sample, level, quantile, outcomes[row, place])
            forecasts[row, place] = [*(numbers[name] for name in QUANTITIES), len(returns)]
    return forecasts


def _tail(sample: Floats, level: float, quantile: str, outcome: float) -> dict[str, float]:
    """The QUANTITIES of a sample of percent returns."""
    if quantile == "unbiased":
        var, var99 = np.quantile(sample, [level, BACKTEST_LEVEL], method="weibull")
    else:
        var, var99 = np.quantile(sample, [level, BACKTEST_LEVEL])
    # The losses that score a forecast need one that is below zero.
    smallest_loss = -1e-6
    below = ((sample < outcome).sum() + 0.5) / (len(sample) + 1)
    return {
        "var": min(var, smallest_loss),
        "es": min(sample[sample <= var].mean(), smallest_loss),
        "var99": min(var99, smallest_loss),
        "volatility": sample.std(),
        "pit": np.nan if np.isnan(outcome) else below,
    }
