"""Settings for the evaluation, and for stress periods that are given by date."""

from datetime import date

from pydantic import Field

from tailset.core.settings import Settings
from tailset.study.base import LiquidityHorizon


class Evaluation(Settings):
    start: date = Field(date(2015, 1, 1), description="The first day that is reported.")
    end: date | None = Field(
        None,
        description="The last day that is reported. By default `as_of`, or the end of the data.",
    )


class NamedPeriod(Settings):
    liquidity_horizon: LiquidityHorizon = Field(description="The horizon whose period it is.")
    start: date = Field(description="Its first day.")
    end: date = Field(description="Its last day.")
