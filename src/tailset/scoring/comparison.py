"""Whether one forecaster's loss is lower than another's, out of sample."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tailset.core.arrays import Floats
from tailset.core.errors import DataError, StudyError

SIGNIFICANCE = 0.05
COMPARISON_COLUMNS = (
    "selector",
    "benchmark",
    "benchmark_model",
    "days",
    "loss",
    "benchmark_loss",
    "breach_rate",
    "benchmark_breach_rate",
    "statistic",
    "p_value",
    "verdict",
)
#: Means of the same forecasts in another order differ by rounding, which is no evidence.
_ROUNDING = 1e-12


class Record(NamedTuple):
    """A forecaster's FZ0 losses at the evaluation origins whose outcome is known."""

    name: str
    losses: Floats
    mean_loss: float
    breach_rate: float


class DieboldMariano(NamedTuple):
    """A negative statistic favours the forecaster whose loss comes first in the difference."""

    statistic: float
    p_value: float


def compare(
    selectors: Sequence[Record], models: Sequence[Record], testing_losses: Floats, days: int
) -> Iterator[dict[str, Any]]:
    """Test each selector against equal weights and against the best single model.

    Yields rows with the COMPARISON_COLUMNS. Outcomes are known `days` days after their origin.
    `best-before` has the lowest mean of `testing_losses` (origins, models), so it could have been
    chosen in advance. `best-in-hindsight` has the lowest over the evaluation itself.
    """
    benchmarks = {record.name: record for record in selectors if record.name == "equal"}
    is_scored = ~np.isnan(testing_losses).any(axis=1)
    scored = testing_losses if is_scored.all() else testing_losses[is_scored]
    if len(scored):
        benchmarks["best-before"] = models[scored.mean(axis=0).argmin()]
    benchmarks["best-in-hindsight"] = min(models, key=lambda model: model.mean_loss)
    for selector in selectors:
        for label, benchmark in benchmarks.items():
            if benchmark is selector:
                continue
            difference = selector.losses - benchmark.losses
            difference[np.abs(difference) < _ROUNDING] = 0
            statistic, p_value = diebold_mariano(difference, days)
            yield {
                "selector": selector.name,
                "benchmark": label,
                "benchmark_model": "" if label == "equal" else benchmark.name,
                "days": len(difference),
                "loss": selector.mean_loss,
                "benchmark_loss": benchmark.mean_loss,
                "breach_rate": selector.breach_rate,
                "benchmark_breach_rate": benchmark.breach_rate,
                "statistic": statistic,
                "p_value": p_value,
                "verdict": _verdict(statistic, p_value),
            }


def diebold_mariano(difference: ArrayLike, days: int) -> DieboldMariano:
    """The statistic and two-sided p-value of a zero mean loss difference.

    `difference` has a value per consecutive origin, whose outcome is known `days` later; NaN is
    left out. The statistic is mean(d) / sqrt(Omega/n), with Newey and West's Omega on
    L = ceil(n^(1/3)) + 3(days - 1) lags: Bartlett weights need that many to take in the overlap.
    Its law is Student's t with 1.5 n/(L + 1) degrees of freedom, which allows for the noise in
    Omega. Equal losses give (0, 1); fewer than 3(L + 1) origins, or a constant difference, NaN.
    """
    values = np.asarray(difference, float)
    if values.ndim != 1 or np.isinf(values).any():
        raise DataError("difference must be one series of finite values, or NaN where unknown.")
    if days < 1:
        raise StudyError(f"days is {days}; give the days until an outcome is known, at least 1.")
    values = values[~np.isnan(values)]
    count = len(values)
    lags = math.ceil(count ** (1 / 3)) + 3 * (days - 1)
    span = lags + 1
    if count > 0 and (values == 0).all():
        return DieboldMariano(0.0, 1.0)
    if count < 3 * span or values.min() == values.max():
        return DieboldMariano(math.nan, math.nan)
    # Bartlett's weighted autocovariances equal the mean square of moving sums.
    moving_sums = np.convolve(values - values.mean(), np.ones(span))
    statistic = values.sum() / math.sqrt((moving_sums**2).sum() / span)
    freedom = 1.5 * count / span
    p_value = 2 * special.stdtr(freedom, -abs(statistic))
    return DieboldMariano(float(statistic), float(p_value))


def _verdict(statistic: float, p_value: float) -> str:
    """In words, how the forecaster whose loss comes first in the difference has done."""
    if math.isnan(p_value):
        return "not tested"
    if p_value >= SIGNIFICANCE:
        return "no clear difference"
    return "better" if statistic < 0 else "worse"
