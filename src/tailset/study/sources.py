"""Settings that say where prices and risk factors come from."""

from datetime import date
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from tailset.core.settings import Settings
from tailset.reading.settings import Reading
from tailset.study.base import LiquidityHorizon, Name, StudyPath, check_path

Frequency = Literal["daily", "weekly", "monthly", "quarterly"]
Values = Literal["prices", "log-returns", "simple-returns"]
Unit = Literal["percent", "fraction"]


class Prices(Reading):
    source: Literal["file", "yahoo", "sample"] = Field(description="Where the prices come from.")
    path: StudyPath | None = Field(
        default=None, description="The file, or a folder with a file per asset."
    )
    values: Values = Field("prices", description="Whether the file holds prices or returns.")
    unit: Unit | None = Field(
        default=None, description="For returns: whether a rise of 1% is written as 1 or as 0.01."
    )
    revision_tolerance: float | None = Field(
        default=None,
        ge=0,
        description="A stored return is kept unless it has changed by more than this many "
        "percentage points. By default 0.01 for Yahoo and 0 for files.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_path(self.source, self.path)
        if self.values != "prices" and self.source != "file":
            raise ValueError(f"values: `source: {self.source}` gives prices; remove the key")
        if self.values != "prices" and self.unit is None:
            raise ValueError("returns need their unit: add `unit: percent` or `unit: fraction`")
        if self.values == "prices" and self.unit is not None:
            raise ValueError("`unit` is for returns: add `values: log-returns` or `simple-returns`")
        return self


class Asset(Settings):
    name: Name = Field(
        description="The name in all results. If the asset needs no other key, write just its name."
    )
    symbol: Name | None = Field(
        default=None, description="Its name at Yahoo or in the price file, if that differs."
    )
    calendar: str | None = Field(
        default=None,
        description="Its trading days: an exchange such as XLON, 24/5, 24/7, or `observed` for "
        "the dates in its data. By default they follow from the symbol's suffix, or else from its "
        "first year of dates.",
    )
    start: date | None = Field(default=None, description="Leave out its prices before this day.")
    end: date | None = Field(
        default=None, description="The last trading day of an asset that was delisted."
    )
    changes: Literal["log", "difference"] = Field(
        default="log",
        description="Whether a portfolio's scenarios move its price in percent (`log`) or in "
        "points (`difference`). `difference` allows prices of 0 and below.",
    )

    @model_validator(mode="before")
    @classmethod
    def _from_bare_name(cls, given: Any) -> Any:
        return {"name": given} if isinstance(given, str) else given

    @property
    def key(self) -> str:
        """What its source calls it."""
        return self.symbol or self.name


class Factor(Reading):
    name: Name = Field(description="The name in all results.")
    liquidity_horizon: LiquidityHorizon = Field(
        description="Basel's liquidity horizon: 10, 20, 40, 60 or 120 days."
    )
    source: Literal["file", "fred", "yahoo", "pink-sheet", "sample"] = Field(
        "file", description="Where the series comes from."
    )
    path: StudyPath | None = Field(default=None, description="The file, for `source: file`.")
    series: Name | None = Field(
        default=None,
        description="The FRED id, the Yahoo symbol, the Pink Sheet name, or the series' name in a "
        "file that holds several. By default the factor's name.",
    )
    frequency: Frequency | None = Field(
        default=None,
        description="How often it has a value. By default this is judged from its earliest dates.",
    )
    measure: Literal["level", "volatility", "drawdown"] = Field(
        "level",
        description="What is measured to find the stress period. High values count as stress.",
    )
    changes: Literal["log", "difference"] = Field(
        default="log",
        description="Whether its changes are relative (`log`) or absolute. Use `difference` for "
        "rates and spreads.",
    )
    invert: bool = Field(False, description="Use 1 divided by the quote.")
    lag_days: int = Field(
        0, ge=0, description="Calendar days from the end of a value's period to its publication."
    )
    stale_after_days: int | None = Field(
        default=None,
        ge=0,
        description="For how many calendar days its last value is still used. By default 14 if "
        "daily, 21 if weekly, 70 if monthly and 190 if quarterly.",
    )
    optional: bool = Field(
        False, description="If the series is not available, warn and go on without it."
    )

    @property
    def key(self) -> str:
        """What its source calls it."""
        return self.series or self.name

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_path(self.source, self.path)
        return self
