"""Settings for portfolios and exchange rates."""

import datetime
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tailset.core.settings import Settings
from tailset.reading.settings import DateOrder, DecimalMark, Reading
from tailset.study.base import LiquidityHorizon, Name, StudyPath
from tailset.study.limits import Benchmark, Limit
from tailset.study.sources import Factor

#: What a column of a holdings file can stand for.
Role = Literal[
    "date",
    "asset",
    "value",
    "quantity",
    "price",
    "multiplier",
    "side",
    "currency",
    "value_currency",
    "proxy",
    "liquidity_horizon",
    "risk_class",
    "type",
    "coupon",
    "maturity",
    "frequency",
    "curve",
    "spread",
    "government",
    "underlying",
    "right",
    "strike",
    "expiry",
    "volatility",
    "dividend_yield",
    "factor",
    "delta",
    "gamma",
    "notional",
    "weight",
    "ignore",
]
PositionType = Literal["share", "cash", "bond", "future", "forward", "option", "sensitivity"]


def _currency(code: str) -> str:
    if code == "GBp" or code.upper() == "GBX" or not re.fullmatch("[A-Za-z]{3}", code):
        raise ValueError(f"'{code}' cannot be a reporting currency; use a code such as USD or GBP")
    return code.upper()


def _pair(text: str) -> str:
    found = re.fullmatch("([A-Za-z]{3})/?([A-Za-z]{3})", text)
    if not found or found[1].upper() == found[2].upper():
        raise ValueError(f"'{text}' is not a currency pair; write dollars per euro as EURUSD")
    return _currency(found[1]) + _currency(found[2])


