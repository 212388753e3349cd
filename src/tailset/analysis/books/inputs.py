"""A study's portfolios as dated books, and their return series."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from tailset.analysis.books.assembly import assemble
from tailset.analysis.books.findings import book_findings
from tailset.analysis.books.market import MarketData
from tailset.analysis.books.outcomes import hypothetical_returns
from tailset.analysis.books.reuse import by_position
from tailset.analysis.panel_inputs import PanelInputs, implied_volatility
from tailset.core.arrays import Days
from tailset.core.errors import DataError
from tailset.core.findings import Finding
from tailset.core.monthly import Reuse, afresh
from tailset.study.portfolios import Portfolio
from tailset.study.schema import Study
from tailset.valuation.book import DatedBook

#: The prepared tables that books are built from, and then those that only their forecasts read.
BOOK_INPUTS = (
    *("returns", "calendar", "holdings", "rates", "pnl"),
    *("price_gaps", "closes", "curves", "factors"),
    *("ranges", "closing_times", "own_forecasts", "events"),
)


@dataclass(frozen=True)
class Books:
    """`inputs` has those of BOOK_INPUTS that the study needs, by name."""

    study: Study
    inputs: Mapping[str, pd.DataFrame]

    @cached_property
    def data(self) -> MarketData:
        calendar = pd.DatetimeIndex(self.inputs["calendar"]["date"])
        if self.study.cutoff:
            calendar = calendar[calendar <= pd.Timestamp(self.study.cutoff)]
        return MarketData(self.study, calendar, self.inputs)

    @cached_property
    def panel(self) -> PanelInputs:
        """The study's assets as the panel models see them."""
        returns = self.inputs["returns"][self.study.asset_names]
        factors = self.inputs.get("factors")
        implied = None if factors is None else implied_volatility(self.study, factors)
        ranges, closing_times = self.inputs.get("ranges"), self.inputs.get("closing_times")
        effects, mean = self.data.effects, self.study.forecasting.mean
        multipliers = {asset: effects.multipliers(asset) for asset in effects.learned.assets}
        return PanelInputs.of(returns, ranges, closing_times, implied, multipliers, mean)

    @cached_property
    def last(self) -> int:
        """The row of the calendar on which evaluation ends."""
        return last_row(self.study, self.data.calendar.to_numpy("M8[D]"))

    def lots(self, name: str) -> pd.DataFrame:
        holdings = self.inputs["holdings"]
        is_own = holdings["portfolio"] == name
        # Selecting rows copies them, which a large study of one book can ill afford.
        return (holdings if is_own.all() else holdings[is_own]).reset_index(drop=True)

    def profits(self, name: str) -> pd.DataFrame:
        """The front office's P&L by date; empty if the portfolio has none."""
        pnl = self.inputs["pnl"]
        return pnl[pnl["portfolio"] == name].set_index("date")

    def book(self, portfolio: Portfolio, reuse: Reuse = afresh) -> DatedBook:
        """`reuse` keeps the positions' daily values."""
        book = assemble(portfolio, self.lots(portfolio.name), self.data, self.last)
        return book if reuse is afresh else replace(book, by_position=partial(by_position, reuse))


def last_row(study: Study, calendar: Days) -> int:
    """The row of the `calendar` on which the study's evaluation ends."""
    end = np.datetime64(study.last_origin) if study.last_origin else calendar[-1]
    return max(int(calendar.searchsorted(end, side="right")) - 1, 0)


def portfolio_returns(
    books: Books, reuse_for: Callable[[str], Reuse] = lambda name: afresh
) -> tuple[pd.DataFrame, list[Finding]]:
    """Dates by portfolios: each day's percent log return of the book held at the close before."""
    series = {}
    findings: list[Finding] = []
    for portfolio in books.study.portfolios:
        reuse = reuse_for(portfolio.name)
        book = books.book(portfolio, reuse)
        returns = hypothetical_returns(book, reuse)
        if not np.nan_to_num(returns).any():
            raise DataError(
                f"portfolio '{book.name}': its value never moves. Check that its positions have "
                "prices and do not cancel exactly."
            )
        series[book.name] = returns
        findings += book_findings(book, books.data, books.last, returns)
    return pd.DataFrame(series, books.data.calendar.rename("date")), findings
