"""Findings on returns whose drift or autocorrelation the models' mean does not describe."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tailset.core.arrays import Days, Floats
from tailset.core.conventions import TARGET_DAYS
from tailset.core.findings import Finding, Severity, on_days
from tailset.models.catalogue import FilteredModel, Model
from tailset.models.options import Options

# A mean matters if it moves an ES by this share...
_MATERIAL = 0.15
# ...and is so many standard errors from zero.
_CERTAIN = 4.0
# About the normal law's ES, at any usual level.
_ES_IN_VOLATILITIES = 2.34
_FEWEST_RETURNS = 100
_TEN_DAYS = TARGET_DAYS["sum10"]
# The lags within a ten-day sum, and the weight of each one's autocorrelation in its variance.
_LAGS = np.arange(1, _TEN_DAYS)
_LAG_WEIGHTS = 2 * (1 - _LAGS / _TEN_DAYS)
# Ten-day forecasts count as inflated from this multiple of what so many recent returns show.
_INFLATED = 1.5
_RECENT_RETURNS = 1000


class _Problem(NamedTuple):
    """What a test of the mean found in a stretch of returns."""

    severity: Severity
    kind: str
    text: str


def wrong_mean(
    subject: str, returns: Floats, dates: Days, window: int, options: Options
) -> Iterator[Finding]:
    """Findings on a drift or an autocorrelation that the study's `mean` leaves out.

    It tests the latest window, each whole one before it, and all of them together.
    """
    if len(returns) < _FEWEST_RETURNS:
        return
    spans = [slice(end - window, end) for end in range(len(returns), window - 1, -window)]
    spans.append(slice(0, len(returns)))
    tests = {"zero": (_drift, _autocorrelation), "constant": (_autocorrelation,), "ar1": ()}
    for test in tests[options.mean]:
        is_affected = np.zeros(len(returns), bool)
        problems = []
        for span in spans:
            problem = test(returns[span], options) if returns[span].any() else None
            if problem is not None:
                is_affected[span] = True
                problems.append(problem)
        if problems:
            warnings = [problem for problem in problems if problem.severity == "warning"]
            severity, kind, text = warnings[0] if warnings else problems[0]
            yield from on_days(dates[is_affected], severity, subject, kind, text)


def _drift(returns: Floats, options: Options) -> _Problem | None:
    mean, volatility = returns.mean(), returns.std()
    facts = f"The mean return is {mean:.2g}% a day, with a volatility of {volatility:.2g}%."
    remedy = "Set the forecasts' `mean` to constant."
    if mean > 0 and (returns < 0).mean() < options.level and (returns > 0).mean() > 0.5:
        text = (
            f"This series has a drift: it almost only gains. {facts} The models assume a mean of "
            f"zero, so they count these steady gains as risk. {remedy}"
        )
        return _Problem("warning", "drift", text)

    def matters_over(days: int) -> bool:
        return bool(abs(mean) * math.sqrt(days) > _MATERIAL * _ES_IN_VOLATILITIES * volatility)

    is_certain = abs(mean) * math.sqrt(len(returns)) > _CERTAIN * volatility
    if not (is_certain and matters_over(_TEN_DAYS)):
        return None
    error = "overstate" if mean > 0 else "understate"
    figures = "VaR and ES" if matters_over(1) else "the ten-day VaR and ES"
    text = (
        f"{facts} The models assume a mean of zero, so those with a fitted distribution {error} "
        f"{figures}. {remedy}"
    )
    affects_a_target = matters_over(1) or "sum10" in options.targets
    return _Problem("warning" if affects_a_target else "note", "drift", text)


def _autocorrelation(returns: Floats, options: Options) -> _Problem | None:
    deviations = returns - returns.mean()
    products = deviations[1:] * deviations[:-1]
    # This standard error holds under changing volatility, and no single pair of days can beat it.
    standard_error = math.sqrt((products**2).sum())
    if np.ptp(returns) == 0 or abs(products.sum()) <= _CERTAIN * standard_error:
        return None
    slope = products.sum() / (deviations**2).sum()
    # The volatility of a ten-day sum, over what independent days would give.
    ratio = math.sqrt(_variance_ratio(slope**_LAGS))
    if max(ratio, 1 / ratio) < 1 + _MATERIAL:
        return None
    has_sum10 = "sum10" in options.targets
    remedy = "Set the forecasts' `mean` to ar1"
    if not has_sum10:
        remedy += ", and use the target sum10"
    text = (
        f"Returns have an autocorrelation of {slope:.2f}, but the models treat days as "
        f"uncorrelated. That alone makes the true risk over ten days {ratio:.2f} times their "
        f"forecast. {remedy}."
    )
    # Capital scales one day's ES to ten, so an understatement matters whatever the target.
    return _Problem("warning" if slope > 0 or has_sum10 else "note", "autocorrelation", text)


def inflated_ten_days(
    subject: str, returns: Floats, dates: Days, models: Sequence[Model], options: Options
) -> Iterator[Finding]:
    """A warning if recent ten-day sums vary far less than the models' mean implies.

    Lo and MacKinlay's variance ratio test, on the models' shocks, shows whether that is chance.
    """
    if "sum10" not in options.targets or all(_takes_observed_sums(model) for model in models):
        return
    returns, dates = returns[-_RECENT_RETURNS:], dates[-_RECENT_RETURNS:]
    if len(returns) < _FEWEST_RETURNS or np.ptp(returns) == 0:
        return
    deviations = returns - returns.mean()
    autocorrelations = _autocorrelations(deviations)
    slope = autocorrelations[0] if options.mean == "ar1" else 0.0
    implied = np.asarray(slope**_LAGS, float)
    inflation = math.sqrt(_variance_ratio(implied) / _variance_ratio(autocorrelations))
    shocks = deviations[1:] - slope * deviations[:-1]
    if inflation < _INFLATED or not _surely_reverse(shocks):
        return
    text = (
        f"The sum10 VaR and ES are about {inflation:.1f} times too large, because daily moves "
        "largely reverse on the following days. The usual cause is prices that close at different "
        "hours, as in a share hedged with its depositary receipt. The day1 forecasts and Basel's "
        "figures do not add up days in this way. Use prices taken at the same hour, or an `hs` "
        "model, which takes the ten-day sums as they were."
    )
    yield from on_days(dates, "warning", subject, "ten-day-inflated", text)


def _takes_observed_sums(model: Model) -> bool:
    """True for historical simulation, which does not simulate days one by one."""
    if not isinstance(model, FilteredModel):
        return False
    return model.volatility == "constant" and model.tail == "empirical"


def _surely_reverse(shocks: Floats) -> bool:
    """True if the variance ratio of the `shocks` is below 1 by more than chance explains."""
    squares = shocks**2
    # These variances of the autocorrelations hold under changing volatility.
    variances = np.array([squares[lag:] @ squares[:-lag] for lag in _LAGS]) / squares.sum() ** 2
    standard_error = math.sqrt(_LAG_WEIGHTS**2 @ variances)
    return _variance_ratio(_autocorrelations(shocks)) < 1 - _CERTAIN * standard_error


def _autocorrelations(deviations: Floats) -> Floats:
    """At each of _LAGS, for `deviations` from the mean."""
    products = np.array([deviations[lag:] @ deviations[:-lag] for lag in _LAGS])
    return np.asarray(products / (deviations @ deviations))


def _variance_ratio(autocorrelations: Floats) -> float:
    """The variance of a ten-day sum over ten times one day's, from autocorrelations at _LAGS."""
    return float(1 + _LAG_WEIGHTS @ autocorrelations)
