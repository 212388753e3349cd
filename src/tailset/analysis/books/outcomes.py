"""What each day's book made on the days after it, and on the days before, with no further trade."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailset.analysis.books.reuse import by_day
from tailset.core.arrays import Floats, Ints
from tailset.core.monthly import Reuse, afresh
from tailset.valuation.book import DatedBook
from tailset.valuation.book_returns import in_percent


def log_returns(book: DatedBook, day: int, rows: slice) -> Floats:
    """The percent log returns of the book of `day` on `rows`; NaN where it has none, or no risk."""
    return in_percent(book.profits(day, rows), book.scales(day, rows))


def next_day_profits(book: DatedBook, days: Ints, reuse: Reuse = afresh) -> Floats:
    """What each day's book makes on the next trading day; NaN where that has no return."""
    return by_day(reuse, "next-day", following, book, days, 1, False, ahead=1)[:, 0]


def hypothetical_returns(book: DatedBook, reuse: Reuse = afresh) -> Floats:
    """Each day's percent log return of the book that was held at the close before."""
    days = np.arange(len(book.days) - 1)
    later = by_day(reuse, "returns", following, book, days, 1, True, ahead=1)
    return np.append(log_returns(book, 0, slice(1)), later[:, 0])


def later_profits(book: DatedBook, days: Ints, ahead: int, reuse: Reuse = afresh) -> Floats:
    """What each day's book makes on the `ahead`th day after it that has a return."""
    reach = 2 * ahead
    soon = by_day(reuse, f"profit-{ahead}", following, book, days, reach, False, ahead=reach)
    profits = np.full(len(days), np.nan)
    for place, day in enumerate(days):
        known = soon[place][~np.isnan(soon[place])]
        if len(known) < ahead and day + reach + 1 < len(book.days):
            rest = book.profits(day, slice(day + 1, None))
            known = rest[~np.isnan(rest)]
        if len(known) >= ahead:
            profits[place] = known[ahead - 1]
    return profits


def following(book: DatedBook, days: Ints, count: int, in_returns: bool) -> Floats:
    """(days, count): each day's book on the `count` days after it, as profits or as returns."""
    parts = []
    for run in book.versions(days):
        rows = slice(run[0] + 1, run[-1] + 1 + count)
        values = log_returns(book, run[0], rows) if in_returns else book.profits(run[0], rows)
        padded = np.append(values, np.full(count, np.nan))
        parts.append(sliding_window_view(padded, count)[run - run[0]])
    return np.concatenate(parts)


def preceding(book: DatedBook, days: Ints, width: int) -> Floats:
    """(days, width): the returns of each day's book on all rows up to that day, and then NaN."""
    returns = np.full((len(days), width), np.nan)
    for place, day in enumerate(days):
        returns[place, : day + 1] = log_returns(book, day, slice(day + 1))
    return returns
