"""Maximum likelihood for the generalised Pareto distribution."""

import math
from typing import Any, NamedTuple

import numpy as np

from tailset.compiled.jit import inlined, kernel
from tailset.core.arrays import Floats, Ints
from tailset.models.optimiser import CONVERGED, RUNNING, SEARCH, Search, advance, begin
from tailset.models.parameters import SIZE

#: Below -1/2 the estimator is irregular; at 1 the ES is infinite.
SHAPE_RANGE = (-0.5, 0.9)
_LOG_SCALE_RANGE = (-10, 10)
# The optimiser's coordinates. Its others are fixed at 0.
_SHAPE, _LOG_SCALE = 0, 1
# For excesses whose mean is 1: a start, and the information per excess there.
_START = (0.05, -0.05)
_INFORMATION = ((1.73, 0.87), (0.87, 0.91))
_TOLERANCE = 1e-8
# The formulas divide by the shape.
_LEAST_SHAPE = 1e-5
# So many terms can be multiplied without overflow, and one log is far cheaper than one for each.
_TERMS_PER_LOG = 32


class ParetoFit(NamedTuple):
    """A value per row of excesses; NaN where there is no fit. `scale` is in their unit."""

    shape: Floats
    scale: Floats


def fit_pareto(excesses: Floats, counts: Ints | None = None) -> ParetoFit:
    """Fit each row of non-negative `excesses`.

    A row may hold only its `counts` excesses, followed by zeros.
    """
    counts = np.full(len(excesses), excesses.shape[1]) if counts is None else counts
    mean = excesses.sum(axis=1) / counts
    with np.errstate(invalid="ignore"):
        relative = np.ascontiguousarray(excesses / mean[:, None])
    bounds = np.zeros((2, SIZE))
    bounds[:, _SHAPE] = SHAPE_RANGE
    bounds[:, _LOG_SCALE] = _LOG_SCALE_RANGE
    start, information = np.zeros(SIZE), np.eye(SIZE)
    start[:2] = _START
    information[:2, :2] = _INFORMATION
    fitted = np.full((len(excesses), 2), np.nan)
    _fit_rows(relative, counts, bounds, start, information, np.zeros(1, SEARCH), fitted)
    return ParetoFit(fitted[:, _SHAPE], np.exp(fitted[:, _LOG_SCALE]) * mean)


@kernel
def _fit_rows(
    excesses: Floats,
    counts: Ints,
    bounds: Floats,
    start: Floats,
    hessian: Floats,
    searches: Any,
    fitted: Floats,
) -> None:
    search = searches[0]
    for row in range(len(excesses)):
        begin(search, start, hessian, counts[row])
        while search.state == RUNNING:
            _evaluate(excesses[row, : counts[row]], search)
            advance(search, bounds, _TOLERANCE)
        if search.state == CONVERGED:
            fitted[row, _SHAPE] = search.point[_SHAPE]
            fitted[row, _LOG_SCALE] = search.point[_LOG_SCALE]


@inlined
def _evaluate(excesses: Floats, search: Search) -> None:
    """Set the trial's negative log likelihood and its gradient.

    It is n ln(scale) + (1 + 1 / shape) sum ln(1 + shape x / scale).
    """
    shape, log_scale = search.trial[_SHAPE], search.trial[_LOG_SCALE]
    if abs(shape) < _LEAST_SHAPE:
        shape = _LEAST_SHAPE
    rate = shape * math.exp(-log_scale)
    logs, product, shares = 0.0, 1.0, 0.0
    for i in range(len(excesses)):
        term = max(1 + rate * excesses[i], 0.0)
        shares += 1 - 1 / term
        product *= term
        if i % _TERMS_PER_LOG == _TERMS_PER_LOG - 1:
            logs += math.log(product)
            product = 1.0
    logs += math.log(product)
    search.trial_value = len(excesses) * log_scale + (1 + 1 / shape) * logs
    search.trial_gradient[_SHAPE] = ((1 + shape) * shares - logs) / (shape * shape)
    search.trial_gradient[_LOG_SCALE] = len(excesses) - (1 + 1 / shape) * shares
