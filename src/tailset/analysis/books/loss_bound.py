"""No forecast of a book may exceed what the book can lose, as a long option's series suggests."""

import numpy as np

from tailset.analysis.books.reuse import by_day
from tailset.analysis.books.revalued import holds_options
from tailset.core.arrays import Floats, Ints
from tailset.core.grids import ByTarget
from tailset.core.monthly import Reuse
from tailset.valuation.book import DatedBook
from tailset.valuation.book_returns import in_percent
from tailset.valuation.measures import largest_loss

#: The losses that score a forecast need one below zero, even if nothing can be lost.
_MILDEST_FLOOR = -1e-6


def bound_forecasts(book: DatedBook, forecasts: ByTarget, reuse: Reuse) -> Ints:
    """Raise any VaR or ES to the book's largest loss, in place. Returns the days that it did."""
    days = book.days.searchsorted(next(iter(forecasts.values())).origins)
    is_share = (book.positions["type"] == "share").to_numpy()
    values, exposures = book.values[np.ix_(days, is_share)], book.exposures[np.ix_(days, is_share)]
    has_worthless_share = ((values == 0) & (exposures != 0)).any(axis=1)
    # A log return of any other book already stops at its gross value.
    rows = np.flatnonzero(holds_options(book, days) | has_worthless_share)
    if not len(rows):
        return rows
    floors = by_day(reuse, "largest-loss", _floors, book, days[rows])[:, None]
    is_bounded = np.zeros(len(rows), bool)
    for grid in forecasts.values():
        for column in ("var", "es", "var99"):
            is_bounded |= (grid.values[column][rows] < floors).any(axis=1)
            grid.values[column][rows] = np.maximum(grid.values[column][rows], floors)
    return np.asarray(days[rows[is_bounded]])


def _floors(book: DatedBook, days: Ints) -> Floats:
    """Each day's largest loss, as a percent return."""
    losses = np.empty(len(days))
    for run in book.versions(days):
        _, firsts, spell = np.unique(
            book.activity.spells[run], return_index=True, return_inverse=True
        )
        by_spell = np.array([largest_loss(book, day) for day in run[firsts]])
        losses[days.searchsorted(run)] = by_spell[spell]
    return np.minimum(in_percent(-losses, book.daily_scales(days)), _MILDEST_FLOOR)
