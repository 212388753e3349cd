"""The same likelihoods maximised by arch, from scratch at every origin: slow, and independent."""

import math
import threading
import warnings

import numpy as np
from arch import univariate

from tailset.models.estimation import Fits
from tailset.models.filters import Filter, unestimated_parameters
from tailset.models.parameters import ALPHA, BETA, GAMMA, NU, OMEGA, SIZE, SKEW
from tailset.models.windows import Windows

_LAWS = {"normal": univariate.Normal, "t": univariate.StudentsT, "skewt": univariate.SkewStudent}
# Our place for each parameter, by arch's name for it.
_POSITIONS = {
    "omega": OMEGA,
    "alpha[1]": ALPHA,
    "gamma[1]": GAMMA,
    "beta[1]": BETA,
    "nu": NU,
    "eta": NU,
    "lambda": SKEW,
}
# Warning filters belong to the process, and arch changes them while it fits.
_ONE_AT_A_TIME = threading.Lock()


def fit_with_arch(spec: Filter, windows: Windows, riskmetrics_decay: float) -> Fits:
    """As `estimation.fit_filter`, for a filter that arch has."""
    count = len(windows.origins)
    parameters = np.full((count, SIZE), np.nan)
    loglik = np.full(count, np.nan)
    # arch reports only what it estimates.
    unestimated = unestimated_parameters(spec, np.ones(1), riskmetrics_decay)[0]
    for row, scale in enumerate(windows.scale):
        model = univariate.ZeroMean(
            windows.shocks(row) / scale,
            volatility=spec.definition.in_arch(riskmetrics_decay),
            distribution=_LAWS[spec.innovation](),
            rescale=False,
        )
        with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
            fit = model.fit(disp="off", show_warning=False)
        if fit.params.empty or fit.convergence_flag == 0:
            parameters[row] = unestimated
            parameters[row, [_POSITIONS[name] for name in fit.params.index]] = fit.params
            loglik[row] = fit.loglikelihood - windows.sizes[row] * math.log(scale)
    return Fits(spec.rescaled(parameters, windows.scale), loglik)
