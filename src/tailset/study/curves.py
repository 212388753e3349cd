"""Settings for interest rate curves."""

from typing import Literal

from pydantic import Field

from tailset.reading.settings import Reading
from tailset.study.base import Name


class Curve(Reading):
    name: Name = Field(description="The name in holdings and scenarios.")
    currency: Name = Field(description="The currency whose cash flows it discounts.")
    quotes: Literal["par", "zero"] = Field("par", description="The kind of rates, in percent.")
