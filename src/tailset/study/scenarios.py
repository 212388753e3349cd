"""Settings for stress scenarios, and the historical episodes that every book gets."""

import math
import re
from datetime import date
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from tailset.core.settings import Settings
from tailset.study.base import Name

Others = Literal["follow", "still"]

#: The first and the last close of each built-in episode.
EPISODES = {
    "dotcom-2002": (date(2002, 5, 17), date(2002, 7, 23)),
    "lehman-2008": (date(2008, 9, 12), date(2008, 11, 20)),
    "flash-crash-2010": (date(2010, 4, 23), date(2010, 7, 2)),
    "euro-2011": (date(2011, 7, 22), date(2011, 8, 19)),
    "taper-2013": (date(2013, 5, 21), date(2013, 6, 24)),
    "china-2015": (date(2015, 8, 17), date(2015, 8, 25)),
    "volatility-2018": (date(2018, 1, 26), date(2018, 2, 8)),
    "autumn-2018": (date(2018, 10, 3), date(2018, 12, 24)),
    "covid-2020": (date(2020, 2, 19), date(2020, 3, 23)),
    "rates-2022": (date(2022, 1, 3), date(2022, 6, 16)),
    "yen-2024": (date(2024, 7, 16), date(2024, 8, 5)),
    "tariffs-2025": (date(2025, 4, 2), date(2025, 4, 8)),
}

_AMOUNT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?(%|bps?|)")


class Amount(NamedTuple):
    """A number as it was written, with its `unit`: %, bp, or none."""

    number: float
    unit: str


def parse_amount(written: object) -> Amount | None:
    """From a text such as -20%, +100bp or 5e5; None if it is no such text."""
    text = str(written).strip().lower().replace("\N{MINUS SIGN}", "-").replace("_", "")
    found = _AMOUNT.fullmatch(text)
    if not found or not math.isfinite(float(found[1])):
        return None
    return Amount(float(found[1]), found[2].removesuffix("s"))


def parse_move(written: object) -> Amount:
    """The size of a shock. Whether its unit fits the factor is checked with the data."""
    move = parse_amount(written)
    if move is None:
        raise ValueError(f"'{written}' is not a move. Write it as -20%, -2.5% or +100bp")
    if move.unit == "%" and move.number < -100:
        raise ValueError(
            f"{written} is a fall of over 100%. Give at most -100%; for a rate, write basis "
            "points, as in -150bp"
        )
    return move


def _checked_move(written: object) -> str:
    parse_move(written)
    return str(written).strip()


Move = Annotated[str, BeforeValidator(_checked_move, json_schema_input_type=str | float)]


class Scenario(Settings):
    name: Name = Field(
        description="The name in all results. A scenario with the name of a built-in episode "
        "replaces that episode."
    )
    start: date | None = Field(None, description="The day at whose close a past period starts.")
    end: date | None = Field(None, description="The day at whose close that period ends.")
    shocks: dict[Name, Move] = Field(
        default={},
        description="Moves of risk factors, such as {SPY: -20%, USD 2Y: +150bp}. Give either "
        "these or a period.",
    )
    others: Others = Field(
        default="follow",
        description="Whether the factors without a shock follow the shocked ones, by regression, "
        "or do not move.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shocks:
            if self.start or self.end:
                raise ValueError("give either `shocks` or a period. For both, write two scenarios")
        elif not (self.start and self.end):
            raise ValueError("give a period with `start` and `end`, or `shocks` as {SPY: -20%}")
        elif self.end <= self.start:
            raise ValueError(
                f"the period ends on {self.end}, not after its start ({self.start}). For one "
                "day's move, start at the close of the day before"
            )
        elif self.others != "follow":
            raise ValueError("`others` is for shocks, and a period moves every factor. Remove it")
        return self
