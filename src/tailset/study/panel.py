"""Settings for the panel models."""

from pydantic import Field

from tailset.core.settings import Settings
from tailset.study.base import Name


class Panel(Settings):
    implied_volatility: Name | None = Field(
        default=None, description="A daily factor, such as the VIX, that the panel models also see."
    )
    implied_volatility_calendar: str = Field(
        default="XNYS",
        description="The exchange at whose close that factor is known. An asset that closes "
        "earlier sees the value of the day before.",
    )
