"""Settings for the selectors."""

from typing import Annotated, Literal

from pydantic import Field

from tailset.core.settings import Settings

Statistic = Literal["max", "range"]


class Cmcs(Settings):
    alpha: float = Field(0.05, gt=0, lt=1, description="The significance level of each test.")
    replications: int = Field(
        1000, ge=20, le=100_000, description="The number of bootstrap resamples."
    )
    statistic: Statistic = Field("max", description="The test statistic of the selector `cmcs`.")
    pooled_statistic: Statistic = Field(
        "range", description="The test statistic of the selector `cmcs-pooled`."
    )
    bootstrap: Literal["circular", "stationary"] = Field(
        "circular", description="The kind of block bootstrap."
    )
    block: Annotated[int, Field(ge=1)] | Literal["cube-root", "auto"] = Field(
        "cube-root",
        description="The bootstrap's block length: a number of days, or a rule. A rule gives at "
        "least the number of days in the target.",
    )
    small_sample: bool = Field(
        False,
        description="Correct for short or overlapping samples, with longer blocks and Student's t.",
    )


class Dfc(Settings):
    alpha: float = Field(0.05, gt=0, lt=1, description="The significance level of each test.")
    rank_in: Literal["stress", "origin"] = Field(
        "stress",
        description="Rank the models by their loss in the stress period, or in the origin's own "
        "regime: inside that period or outside it.",
    )
