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
        raise ValueError(f"'{code}' is no currency to report in; use a code such as USD or GBP")
    return code.upper()


def _pair(text: str) -> str:
    found = re.fullmatch("([A-Za-z]{3})/?([A-Za-z]{3})", text)
    if not found or found[1].upper() == found[2].upper():
        raise ValueError(f"'{text}' is no pair of currencies; write dollars per euro as EURUSD")
    return _currency(found[1]) + _currency(found[2])


class Position(Settings):
    asset: Name = Field(description="One of the study's assets, `cash`, or an instrument's name.")
    value: float | None = Field(None, description="In its `currency`; negative if short.")
    liquidity_horizon: LiquidityHorizon | None = Field(
        None, description="10, 20, 40, 60 or 120 days. By default 10."
    )
    risk_class: Name | None = Field(
        None, description="The class within which risk may diversify. By default equity."
    )
    quantity: float | None = Field(
        None, description="Shares in place of `value`; or face, contracts, or the amount bought."
    )
    price: float | None = Field(
        None, description="A share's is by default its close. A bond's is clean, in % of face."
    )
    side: Literal["long", "short"] | None = Field(None, description="By default from the sign.")
    currency: Name | None = Field(None, description="Of its prices; by default the portfolio's.")
    proxy: Name | None = Field(None, description="In place of the portfolio's `proxy`.")
    date: datetime.date | None = Field(None, description="The close at which it is held.")
    groups: dict[str, str] = Field({}, description="Its group under each heading: {Desk: Macro}.")
    type: PositionType | None = Field(None, description="By default a share or cash.")
    multiplier: float | None = Field(None, description="Units of the underlying in one contract.")
    coupon: float | None = Field(None, description="A bond's, in percent a year.")
    maturity: datetime.date | None = Field(None, description="Of a bond or a forward.")
    frequency: int | None = Field(None, description="A bond's coupons a year. By default 2.")
    curve: Name | None = Field(None, description="By default the curve of its currency.")
    spread: Name | None = Field(None, description="The factor that moves a bond's spread.")
    government: bool | None = Field(None, description="Whether a bond needs no `spread`.")
    underlying: Name | None = Field(None, description="The asset of a future or an option.")
    right: Literal["call", "put"] | None = Field(None, description="Of an option.")
    strike: float | None = Field(
        None, description="An option's; or what a forward pays for one unit of its `currency`."
    )
    expiry: datetime.date | None = Field(None, description="Of an option or a future.")
    volatility: Name | None = Field(
        None, description="The factor that moves an option's implied volatility."
    )
    dividend_yield: float | None = Field(None, description="Of an option's underlying, in percent.")
    factor: Name | None = Field(
        None, description="A sensitivity's asset, factor, pair, or tenor such as `USD 10Y`."
    )
    delta: float | None = Field(None, description="Its profit per basis point, or per 1%.")
    gamma: float | None = Field(None, description="The change of `delta` per basis point, or 1%.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.value is None and self.quantity is None and self.type != "sensitivity":
            raise ValueError("value: missing; add it, or a `quantity`")
        return self


class Portfolio(Settings):
    name: Name = Field(description="The name in all results.")
    positions: list[Position] | StudyPath = Field(
        description="A list, a holdings file, or a folder with a file per day."
    )
    scale: float | None = Field(
        None, gt=0, description="What profit is divided by to give a return; else the gross value."
    )
    currency: Annotated[str, AfterValidator(_currency)] | None = Field(
        None, description="Of all its figures. By default the one currency of its values."
    )
    proxy: Name | None = Field(
        None, description="An asset, or `market`: it stands in for a position before its listing."
    )
    pnl: StudyPath | None = Field(
        None, description="The front office's daily profit: date, actual, hypothetical."
    )
    pnl_columns: dict[str, Literal["date", "actual", "hypothetical", "ignore"]] = Field(
        {}, description="What a heading of the `pnl` file stands for, as {daily_pnl: actual}."
    )
    total_value: float | None = Field(
        None, gt=0, description="The value of which the weights are shares, in a file of weights."
    )
    groups: list[Name] = Field(
        [], description="Columns of the holdings by which risk is added up, such as Sector."
    )
    benchmark: Benchmark | None = Field(
        None, description="An asset, or a file of weights, against which the ES is also measured."
    )
    limits: list[Limit] = Field([], description="The most that its figures may be.")
    columns: dict[str, Role] = Field(
        {}, description="What a heading of the holdings stands for, as {ISIN: asset, Lot: ignore}."
    )
    sheet: str | None = Field(None, description="The sheet of a workbook of holdings.")
    table: int | None = Field(
        None, ge=1, description="The number of one of several tables of holdings. By default all."
    )
    date_order: DateOrder | None = Field(
        None, description="In its files, where no date shows the order of day, month and year."
    )
    decimal: DecimalMark | None = Field(
        None, description="In its files, where no number shows the decimal mark."
    )


class ExchangeRate(Reading):
    pair: Annotated[str, AfterValidator(_pair)] = Field(
        description="EURUSD is dollars per euro. Other pairs are crossed from those given."
    )
    source: Literal["file", "fred", "yahoo", "sample"] = Field(
        "file", description="Where the daily rates come from."
    )
    path: StudyPath | None = Field(default=None, description="The file, for `source: file`.")
    series: Name | None = Field(
        default=None,
        description="The FRED id, Yahoo symbol, or one series of a file that holds several. "
        "By default the pair, and at Yahoo the pair with =X.",
    )
    invert: bool = Field(False, description="Take the reciprocal of the quote first.")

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
