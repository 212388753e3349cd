"""Settings for the panel models."""

from pydantic import Field

from tailset.core.settings import Settings
from tailset.study.base import Name


class Panel(Settings):
    implied_volatility: Name | None = Field(
        default=None,
        description="The name of a daily factor, such as the VIX, that the panel models use as "
        "implied volatility.",
    )
    implied_volatility_calendar: str = Field(
        default="XNYS",
        description="The exchange at whose close that factor becomes known. An asset that closes "
        "earlier uses the previous day's value.",
    )