class Position(Settings):
    asset: Name = Field(description="One of the study's assets, `cash`, or an instrument's name.")
    value: float | None = Field(
        None, description="The market value, in the position's `currency`. It is negative if short."
    )
    liquidity_horizon: LiquidityHorizon | None = Field(
        None, description="Basel's liquidity horizon: 10, 20, 40, 60 or 120 days. By default 10."
    )
    risk_class: Name | None = Field(
        None, description="Basel's risk class, such as equity or commodity. By default equity."
    )
    quantity: float | None = Field(
        None,
        description="The number of shares or contracts, a bond's face value, or the amount that a "
        "forward buys.",
    )
    price: float | None = Field(
        None,
        description="For a share it is by default the close. For a bond it is the clean price, in "
        "percent of face.",
    )
    side: Literal["long", "short"] | None = Field(
        None, description="By default the sign of the value or quantity decides."
    )
    currency: Name | None = Field(
        None, description="The currency of its prices. By default the portfolio's."
    )
    proxy: Name | None = Field(
        None, description="A proxy for this position, in place of the portfolio's `proxy`."
    )
    date: datetime.date | None = Field(None, description="The day at whose close it is held.")
    groups: dict[str, str] = Field(
        {}, description="The groups to which it belongs, such as {Desk: Macro}."
    )
    type: PositionType | None = Field(
        None, description="The kind of instrument. By default a share or cash."
    )
    multiplier: float | None = Field(None, description="Units of the underlying in one contract.")
    coupon: float | None = Field(None, description="A bond's coupon, in percent a year.")
    maturity: datetime.date | None = Field(None, description="When a bond or a forward matures.")
    frequency: int | None = Field(
        None, description="A bond's number of coupons a year. By default 2."
    )
    curve: Name | None = Field(
        None, description="The curve on which it is valued. By default the curve of its currency."
    )
    spread: Name | None = Field(None, description="The factor that moves a bond's spread.")
    government: bool | None = Field(
        None, description="Whether it is a government bond, which needs no `spread`."
    )
    underlying: Name | None = Field(
        None, description="The asset on which a future or an option is written."
    )
    right: Literal["call", "put"] | None = Field(None, description="The kind of option.")
    strike: float | None = Field(
        None,
        description="An option's strike, or the price that a forward pays for one unit of its "
        "`currency`.",
    )
    expiry: datetime.date | None = Field(None, description="When an option or a future expires.")
    volatility: Name | None = Field(
        None, description="The factor that moves an option's implied volatility."
    )
    dividend_yield: float | None = Field(
        None, description="The dividend yield of an option's underlying, in percent."
    )
    factor: Name | None = Field(
        None,
        description="What a sensitivity depends on: an asset, a factor, a currency pair, or a "
        "tenor such as `USD 10Y`.",
    )
    delta: float | None = Field(
        None, description="A sensitivity's P&L if its factor rises by one basis point, or by 1%."
    )
    gamma: float | None = Field(
        None, description="The change in `delta` if the factor rises by one basis point, or by 1%."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.value is None and self.quantity is None and self.type != "sensitivity":
            raise ValueError("value: missing; add it, or a `quantity`")
        return self


class Portfolio(Settings):
    name: Name = Field(description="The name in all results.")
    positions: list[Position] | StudyPath = Field(
        description="A holdings file, a folder with a file per day, or a list of positions."
    )
    scale: float | None = Field(
        None,
        gt=0,
        description="The amount by which the P&L is divided to give a return. By default the "
        "gross exposure.",
    )
    currency: Annotated[str, AfterValidator(_currency)] | None = Field(
        None,
        description="The currency of all its figures. By default that of its values, if they all "
        "have the same one.",
    )
    proxy: Name | None = Field(
        None,
        description="An asset, or `market`, whose returns are used for the time before a position "
        "was listed.",
    )
    pnl: StudyPath | None = Field(
        None,
        description="A file with the front office's daily P&L, in the columns date, actual and "
        "hypothetical.",
    )
    pnl_columns: dict[str, Literal["date", "actual", "hypothetical", "ignore"]] = Field(
        {}, description="What the headings of the `pnl` file mean, as in {daily_pnl: actual}."
    )
    total_value: float | None = Field(
        None,
        gt=0,
        description="The portfolio's total value. It is needed if the holdings give only weights.",
    )
    groups: list[Name] = Field(
        [], description="Columns of the holdings by which risk is added up, such as Sector."
    )
    benchmark: Benchmark | None = Field(
        None, description="An asset, or a file of weights, against which the ES is also measured."
    )
    limits: list[Limit] = Field([], description="Limits on its risk figures and scenario losses.")
    columns: dict[str, Role] = Field(
        {}, description="What the headings of the holdings mean, as in {ISIN: asset, Lot: ignore}."
    )
    sheet: str | None = Field(
        None, description="The sheet to read, if the holdings are a workbook."
    )
    table: int | None = Field(
        None,
        ge=1,
        description="The number of the table to read, if the holdings have several. By default "
        "all are read.",
    )
    date_order: DateOrder | None = Field(
        None,
        description="The order of day, month and year in its files. It is needed only if no date "
        "shows it.",
    )
    decimal: DecimalMark | None = Field(
        None, description="The decimal mark in its files. It is needed only if no number shows it."
    )


class ExchangeRate(Reading):
    pair: Annotated[str, AfterValidator(_pair)] = Field(
        description="The currency pair. EURUSD means dollars per euro. Cross rates are calculated "
        "from the pairs that you give."
    )
    source: Literal["file", "fred", "yahoo", "sample"] = Field(
        "file", description="Where the daily rates come from."
    )
    path: StudyPath | None = Field(default=None, description="The file, for `source: file`.")
    series: Name | None = Field(
        default=None,
        description="The FRED id, the Yahoo symbol, or the series' name in a file that holds "
        "several. By default it is the pair, and at Yahoo the pair followed by =X.",
    )
    invert: bool = Field(False, description="Use 1 divided by the quote.")

    def as_factor(self) -> Factor:
        """The same series as a factor, which is how it is downloaded and read."""
        shared = {key: value for key, value in self if key != "pair"}
        if self.source == "yahoo":
            shared["series"] = self.series or f"{self.pair}=X"
        return Factor.model_construct(name=self.pair, liquidity_horizon=10, **shared)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.source == "file") != (self.path is not None):
            raise ValueError("give either the `path` of a file, or another `source`")
        return self
