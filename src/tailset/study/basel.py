"""Settings for Basel's stressed ES and backtest."""

from datetime import date
from typing import Literal

from pydantic import Field

from tailset.core.settings import Settings


class Basel(Settings):
    selector: str | None = Field(
        None,
        description="The selector whose VaR Basel's backtest tests. By default it tests the "
        "12-month historical VaR.",
    )
    stress_from: date = Field(
        date(2007, 1, 1), description="The search for the stress period goes back to this day."
    )
    stress_maximises: Literal["es", "imcc"] = Field(
        "es",
        description="The stress period is the year with the largest ES (our reading of the EU's "
        "rule) or the largest IMCC (Basel's rule).",
    )
    days: int = Field(
        252,
        ge=40,
        description="The number of ten-day scenarios in the stress period, and in the current "
        "period.",
    )
    average_days: int = Field(
        60,
        ge=1,
        description="The number of trading days over which the IMCC and the reduced set's share "
        "are averaged.",
    )
    min_reduced_share: float = Field(
        0.75,
        ge=0,
        le=1,
        description="The share of the current ES that the reduced set of positions must explain.",
    )
    diversified_weight: float = Field(
        0.5,
        ge=0,
        le=1,
        description="The weight, in the IMCC, of the ES with diversification between risk classes.",
    )
    headline: bool = Field(
        True,
        description="Show Basel's charge at the top of the report. It is off if the study has no "
        "`basel` key.",
    )
