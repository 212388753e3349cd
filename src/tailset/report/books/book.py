"""One portfolio on its latest day, and how its money is written."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from tailset.report.results import ResultFiles
from tailset.report.table import Column
from tailset.report.wording import confidence, indefinite_note

#: A portfolio whose gross value stays below this must be given in weights.
_LEAST_MONEY = 10_000
#: Below this share of the gross value, as in a market-neutral book, net value is no useful base.
_LEAST_NET_SHARE = 0.01
#: The columns of the holdings that can name an asset or a factor.
_NAMING_COLUMNS = ("asset", "underlying", "factor", "proxy", "spread", "volatility")


@dataclass(frozen=True)
class Money:
    """How amounts are written. `currency` is empty if the study does not name it."""

    decimals: int
    currency: str = ""

    def number(self, value: float) -> str:
        return Column("", self.decimals).text(value) or "unknown"

    def signed(self, value: float) -> str:
        return f"{value:+z,.{self.decimals}f}"

    def amount(self, value: float, *, signed: bool = False) -> str:
        """With the currency."""
        number = self.signed(value) if signed else self.number(value)
        return f"{number} {self.currency}".strip()

    def column(self, heading: str, group: str = "") -> Column:
        return Column(heading, self.decimals, group)


def money_decimals(gross_value: float) -> int:
    """Amounts are whole, unless the book's values are weights."""
    return 4 if gross_value < _LEAST_MONEY else 0


class Book:
    """`today` and `basel` are the latest rows of risk.csv, for the headline figure, and basel.csv.

    `forecasts` has the leading selector's rows of risk.csv, and `daily` those of the target day1.
    `confidence` is the level of its VaR and ES, as `97.5%`.
    """

    def __init__(self, results: ResultFiles, name: str) -> None:
        self.results = results
        self.name = name
        self.confidence = confidence(results.study.level)
        risk = self.rows("risk")
        self.forecasts = risk[risk["selector"] == results.lead]
        self.daily = self.forecasts[self.forecasts["target"] == "day1"]
        self.today = self.daily.iloc[-1]
        basel = self.rows("basel")
        self.basel = basel.iloc[-1]
        self.net_value = float(self.basel["net_value"])
        self.gross_value = float(self.basel["gross_value"])
        decimals = money_decimals(basel["gross_value"].max())
        self.money = Money(decimals, next(iter(basel["currency"].dropna()), ""))

    def rows(self, table: str) -> pd.DataFrame:
        """This book's rows of a table; an empty frame if the run has no such table."""
        return self.results.portfolio_rows(table, self.name)

    def marked_rows(self, table: str) -> pd.DataFrame:
        """As `rows`, with each stale name in the column `asset` marked."""
        rows = self.rows(table)
        if "asset" not in rows:
            return rows
        return rows.assign(asset=rows["asset"].map(self.results.marked, na_action="ignore"))

    @property
    def label(self) -> str:
        """Its name, marked if it is stale."""
        return self.results.marked(self.name)

    @property
    def has_base(self) -> bool:
        """True if percentages of its net value mean something."""
        return self.net_value > _LEAST_NET_SHARE * self.gross_value

    def percent(self, amounts: Any) -> Any:
        """An amount, or a column of them, in percent of net value; NaN if that is no base."""
        return amounts * (100 / self.net_value if self.has_base else math.nan)

    def percent_text(self, amount: float, *, signed: bool = False) -> str:
        """As `2.27%`, of net value; empty if there is no such figure."""
        percent = self.percent(amount)
        if math.isnan(percent):
            return ""
        return f"{percent:+z.2f}%" if signed else f"{percent:z.2f}%"

    @cached_property
    def left_out(self) -> pd.Series:
        """The gross exposure of each position that the figures lack for want of current prices."""
        positions = self.rows("basel_positions")
        exposures = self.rows("risk_positions").groupby("asset")["exposure"].sum()
        # A future is worth nothing, so its value does not show its size.
        sizes = positions["asset"].map(exposures).fillna(0).abs().clip(positions["value"].abs())
        is_left_out = (positions["status"] == "not held") & (sizes > 0)
        return sizes[is_left_out].set_axis(positions["asset"][is_left_out])

    @cached_property
    def types(self) -> list[str]:
        """The types of instrument that it holds."""
        return list(self.rows("risk_positions")["type"].unique())


def indefinite_note_of(results: ResultFiles, portfolios: Sequence[str]) -> str:
    """A warning if a selector behind these portfolios' figures used an invalid DFC test."""
    rows = results.table("es")
    is_used = rows["selector"].isin([results.lead, results.study.basel.selector])
    return indefinite_note(rows[is_used & rows["asset"].isin(portfolios)]["indefinite"].mean())


def unused_by_books(results: ResultFiles) -> set[str]:
    """The assets and factors on which no book's headline figures rest; none if there is no book.

    A factor that only finds the paper's stress periods is among them.
    """
    study = results.study
    if not results.portfolios:
        return set()
    used = set(results.holdings.filter(_NAMING_COLUMNS).to_numpy().ravel())
    used.update(portfolio.benchmark for portfolio in study.portfolios)
    used.update(study.model_inputs)
    return {*study.asset_names, *(factor.name for factor in study.factors)} - used
