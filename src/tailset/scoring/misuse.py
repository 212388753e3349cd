"""Signs that outcomes, forecasts or losses are not what they were taken for."""

import numpy as np
from scipy import special

from tailset.core.arrays import Floats
from tailset.scoring.var_tests import at_least

USUAL_LEVELS = (0.001, 0.005, 0.01, 0.025, 0.05, 0.1)
_FEWEST_ROWS = 50
#: Sums of three days have an autocorrelation of 0.67. Even smoothed daily returns stay below this.
_OVERLAPPING_OUTCOMES = 0.6
_OVERLAPPING_LOSSES = 0.45
_FEWEST_RISES, _CERTAIN, _ROUNDING = 10, 4, 1e-9


def outcomes_overlap(realised: Floats) -> bool:
    """Whether consecutive outcomes share returns, as sums over several days do."""
    known = realised[~np.isnan(realised)]
    return len(known) >= _FEWEST_ROWS and _autocorrelation(_ranks(known)) > _OVERLAPPING_OUTCOMES


def losses_overlap(losses: Floats) -> bool:
    """Whether most models' losses, relative to the others', persist as those of long sums do."""
    relative = losses - losses.mean(axis=1, keepdims=True)
    typical = np.median([_autocorrelation(column) for column in relative.T])
    return bool(len(losses) >= _FEWEST_ROWS and typical > _OVERLAPPING_LOSSES)


def better_level(realised: Floats, var: Floats, level: float) -> float | None:
    """The usual level that the median model's breaches fit, if they rule out `level`.

    The outcomes are known and do not overlap. `var` is outcomes by models.
    """
    days, breaches = len(realised), np.median((realised[:, None] <= var).sum(axis=0)).astype(int)

    def fit(tail: float) -> float:
        return float(2 * min(at_least(breaches, days, tail), special.bdtr(breaches, days, tail)))

    best = max(USUAL_LEVELS, key=fit)
    # Honest models err towards too many breaches, in clusters, so that needs more evidence.
    contradicted = fit(level) < 1e-3 if best < level else fit(level) < 1e-6 and fit(best) > 0.01
    return best if contradicted else None


def has_seen_outcomes(realised: Floats, var: Floats, days: int) -> bool:
    """Whether one model's VaR reacts to the outcome of its own row, which it cannot have known.

    On the days when the VaR rises most, the outcome that moved it is the large one. Labelled by
    origin, it lies `days` rows earlier. Labelled by its own day, it is in the same row.
    """
    known = ~np.isnan(realised + var)
    realised, var = realised[known], var[known]
    rises = var[days:] / var[:-days]
    rows = np.argsort(-rises)[: max(len(rises) // 20, _FEWEST_RISES)]
    rows = rows[rises[rows] > 1 + _ROUNDING]
    if len(rows) < _FEWEST_RISES:
        return False
    # A one-day VaR may foresee a wild day, such as that of earnings, so it is the yardstick.
    sizes = _ranks(np.abs(realised / (var if days == 1 else 1)))
    later = (sizes[days:] - sizes[:-days])[rows]
    separate = len(np.unique(rows // days))
    return bool(later.mean() * np.sqrt(separate) > _CERTAIN * later.std(ddof=1))


def _ranks(values: Floats) -> Floats:
    ordered = np.sort(values)
    return (ordered.searchsorted(values) + ordered.searchsorted(values, side="right")) / 2


def _autocorrelation(values: Floats) -> float:
    centred = values - values.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1))
