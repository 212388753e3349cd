"""Settings for the models."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from tailset.core.settings import Settings


def _power_of_two(count: int) -> int:
    if count.bit_count() != 1:
        raise ValueError(f"Sobol points come in powers of two, such as 8192; {count} is none")
    return count


class Forecasting(Settings):
    min_window: int | None = Field(
        None,
        ge=100,
        le=10_000,
        description="Forecast from this many returns on, using the history there is until a "
        "model's window is full. By default a model waits for its whole window.",
    )
    mean: Literal["zero", "constant", "ar1"] = Field(
        "zero", description="The expected return: zero, the window's mean, or an autoregression."
    )
    quantile: Literal["linear", "unbiased"] = Field(
        "linear",
        description="The empirical VaR. `unbiased` is breached as often as the level says; "
        "`linear` more often.",
    )
    riskmetrics_decay: float = Field(0.97, ge=0.8, lt=1, description="RiskMetrics' lambda.")
    evt_share: float = Field(
        0.1, ge=0.05, le=0.25, description="The share of returns in the Pareto tail."
    )
    paths: Annotated[int, AfterValidator(_power_of_two)] = Field(
        8192, ge=1024, le=65536, description="Simulated paths per `sum10` forecast: a power of two."
    )
    volatility_cap: float = Field(
        10, gt=1, description="Simulated volatility stays below this multiple of the first day's."
    )
