"""The ES of a book's profit less that of its benchmark, bought for the same net value."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailset.analysis.books.assembly import assemble
from tailset.analysis.books.inputs import Books
from tailset.analysis.books.new_shares import NEW_CASH, NEW_SHARE, terms_as_held, usual_currency
from tailset.analysis.scenarios.groups import ScaledTail
from tailset.analysis.scenarios.outcomes import counted_values, left_out
from tailset.core.findings import Finding
from tailset.reading.headings import listing
from tailset.study.portfolios import Portfolio
from tailset.valuation.book import DatedBook
from tailset.valuation.revaluation import total_profit
from tailset.valuation.scaling import ScaledHistory
from tailset.valuation.sums import row_sums

#: A benchmark's asset that lacks more than this share of the scenarios draws a warning.
_MOST_MISSING = 0.05


@dataclass(frozen=True)
class RelativeRisk:
    """In money; NaN if they cannot be measured."""

    benchmark_es: float
    relative_es: float
    findings: list[Finding]


def benchmark_name(portfolio: Portfolio) -> str:
    benchmark = portfolio.benchmark
    return benchmark.name if isinstance(benchmark, Path) else benchmark or ""


class _Holdings(NamedTuple):
    """The benchmark as undated `lots`, and warnings if its currencies are in doubt."""

    lots: pd.DataFrame
    doubts: list[str]


def relative_risk(
    books: Books, portfolio: Portfolio, tail: ScaledTail, weights: pd.DataFrame
) -> RelativeRisk:
    """`weights` has the rows of all the study's benchmark files."""
    book, day = tail.book, tail.day
    net_value = counted_values(book, day).sum()
    if net_value <= 0:
        detail = (
            f"The net value is {net_value:,.2f}, so the benchmark cannot be given a size, and "
            "there is no relative ES. Add the book's cash or collateral to its holdings."
        )
        return RelativeRisk(np.nan, np.nan, [Finding("warning", book.name, "benchmark", detail)])
    lots, doubts = _lots(books, book, _own_weights(books, portfolio, weights), net_value)
    in_base = portfolio.model_copy(update={"currency": book.currency or None})
    benchmark = assemble(in_base, lots, books.data, day)
    # The very days of the book's own scenarios, unless it has no risk and so no days of its own.
    rows = ScaledHistory(book if book.exposures[day].any() else benchmark).rows(day)
    profits = total_profit(benchmark.active(day), ScaledHistory(benchmark).moves(day, rows))
    own = row_sums(tail.profits) if book.exposures[day].any() else np.zeros(len(rows))
    missing = (~benchmark.activity.is_active[rows]).mean(axis=0)
    is_short = left_out(benchmark, day) | (missing > _MOST_MISSING)
    if is_short.any():
        doubts.append(
            f"In the benchmark, {listing(benchmark.labels(day)[is_short])} lacks prices, and "
            "counts as cash on those days, which distorts the relative ES. Add the missing "
            "prices, or give the portfolio a `proxy`."
        )
    findings = [Finding("warning", book.name, "benchmark", detail) for detail in doubts]
    return RelativeRisk(tail.es_of(profits), tail.es_of(own - profits), findings)


def _own_weights(books: Books, portfolio: Portfolio, weights: pd.DataFrame) -> pd.DataFrame:
    if isinstance(portfolio.benchmark, Path):
        return weights[weights["portfolio"] == portfolio.name]
    by_symbol = {asset.key: asset.name for asset in books.study.assets}
    is_name = portfolio.benchmark in books.study.asset_names
    asset = portfolio.benchmark if is_name else by_symbol[str(portfolio.benchmark)]
    return pd.DataFrame([{"asset": asset, "weight": 1.0, "currency": "", "cash": False}])


def _lots(books: Books, book: DatedBook, weights: pd.DataFrame, net_value: float) -> _Holdings:
    held, usual = terms_as_held(books, book), usual_currency(book)
    for position in book.positions[book.positions["underlying"] != ""].itertuples():
        terms = NEW_SHARE | {"currency": position.currency, "proxy": position.proxy}
        held.setdefault(position.underlying, terms)
    lots, guessed = [], []
    for row in weights.itertuples():
        if row.cash:
            terms = NEW_CASH | {"currency": book.currency}
        else:
            terms = held.get(row.asset, NEW_SHARE | {"currency": usual})
        if not (row.cash or row.currency or row.asset in held):
            guessed.append(row.asset)
        # A book that names no currency is in that of all its prices.
        currency = (row.currency or terms["currency"]) if book.currency else ""
        amount = {"value": row.weight * net_value, "value_currency": book.currency}
        lots.append(terms | amount | {"asset": row.asset, "currency": currency})
    table = pd.DataFrame(lots).assign(date=pd.NaT, quantity=np.nan, close=np.nan)
    doubts = []
    if not book.currency and len(set(weights["currency"]) - {""}) > 1:
        doubts.append(
            "The benchmark is in several currencies, and their risk is left out of the relative "
            "ES. Give the portfolio its `currency`, and the study `exchange_rates`."
        )
    if guessed and book.is_foreign[~book.positions["cash"].to_numpy(bool)].any():
        doubts.append(
            f"In the benchmark, {listing(guessed)} is taken to be priced in {usual}. If that is "
            "wrong, so is the relative ES. To state the currency, give the benchmark as a file "
            "with the columns asset, weight and currency."
        )
    return _Holdings(table.astype({"date": "M8[us]"}), doubts)
