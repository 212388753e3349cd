"""Settings for the selectors."""

from typing import Annotated, Literal

from pydantic import Field

from tailset.core.settings import Settings

Statistic = Literal["max", "range"]


class Cmcs(Settings):
    alpha: float = Field(0.05, gt=0, lt=1, description="The level of each test.")
    replications: int = Field(1000, ge=20, le=100_000, description="Bootstrap resamples.")
    statistic: Statistic = Field("max", description="The statistic of `cmcs`.")
    pooled_statistic: Statistic = Field("range", description="The statistic of `cmcs-pooled`.")
    bootstrap: Literal["circular", "stationary"] = Field("circular", description="The resampling.")
    block: Annotated[int, Field(ge=1)] | Literal["cube-root", "auto"] = Field(
        "cube-root", description="The block length; a rule gives at least the target's days."
    )
    small_sample: bool = Field(
        False, description="Longer blocks and a t correction, for short or overlapping samples."
    )


class Dfc(Settings):
    alpha: float = Field(0.05, gt=0, lt=1, description="The level of each test.")
    rank_in: Literal["stress", "origin"] = Field(
        "stress", description="Rank models by their loss in the stress state or the origin's own."
    )
