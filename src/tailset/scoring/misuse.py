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
#: Look-ahead is judged on the largest twentieth of a VaR's rises, and on at least this many.
_FEWEST_RISES = 10
#: It counts as found from so many standard errors on.
_CERTAIN = 4
_ROUNDING = 1e-9


def outcomes_overlap(realised: Floats) -> bool:
    """True if consecutive outcomes share returns, as sums over several days do."""
    known = realised[~np.isnan(realised)]
    return len(known) >= _FEWEST_ROWS and _autocorrelation(_ranks(known)) > _OVERLAPPING_OUTCOMES


def losses_overlap(losses: Floats) -> bool:
    """True if `losses` (rows by models) are autocorrelated as those of overlapping sums are.

    It looks at the median model's losses, relative to the mean of all models.
    """
    relative = losses - losses.mean(axis=1, keepdims=True)
    typical = np.median([_autocorrelation(column) for column in relative.T])
    return bool(len(losses) >= _FEWEST_ROWS and typical > _OVERLAPPING_LOSSES)


def better_level(realised: Floats, var: Floats, level: float) -> float | None:
    """If the median model's breaches rule out `level`, the usual level that they fit; else None.

    The outcomes are known and do not overlap. `var` is outcomes by models.
    """
    days = len(realised)
    breaches = np.median((realised[:, None] <= var).sum(axis=0)).astype(int)

    def p_value(tail: float) -> float:
        at_most = special.bdtr(breaches, days, tail)
        return float(2 * min(at_least(breaches, days, tail), at_most))

    best = max(USUAL_LEVELS, key=p_value)
    if best < level:
        is_ruled_out = p_value(level) < 1e-3
    else:
        # Honest models err towards too many breaches, in clusters, so that needs more evidence.
        is_ruled_out = p_value(level) < 1e-6 and p_value(best) > 0.01
    return best if is_ruled_out else None


def has_seen_outcomes(realised: Floats, var: Floats, days: int) -> bool:
    """True if one model's VaR reacts to the outcome of its own row, which it cannot have known.

    On the days when the VaR rises most, the outcome that moved it is the large one. If rows are
    labelled by origin, it lies `days` rows earlier. If by the outcome's day, it is in the same row.
    """
    is_known = ~np.isnan(realised + var)
    realised, var = realised[is_known], var[is_known]
    rises = var[days:] / var[:-days]
    largest = np.argsort(-rises)[: max(len(rises) // 20, _FEWEST_RISES)]
    largest = largest[rises[largest] > 1 + _ROUNDING]
    if len(largest) < _FEWEST_RISES:
        return False
    # A one-day VaR may foresee a wild day, such as that of earnings, so it is the yardstick.
    sizes = _ranks(np.abs(realised / var if days == 1 else realised))
    own_less_earlier = (sizes[days:] - sizes[:-days])[largest]
    separate_rises = len(np.unique(largest // days))
    evidence = own_less_earlier.mean() * np.sqrt(separate_rises)
    return bool(evidence > _CERTAIN * own_less_earlier.std(ddof=1))


def _ranks(values: Floats) -> Floats:
    """Each value's rank. Equal values share the middle one."""
    ordered = np.sort(values)
    return (ordered.searchsorted(values) + ordered.searchsorted(values, side="right")) / 2


def _autocorrelation(values: Floats) -> float:
    """At the first lag; 0 if all values are equal."""
    centred = values - values.mean()
    variation = centred @ centred
    if variation == 0:
        return 0.0
    return float(centred[1:] @ centred[:-1] / variation)
