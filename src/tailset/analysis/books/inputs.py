"""A study's portfolios as dated books, and their return series."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tailset.analysis.books.assembly import MarketData, assemble
from tailset.analysis.books.findings import book_findings
from tailset.analysis.panel_inputs import PanelInputs, implied_volatility
from tailset.core.arrays import Days
from tailset.core.errors import DataError
from tailset.core.findings import Finding
from tailset.study.portfolios import Portfolio
from tailset.study.schema import Study
from tailset.valuation.book import DatedBook
from tailset.valuation.book_returns import hypothetical_returns

#: The prepared tables that books are built from, and then those that only their forecasts read.
BOOK_INPUTS = (
    *("returns", "calendar", "holdings", "rates", "pnl"),
    *("ranges", "closing_times", "factors", "own_forecasts"),
)


@dataclass(frozen=True)
class Books:
    """`inputs` has those of BOOK_INPUTS that the study needs, by name."""

    study: Study
    inputs: Mapping[str, pd.DataFrame]

    @cached_property
    def data(self) -> MarketData:
        calendar, returns = (
            pd.DatetimeIndex(self.inputs["calendar"]["date"]),
            self.inputs["returns"],
        )
        if self.study.cutoff:
            calendar = calendar[calendar <= pd.Timestamp(self.study.cutoff)]
        return MarketData(calendar, returns, self.inputs["rates"], self.study.asset_names)

    @cached_property
    def panel(self) -> PanelInputs:
        """The study's assets as the panel models see them."""
        returns, factors = (
            self.inputs["returns"][self.study.asset_names],
            self.inputs.get("factors"),
        )
        implied = None if factors is None else implied_volatility(self.study, factors)
        ranges, closing_times = (self.inputs.get(name) for name in ("ranges", "closing_times"))
        return PanelInputs.of(returns, ranges, closing_times, implied)

    @cached_property
    def last(self) -> int:
        """The row of the calendar on which evaluation ends."""
        return last_row(self.study, self.data.calendar.to_numpy("M8[D]"))

    def lots(self, name: str) -> pd.DataFrame:
        holdings = self.inputs["holdings"]
        return holdings[holdings["portfolio"] == name].reset_index(drop=True)

    def profits(self, name: str) -> pd.DataFrame:
        """The front office's, by date; empty if the portfolio has none."""
        pnl = self.inputs["pnl"]
        return pnl[pnl["portfolio"] == name].set_index("date")

    def book(self, portfolio: Portfolio) -> DatedBook:
        return assemble(portfolio, self.lots(portfolio.name), self.data, self.last)


def last_row(study: Study, calendar: Days) -> int:
    end = np.datetime64(study.last_origin) if study.last_origin else calendar[-1]
    return max(int(calendar.searchsorted(end, side="right")) - 1, 0)


def portfolio_returns(books: Books) -> tuple[pd.DataFrame, list[Finding]]:
    """Dates by portfolios: each day's percent log return of the book held at the close before."""
    series = {}
    findings: list[Finding] = []
    for portfolio in books.study.portfolios:
        book = books.book(portfolio)
        series[book.name] = hypothetical_returns(book)
        if not np.nan_to_num(series[book.name]).any():
            raise DataError(
                f"portfolio '{book.name}': its value never moves. Check that its positions have "
                "prices and do not cancel exactly."
            )
        findings += book_findings(book, books.data, books.last, books.study.on_stale == "stop")
    return pd.DataFrame(series, books.data.calendar.rename("date")), findings
