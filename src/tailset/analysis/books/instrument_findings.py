"""What was assumed about a book's positions, and which of their risks are left out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from tailset.analysis.books.market import MarketData
from tailset.analysis.books.position_findings import PositionFinding
from tailset.core.arrays import Floats, Ints
from tailset.core.findings import Finding
from tailset.reading.headings import listing
from tailset.valuation.book import DatedBook
from tailset.valuation.instrument import Doubt

#: An asset is hardly an equity if it correlates less than this with the others, over these days.
_LEAST_CORRELATION = 0.15
_DAYS = 1000
#: It takes so many other assets, which do move together, to show how equities move.
_ENOUGH_EQUITIES = 3


def instrument_findings(book: DatedBook, last: int) -> Iterator[PositionFinding]:
    """Expiries and the instruments' own doubts, over the days on which they apply."""
    first_days = np.unique([min(period.start, last) for period in book.periods])
    # The last day of each holding period.
    last_days = np.append(first_days[1:] - 1, last)
    for day in last_days:
        yield from _expiries(book, day)
    yield from _doubts(book, first_days, last_days)
    yield from _sensitivities(book, last)


def _doubts(book: DatedBook, first_days: Ints, last_days: Ints) -> Iterator[PositionFinding]:
    """The days are those on which each holding period begins and ends."""
    flags = book.by_position("doubts", _doubt_flags, book, first_days)[:, 0].astype(int)
    doubts_by_type: dict[str, list[Doubt]] = {}
    for column in np.flatnonzero(flags.any(axis=0)).tolist():
        asset, kind = book.positions["asset"][column], book.positions["type"][column]
        if kind not in doubts_by_type:
            period = book.period_of(first_days[flags[:, column].argmax()])
            batch = next(each for each in period.batches if column in each.lots.columns)
            doubts_by_type[kind] = batch.instrument.doubts()
        for bit, doubt in enumerate(doubts_by_type[kind]):
            periods = np.flatnonzero(flags[:, column] & 2**bit)
            if len(periods):
                start, end = book.days[[first_days[periods[0]], last_days[periods[-1]]]]
                detail = f"{asset} {doubt.text}"
                finding = Finding(
                    doubt.severity, book.name, doubt.kind, detail, str(start), str(end)
                )
                yield PositionFinding(column, finding)


def _doubt_flags(book: DatedBook, day: int) -> Floats:
    """One row, with a number for each position: bit n is set if its type's nth doubt applies."""
    flags = np.zeros((1, len(book.positions)))
    for instrument in book.period_of(day).instruments:
        for bit, doubt in enumerate(instrument.doubts()):
            flags[0, instrument.lots.columns[doubt.applies]] += 2**bit
    return flags


def _expiries(book: DatedBook, day: int) -> Iterator[PositionFinding]:
    """Of the positions that have ended by `day`, although its holdings list them."""
    for batch in book.period_of(day).batches:
        if batch.kind.end_term:
            ends = batch.lots[batch.kind.end_term]
            for lot in np.flatnonzero(ends <= book.days[day]):
                yield _expiry(book, int(batch.lots.columns[lot]), ends[lot], book.days[day])


def _expiry(
    book: DatedBook, column: int, end: np.datetime64, until: np.datetime64
) -> PositionFinding:
    detail = (
        f"{book.positions['asset'][column]} ended on {end}, and counts as cash until the next "
        "holdings. If it was rolled or exercised, add holdings of that date."
    )
    finding = Finding("warning", book.name, "position-expired", detail, str(end), str(until))
    return PositionFinding(column, finding)


def _sensitivities(book: DatedBook, last: int) -> Iterator[PositionFinding]:
    """Only the user knows which unit a delta to one of the study's factors has."""
    factors = book.history.factors
    spreads = {factor.name for factor in factors if factor.kind == "spread"}
    is_held = (book.positions["type"] == "sensitivity") & (book.exposures[last] != 0)
    for column in np.flatnonzero(is_held).tolist():
        factor = factors[book.activity.main_factors[column]]
        if factor.kind == "volatility":
            detail = (
                f"The delta of {book.positions['asset'][column]} is read as the profit when "
                f"{factor.name} rises by 1% of its level. If it is for one basis point, give the "
                "factor `changes: difference`."
            )
            day = str(book.days[last])
            finding = Finding("note", book.name, "sensitivity-unit", detail, day, day)
            if factor.name in spreads:
                finding = replace(finding, severity="warning")
            yield PositionFinding(column, finding)


def class_findings(book: DatedBook, data: MarketData, last: int) -> Iterator[Finding]:
    """Prices that count as equity only because the holdings give no `risk_class`."""
    mains, factors = book.activity.main_factors, book.history.factors
    is_assumed = ~book.positions["class_given"] & ~book.positions["cash"]
    columns = np.flatnonzero(is_assumed & (book.exposures[last] != 0) & (mains >= 0))
    assets = list(
        dict.fromkeys(factors[f].name for f in mains[columns] if factors[f].kind == "price")
    )
    if not assets:
        return
    remedy = "Give the holdings the columns `risk_class` and `liquidity_horizon`."
    detail = (
        f"No `risk_class` is given for {listing(assets)}. Basel's figures take them as equity, by "
        f"default with a horizon of 10 days. {remedy}"
    )
    yield Finding("note", book.name, "assumed-class", detail, count=len(assets))
    unlike = _unlike_equities(data.daily.iloc[: last + 1].tail(_DAYS), assets)
    if unlike:
        detail = (
            f"{listing(unlike)} count as equity, but do not move like the study's other assets. "
            f"In another class they would raise IMCC, and perhaps the stressed ES. {remedy}"
        )
        yield Finding("warning", book.name, "doubtful-class", detail, count=len(unlike))


def _unlike_equities(returns: pd.DataFrame, assets: list[str]) -> list[str]:
    """Those of the `assets` that hardly correlate with the mean of all other columns."""
    returns = returns.loc[:, (returns.count() > _DAYS / 4) & (returns.std() > 0)]
    if returns.shape[1] <= _ENOUGH_EQUITIES:
        return []
    others = returns.rsub(returns.sum(axis=1), axis=0)
    correlations = returns.corrwith(others)
    if (correlations > 2 * _LEAST_CORRELATION).sum() < _ENOUGH_EQUITIES:
        return []
    return [asset for asset in assets if correlations.get(asset, 1) < _LEAST_CORRELATION]
