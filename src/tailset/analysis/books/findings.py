"""What a user should know about how a book was put together."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from tailset.analysis.books.instrument_findings import class_findings, instrument_findings
from tailset.analysis.books.market import HOLIDAYS, MarketData
from tailset.analysis.books.position_findings import summed_up
from tailset.analysis.books.price_findings import closing_time_findings, price_findings
from tailset.core.arrays import Floats
from tailset.core.errors import StaleDataError
from tailset.core.findings import Finding, Severity, iso, on_days
from tailset.valuation.activity import was_recent
from tailset.valuation.book import DatedBook
from tailset.valuation.book_returns import is_beyond_scale


def book_findings(
    book: DatedBook, data: MarketData, last: int, returns: Floats
) -> Iterator[Finding]:
    """`last` is the row of the last origin, and `returns` are the book's hypothetical ones.

    Rates and factors that ended too early raise, unless the study's `on_stale` is `warn`.
    """
    name, days = book.name, book.days
    yield from _scale(book, last)
    if book.pro_forma < len(days):
        text = (
            "These days lie before the first holdings. Their figures are pro forma: they assume "
            "that the first known positions were already held."
        )
        yield from on_days(days[: book.pro_forma], "note", name, "pro-forma", text)
    is_flat = ~book.bears_risk[: last + 1].any(axis=1)
    text = "The book holds no risk, so nothing is forecast and its figures are 0."
    yield from on_days(days[: last + 1][is_flat], "note", name, "no-risk", text)
    text = (
        "On these days the book loses more than its scale, the amount on which its returns are "
        "measured. The P&L is right, but the models see a smaller loss, so later forecasts are "
        "less accurate. Check the prices; if they are right, give the portfolio a larger `scale`."
    )
    yield from on_days(days[is_beyond_scale(returns)], "warning", name, "loss-beyond-scale", text)
    by_position = chain(price_findings(book, data, last), instrument_findings(book, last))
    yield from summed_up(book, last, by_position)
    yield from class_findings(book, data, last)
    yield from closing_time_findings(book, data, last)
    held_until = _held_until(book, last)
    yield from _rates(book, data, held_until)
    yield from _factors(book, data, held_until)


def _scale(book: DatedBook, last: int) -> Iterator[Finding]:
    values = np.where(book.activity.is_active[last], book.values[last], 0)
    exposures = book.active_exposures(last)
    if (values < 0).any() or book.scale or (values != exposures).any():
        scale = f"the gross exposure without cash, {np.abs(exposures).sum():,.2f}"
        if book.scale:
            scale = f"its scale, {book.scale:,.2f}"
        totals = f"Net value {values.sum():,.2f}, gross {np.abs(values).sum():,.2f}."
        detail = f"{totals} Returns are relative to {scale}."
        yield Finding("note", book.name, "portfolio-scale", detail)


def _held_until(book: DatedBook, last: int) -> dict[int, int]:
    """For each factor's column, the last day on which a position depends on it."""
    is_held = book.bears_risk[: last + 1]
    last_days = np.where(is_held.any(axis=0), last - is_held[::-1].argmax(axis=0), -1)
    by_factor = np.where(book.activity.depends_on, last_days[:, None], -1).max(axis=0)
    return {factor: int(day) for factor, day in enumerate(by_factor) if day >= 0}


def _rates(book: DatedBook, data: MarketData, held_until: dict[int, int]) -> Iterator[Finding]:
    needed_until: dict[str, int] = {}
    for column, day in held_until.items():
        factor = book.history.factors[column]
        if factor.kind == "currency":
            for pair, _ in data.route(factor.name[:3], factor.name[3:]):
                needed_until[pair] = max(day, needed_until.get(pair, 0))
    for pair, latest in needed_until.items():
        quoted = data.quotes[pair].index
        _refuse_stale(book, data, f"{pair}: its rates", quoted[-1], latest)
        days = data.calendar[data.calendar.searchsorted(quoted[0]) : latest + 2]
        age = days - quoted[quoted.searchsorted(days, side="right") - 1]
        is_doubtful = (age > HOLIDAYS) | (days > quoted[-1])
        text = f"{pair} has no rate on these days, so the last known rate is used."
        yield from on_days(days[is_doubtful], "warning", book.name, "rate-carried", text)
        holidays = days[(age > pd.Timedelta(0)) & ~is_doubtful]
        yield from on_days(holidays, "note", book.name, "rate-carried", text)


def _factors(book: DatedBook, data: MarketData, held_until: dict[int, int]) -> Iterator[Finding]:
    """Curves, spreads and volatilities that begin late, end early or have holes."""
    history = book.history
    findings: list[Finding] = []
    search_start = np.datetime64(data.study.basel.stress_from)
    for column, latest in held_until.items():
        factor = history.factors[column]
        if factor.kind in ("price", "currency"):
            continue
        name = f"The curve {factor.curve}" if factor.curve else f"The factor {factor.name}"
        table = data.curves[factor.curve] if factor.curve else data.factors[factor.name]
        if not factor.curve:
            _refuse_stale(book, data, f"{factor.name}: its values", table.index[-1], latest)
        days = book.days[1 : latest + 1]
        is_missing = ~was_recent(~np.isnan(history.steps[: latest + 1, column]))[1:]
        text = (
            f"{name} has no data on these days, so it does not move in their scenarios. Positions "
            "that depend on it may be outside Basel's reduced set. Give it a complete history."
        )
        matters = (days[is_missing] >= search_start).any()
        severity: Severity = "warning" if matters else "note"
        findings += on_days(days[is_missing], severity, book.name, "factor-missing", text)
        carried = book.days[: latest + 1][data.calendar[: latest + 1] > table.index[-1]]
        text = f"{name} has no quote yet, so the latest is used and it adds nothing to the P&L."
        findings += on_days(carried, "warning", book.name, "factor-carried", text)
    yield from dict.fromkeys(findings)


def _refuse_stale(
    book: DatedBook, data: MarketData, what: str, end: pd.Timestamp, day: int
) -> None:
    if data.study.on_stale == "stop" and data.calendar[day] - end > HOLIDAYS:
        raise StaleDataError(
            f"{what} end on {iso(end)}, but portfolio '{book.name}' needs them on "
            f"{book.days[day]}. Bring them up to date, or set `on_stale: warn`."
        )
