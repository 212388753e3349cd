"""Settings for portfolios and Basel's stressed ES."""

from pydantic import Field

from tailset.study.base import LiquidityHorizon, Name, Settings, StudyPath


class Position(Settings):
    asset: Name = Field(description="One of the study's assets.")
    value: float = Field(description="In the portfolio's currency; negative if short.")
    liquidity_horizon: LiquidityHorizon = Field(10, description="10, 20, 40, 60 or 120 days.")
    risk_class: Name = Field("equity", description="The class within which risk may diversify.")


class Portfolio(Settings):
    name: Name = Field(description="The name in all results.")
    positions: list[Position] | StudyPath = Field(description="A list, or a holdings file.")


class Basel(Settings):
    selector: str | None = Field(
        None, description="Whose 99% VaR sets the multiplier. By default the first selector."
    )
