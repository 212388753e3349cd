"""What a user should know about how a book was put together."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

from tailset.analysis.books.assembly import MarketData
from tailset.analysis.books.position_findings import summed_up
from tailset.core.errors import StaleDataError
from tailset.core.findings import Finding, iso, on_days
from tailset.valuation.book import DatedBook
from tailset.valuation.sums import STALE_DAYS

#: Days without a return beyond this share are more than another exchange's holidays.
_HOLIDAY_SHARE = 0.07
#: An exchange rate older than this is more than a holiday behind.
_STALE_RATE = pd.Timedelta(days=7)


def book_findings(book: DatedBook, data: MarketData, last: int, strict: bool) -> Iterator[Finding]:
    """`last` is the row of the last origin. If `strict`, rates that ended too early raise."""
    name, values, days = book.name, np.where(book.held[last], book.values[last], 0), book.days
    has_cash = bool((values != book.counted(last)).any())
    if (values < 0).any() or book.scale or has_cash:
        scale = "the gross value" + " without cash" * has_cash
        scale = f"its scale, {book.scale:,.2f}" if book.scale else scale
        totals = f"Net value {values.sum():,.2f}, gross {np.abs(values).sum():,.2f}."
        yield Finding("note", name, "portfolio-scale", f"{totals} Returns are relative to {scale}.")
    if book.pro_forma < len(days):
        text = "Before the first date of the holdings, figures are pro forma: the first book's."
        yield from on_days(days[: book.pro_forma], "note", name, "pro-forma", text)
    flat = ~book.exposures[: last + 1].any(axis=1)
    text = "The book holds no risk, so nothing is forecast and its figures are 0."
    yield from on_days(days[: last + 1][flat], "note", name, "no-risk", text)
    yield from summed_up(book, last, _positions(book, last))
    yield from _rates(book, data, last, strict)


def _positions(book: DatedBook, last: int) -> Iterator[tuple[int, Finding]]:
    days, started = book.days, np.logical_or.accumulate(book.priced, axis=0)
    owned = book.exposures[: last + 1] != 0
    alive = started[:, owned.any(axis=0)].any(axis=1)
    for column in np.flatnonzero(owned.any(axis=0)).tolist():
        asset, proxy = book.positions.loc[column, ["asset", "proxy"]]
        latest = np.flatnonzero(owned[:, column])[-1]
        sizes = np.abs(book.exposures[latest])
        position = f"{asset} ({sizes[column] / sizes.sum():.1%} of the gross)"
        # What happens to an asset after it is sold is nothing to the book.
        matters = alive & (np.arange(len(days)) <= (len(days) if latest == last else latest + 1))
        in_book = book.held[:, column] & matters
        lacks = "exchange rates" if np.isfinite(book.price_returns[alive, column][0]) else "prices"
        idle = in_book & ~book.priced[:, column]
        others = "The returns are those of the other positions."
        cases = {
            "position-not-listed": (matters & ~started[:, column], f"has no {lacks} yet. {others}"),
            "position-proxy": (
                book.filled[:, column],
                f"has no prices on these days. Its proxy {proxy} stands in, last scaled by "
                f"{book.proxy_scales[latest, column]:.2f}.",
            ),
            "position-left": (
                matters & started[:, column] & ~in_book,
                f"has had no return for {STALE_DAYS} trading days or more. {others}",
            ),
            "position-not-traded": (
                idle,
                "has no return, and its price adds no profit or loss on these days.",
            ),
        }
        holidays = idle.sum() <= _HOLIDAY_SHARE * in_book.sum()
        for kind, (when, text) in cases.items():
            severity: Literal["note", "warning"] = (
                "note" if when is idle and holidays else "warning"
            )
            for finding in on_days(days[when], severity, book.name, kind, f"{position} {text}"):
                yield column, finding


def _rates(book: DatedBook, data: MarketData, last: int, strict: bool) -> Iterator[Finding]:
    held_until: dict[str, int] = {}
    for column in np.flatnonzero(book.foreign & book.values[: last + 1].any(axis=0)):
        latest = int(np.flatnonzero(book.values[: last + 1, column])[-1])
        for pair, _ in data.route(book.positions["currency"][column], book.currency):
            held_until[pair] = max(latest, held_until.get(pair, 0))
    for pair, latest in held_until.items():
        quoted = data.quotes[pair].index
        if strict and data.calendar[latest] - quoted[-1] > _STALE_RATE:
            raise StaleDataError(
                f"{pair}: its rates end on {iso(quoted[-1])}, but portfolio '{book.name}' needs "
                f"them on {book.days[latest]}. Bring them up to date, or set `on_stale: warn`."
            )
        days = data.calendar[data.calendar.searchsorted(quoted[0]) : latest + 2]
        age = days - quoted[quoted.searchsorted(days, side="right") - 1]
        doubtful = (age > _STALE_RATE) | (days > quoted[-1])
        text = f"{pair} has no rate, so the latest one before is used."
        yield from on_days(days[doubtful], "warning", book.name, "rate-carried", text)
        holidays = days[(age > pd.Timedelta(0)) & ~doubtful]
        yield from on_days(holidays, "note", book.name, "rate-carried", text)
