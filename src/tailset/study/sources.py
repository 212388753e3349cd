"""Settings that say where prices and risk factors come from."""

from datetime import date
from typing import Any, Literal

from pydantic import Field, model_validator

from tailset.study.base import LiquidityHorizon, Name, Settings, StudyPath


class Prices(Settings):
    source: Literal["file", "yahoo", "sample"] = Field(description="Where the prices come from.")
    path: StudyPath | None = Field(None, description="The file, or a folder with a file per asset.")


class Asset(Settings):
    name: Name = Field(description="The name in all results. A bare name is a whole entry.")
    end: date | None = Field(None, description="The last day of an asset that has delisted.")

    @model_validator(mode="before")
    @classmethod
    def _from_bare_name(cls, given: Any) -> Any:
        return {"name": given} if isinstance(given, str) else given


class Factor(Settings):
    name: Name = Field(description="The name in all results.")
    liquidity_horizon: LiquidityHorizon = Field(description="10, 20, 40, 60 or 120 days.")
    source: Literal["file", "fred", "yahoo", "pink-sheet", "sample"] = Field(
        "file", description="Where the series comes from."
    )
    path: StudyPath | None = Field(None, description="The file, for `source: file`.")
    measure: Literal["level", "volatility", "drawdown"] = Field(
        "level", description="What counts as stress when it is high."
    )
    changes: Literal["log", "difference"] = Field(
        "log", description="The changes behind `volatility`; `difference` for rates and spreads."
    )
    invert: bool = Field(False, description="Take the reciprocal of the quote first.")
    lag_days: int = Field(
        0, ge=0, description="Calendar days from the end of a value's period to its publication."
    )
    stale_after_days: int | None = Field(
        None,
        ge=0,
        description="Calendar days for which a value is carried forward. "
        "By default 14 if daily, 21 if weekly, 70 if monthly and 190 if quarterly.",
    )
    optional: bool = Field(False, description="Warn and go on if the series cannot be had.")


class Downloads(Settings):
    folder: StudyPath = Field("data", validate_default=True, description="Where they are kept.")
