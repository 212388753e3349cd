"""Settings for Basel's stressed ES and backtest."""

from datetime import date
from typing import Literal

from pydantic import Field

from tailset.core.settings import Settings


class Basel(Settings):
    selector: str | None = Field(
        None, description="Whose VaR is backtested. By default the 12-month historical VaR."
    )
    stress_from: date = Field(
        date(2007, 1, 1), description="The search for the stress period goes back to this day."
    )
    stress_maximises: Literal["es", "imcc"] = Field(
        "es", description="What the stress period makes largest: the EU's ES, or Basel's IMCC."
    )
    days: int = Field(
        252, ge=40, description="Ten-day scenarios in the stress period and in the current one."
    )
    average_days: int = Field(
        60, ge=1, description="Trading days over which IMCC and the reduced set's share average."
    )
    min_reduced_share: float = Field(
        0.75, ge=0, le=1, description="The share of the current ES that the reduced set must reach."
    )
    diversified_weight: float = Field(
        0.5, ge=0, le=1, description="IMCC's weight on the ES that diversifies across risk classes."
    )
    headline: bool = Field(
        True, description="Show the charge at the top of the report. Off without a `basel` key."
    )
