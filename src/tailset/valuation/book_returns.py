"""A book as return series: 100 ln(1 + profit / scale), for the models to forecast."""

import numpy as np

from tailset.core.arrays import Floats
from tailset.core.errors import DataError
from tailset.valuation.book import DatedBook


def log_returns(book: DatedBook, day: int, rows: slice) -> Floats:
    """The returns of the book of `day` on `rows`; NaN where it has none, or holds no risk."""
    scales = book.scales(day, rows)
    relative = book.profits(day, rows) / np.where(scales > 0, scales, np.nan)
    for row in np.flatnonzero(relative <= -1):
        held_on = f", as held on {book.days[day]}" * bool(day >= book.pro_forma)
        raise DataError(
            f"portfolio '{book.name}'{held_on}: on {book.days[rows][row]} it loses "
            f"{-relative[row]:.0%} of its scale, which leaves no log return. Check that day's "
            "prices; if they are right, give the portfolio a `scale` above that loss."
        )
    return np.asarray(100 * np.log1p(relative))


def hypothetical_returns(book: DatedBook) -> Floats:
    """Each day's return of the book that was held at the close before."""
    returns = np.empty(len(book.days))
    returns[0] = log_returns(book, 0, slice(1))[0]
    for run in book.versions(np.arange(len(book.days) - 1)):
        returns[run + 1] = log_returns(book, run[0], slice(run[0] + 1, run[-1] + 2))
    return returns


def in_money(percent: Floats, scales: Floats) -> Floats:
    """The profit that a percent log return stands for."""
    return np.asarray(scales * np.expm1(percent / 100))
