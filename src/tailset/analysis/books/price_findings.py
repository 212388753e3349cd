"""What the gaps and faults in prices do to a book's positions."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tailset.analysis.books.market import MarketData
from tailset.analysis.books.position_findings import PositionFinding
from tailset.core.arrays import Bools
from tailset.core.findings import Finding, Severity, on_days
from tailset.reading.headings import listing
from tailset.valuation.activity import STALE_DAYS
from tailset.valuation.book import DatedBook
from tailset.valuation.factors import NO_FACTOR, RiskFactor

#: Days without a return beyond this share are more than another exchange's holidays.
_HOLIDAY_SHARE = 0.07
#: A move across missing prices of over this many percent is worth a warning.
_LARGE_GAP = 10
#: Closes this many minutes apart see different news.
_HOURS_APART = 120


def price_findings(book: DatedBook, data: MarketData, last: int) -> Iterator[PositionFinding]:
    has_started = np.logical_or.accumulate(book.activity.has_return, axis=0)
    is_held = book.bears_risk[: last + 1]
    ever_held = is_held.any(axis=0)
    is_alive = has_started[:, ever_held].any(axis=1)
    for column in np.flatnonzero(ever_held).tolist():
        latest = int(np.flatnonzero(is_held[:, column])[-1])
        matters = np.array(is_alive)
        if latest < last:
            # What happens to an asset after it is sold is nothing to the book.
            matters[latest + 2 :] = False
        share = abs(book.exposures[latest, column]) / np.abs(book.exposures[latest]).sum()
        name = f"{book.positions['asset'][column]} ({share:.1%} of the gross exposure)"
        cases = _missing_prices(book, column, latest, matters, has_started[:, column])
        cases += _odd_prices(book, data, column, matters)
        cases += _adjusted_underlying(book, data, column, is_held[:, column])
        for severity, kind, when, text in cases:
            for finding in on_days(book.days[when], severity, book.name, kind, f"{name} {text}"):
                yield PositionFinding(column, finding)


class _Case(NamedTuple):
    """A finding's severity and kind, its days, and the text that follows the position's name."""

    severity: Severity
    kind: str
    when: Bools
    text: str


def _missing_prices(
    book: DatedBook, column: int, latest: int, matters: Bools, has_started: Bools
) -> list[_Case]:
    activity, main = book.activity, book.activity.main_factors[column]
    is_active = activity.is_active[:, column] & matters
    is_idle = is_active & ~activity.has_return[:, column]
    is_listed = main == NO_FACTOR or np.isfinite(book.history.steps[matters.argmax(), main])
    lacks = "exchange rates" if is_listed else _source_of_moves(book.history.factors[main])
    others = "It is left out of the scenarios of these days."
    are_holidays = is_idle.sum() <= _HOLIDAY_SHARE * is_active.sum()
    cases = [
        _Case(
            "warning",
            "position-not-listed",
            matters & ~has_started,
            f"has no {lacks} yet. {others}",
        ),
        _Case(
            "warning",
            "position-left",
            matters & has_started & ~is_active,
            f"has had no return for {STALE_DAYS} trading days or more. {others}",
        ),
        _Case(
            "note" if are_holidays else "warning",
            "position-not-traded",
            is_idle,
            "has no return on these days, so its price adds nothing to their P&L.",
        ),
    ]
    uses_proxy = activity.uses_proxy[:, column]
    if uses_proxy.any():
        text = (
            f"has no prices up to {book.days[uses_proxy][-1]}, so the returns of "
            f"'{book.positions['proxy'][column]}' stand in, multiplied by "
            f"{book.proxy_scales(latest)[main]:.2f} to match its volatility. Its risk in earlier "
            "crises is an estimate."
        )
        cases.insert(1, _Case("warning", "position-proxy", uses_proxy, text))
    return cases


def _source_of_moves(factor: RiskFactor) -> str:
    """The data that a position's main `factor` comes from, as it follows "has no"."""
    if factor.curve:
        return f"rates of the curve {factor.curve}"
    if factor.kind == "currency":
        return "exchange rates"
    return "prices" if factor.kind == "price" else f"values of the factor {factor.name}"


def _odd_prices(book: DatedBook, data: MarketData, column: int, matters: Bools) -> list[_Case]:
    history, main = book.history, book.activity.main_factors[column]
    if main == NO_FACTOR:
        return []
    factor = history.factors[main]
    if factor.kind != "price" or not factor.is_relative or factor.name not in data.price_gaps:
        return []
    is_worthless = matters & (history.levels[:, main] <= 0)
    is_gap = matters & ~np.isnan(history.steps[:, main]) & data.daily[factor.name].isna().to_numpy()
    is_gap &= ~is_worthless
    is_large = (np.abs(history.steps[is_gap, main]) > _LARGE_GAP).any()
    return [
        _Case(
            "warning" if is_large else "note",
            "position-gap",
            is_gap,
            "has a price again after days without one. The whole move counts as that day's P&L, "
            "and as one scenario.",
        ),
        _Case(
            "warning",
            "position-worthless",
            is_worthless,
            "has a price of 0 or below, which counts in full in its value and P&L. If the number "
            "stands for a missing price, delete it. If it is right, give the asset "
            "`changes: difference`, or else the ES is far too large.",
        ),
    ]


def _adjusted_underlying(
    book: DatedBook, data: MarketData, column: int, is_held: Bools
) -> list[_Case]:
    """An option whose strike meets an adjusted price. The last one is still that of its day."""
    position = book.positions.iloc[column]
    closes = data.closes.get(position["underlying"])
    if position["type"] != "option" or closes is None or closes["unadjusted"].notna().any():
        return []
    when = book.holdings_dates < closes.index[-1].to_datetime64()
    when[: book.pro_forma] = False
    when[len(is_held) :] = False
    when[: len(is_held)] &= is_held
    text = (
        f"has its strike compared with the only price of {position['underlying']}. That is right "
        "for an index. If the price is adjusted for dividends or splits, the option's volatility "
        "and risk are wrong: give the price file both 'Close' and 'Adj Close'."
    )
    return [_Case("warning", "option-adjusted-close", when, text)]


def closing_time_findings(book: DatedBook, data: MarketData, last: int) -> Iterator[Finding]:
    """Positions whose markets close hours apart, and so seem less related than they are."""
    times = data.inputs.get("closing_times")
    if times is None:
        return
    factors = book.history.factors
    held = [factors[column] for column in np.flatnonzero(book.active(last).factors).tolist()]
    assets = sorted({each.name for each in held if each.kind == "price"} & set(times.columns))
    minutes = times.loc[: data.calendar[last], assets].tail(STALE_DAYS).median().dropna()
    is_early = minutes < minutes.max() - _HOURS_APART
    if is_early.any():
        detail = (
            f"The markets of {listing(minutes.index[is_early])} close hours before the others. So "
            "news can reach one position a day later than another. Where such positions hedge "
            "each other, the one-day and `sum10` VaR and ES are too large; where they add up, too "
            "small. Basel's figures use ten-day moves, and are hardly affected."
        )
        yield Finding("warning", book.name, "closing-times", detail, count=int(is_early.sum()))
