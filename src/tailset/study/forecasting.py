"""Settings for the models."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from tailset.core.settings import Settings


def _power_of_two(count: int) -> int:
    if count.bit_count() != 1:
        raise ValueError(f"only powers of two work, such as 4096 or 8192, and {count} is not one")
    return count


class Forecasting(Settings):
    min_window: int | None = Field(
        None,
        ge=100,
        le=10_000,
        description="Start to forecast once there are this many returns, even if a model's window "
        "is not yet full. By default a model waits for its whole window.",
    )
    mean: Literal["zero", "constant", "ar1"] = Field(
        "zero",
        description="The expected return: zero, the mean of the window, or a first-order "
        "autoregression.",
    )
    quantile: Literal["linear", "unbiased"] = Field(
        "linear",
        description="How a VaR is read from past returns. The `unbiased` VaR is breached as often "
        "as the level says. The `linear` one is breached more often.",
    )
    riskmetrics_decay: float = Field(
        0.97, ge=0.8, lt=1, description="The decay factor (lambda) of RiskMetrics."
    )
    evt_share: float = Field(
        0.1,
        ge=0.05,
        le=0.25,
        description="The share of the worst returns to which the `evt` models fit their Pareto "
        "tail.",
    )
    paths: Annotated[int, AfterValidator(_power_of_two)] = Field(
        8192,
        ge=1024,
        le=65536,
        description="The number of simulated paths for a `sum10` forecast. It must be a power of "
        "two.",
    )
    volatility_cap: float = Field(
        10,
        gt=1,
        description="In those paths, volatility is capped at this multiple of the first day's.",
    )
