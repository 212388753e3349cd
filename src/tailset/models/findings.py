"""What a user should know about one series and its forecasts. Nothing here changes a number."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from tailset.core.arrays import Bools, Days, Floats, Ints
from tailset.core.conventions import TARGET_DAYS
from tailset.core.findings import Finding, Severity, on_days
from tailset.models.catalogue import FilteredModel, Model
from tailset.models.mean_findings import inflated_ten_days, wrong_mean
from tailset.models.options import (
    FALLBACKS,
    FLOORED,
    LAGGING,
    MANY_ZEROS,
    MOST_ZEROS,
    SHORT_WINDOW,
    STATUSES,
    TOO_SHORT,
    UNMOVED,
    UNMOVED_VOLATILITY,
    Options,
)
from tailset.models.windows import zero_share

# What affects neither the latest origin nor this share of all origins is only a note.
_RARE = 0.01
_TEN_DAYS = TARGET_DAYS["sum10"]

_OTHER_STATUSES = {
    UNMOVED: "The price did not move in a whole window, so its risk cannot be estimated. VaR and "
    f"ES assume a normal distribution with a daily volatility of {UNMOVED_VOLATILITY:g}%. Check "
    "whether the prices were filled in.",
    LAGGING: "The latest moves are far larger than the VaR, so VaR and ES are probably too low. "
    "By design, these models are slow to follow a rise in volatility.",
    FLOORED: "The expected gain is larger than the risk, so the VaR would be a gain. It is set to "
    "a very small loss instead.",
    SHORT_WINDOW: "The history is shorter than the model's window, so the model was fitted to "
    "fewer returns, and its VaR and ES are less precise.",
    TOO_SHORT: "The history is too short for a forecast, so there is no VaR or ES on these days.",
}


def forecast_findings(
    subject: str,
    returns: Floats,
    dates: Days,
    origins: Ints,
    models: Sequence[Model],
    options: Options,
    status: NDArray[np.int8],
) -> list[Finding]:
    """The findings for a call of `rolling_forecasts`; `status` is targets by origins by models.

    Only returns in the windows are judged. Findings about the models alone have the subject
    `models`, and are equal for all series.
    """
    if len(origins) == 0 or not models:
        return []
    longest = max(model.window for model in models)
    in_windows = slice(max(origins[0] + 1 - longest, 0), origins[-1] + 1)
    return [
        *_statuses(subject, dates[origins], models, status),
        *_zero_returns(subject, returns, dates, origins, models, status),
        *wrong_mean(subject, returns[in_windows], dates[in_windows], longest, options),
        *inflated_ten_days(subject, returns[in_windows], dates[in_windows], models, options),
        *_thin_tails(models, int(origins[0]) + 1, options),
    ]


def _severity(is_affected: Bools) -> Severity:
    """A warning if the latest origin is affected, or more than a few of them all."""
    return "warning" if is_affected[-1] or is_affected.mean() > _RARE else "note"


def _names(models: Sequence[Model], is_named: Bools) -> str:
    if is_named.all() and len(models) > 3:
        return "all models"
    return ", ".join(model.name for model, named in zip(models, is_named, strict=True) if named)


def _statuses(
    subject: str, days: Days, models: Sequence[Model], status: NDArray[np.int8]
) -> Iterator[Finding]:
    """A finding for each status that a user should know of. It counts origins times models."""
    for code in (*FALLBACKS, *_OTHER_STATUSES):
        # Origins by models.
        has_status = (status == code).any(axis=0)
        if not has_status.any():
            continue
        if code in FALLBACKS:
            kind = f"fallback-{STATUSES[code]}"
            text = (
                "The model could not be fitted, or its forecast was not credible. On these days "
                f"its VaR and ES come from {FALLBACKS[code]}."
            )
        else:
            kind, text = STATUSES[code], _OTHER_STATUSES[code]
        is_affected = has_status.any(axis=1)
        severity = _severity(is_affected)
        if code == SHORT_WINDOW or (code == LAGGING and not is_affected[-1]):
            severity = "note"
        detail = f"{text} This affects {_names(models, has_status.any(axis=0))}."
        first, last = str(days[is_affected][0]), str(days[is_affected][-1])
        yield Finding(severity, subject, kind, detail, first, last, int(has_status.sum()))


def _zero_returns(
    subject: str,
    returns: Floats,
    dates: Days,
    origins: Ints,
    models: Sequence[Model],
    status: NDArray[np.int8],
) -> Iterator[Finding]:
    """A finding if any model's window has too many returns of exactly zero."""
    shares = [
        zero_share(returns, origins, np.minimum(window, origins + 1))
        for window in {model.window for model in models}
    ]
    share = np.max(shares, axis=0)
    is_affected = share > MOST_ZEROS
    text = (
        f"Up to {share.max():.0%} of the returns in a window are exactly zero, as when an asset "
        "is seldom traded."
    )
    was_replaced = (status == MANY_ZEROS).any(axis=(0, 1))
    if was_replaced.any():
        text += (
            " No continuous distribution fits such returns, so these models take their VaR and ES "
            f"from the observed tail instead: {_names(models, was_replaced)}."
        )
    days = dates[origins[is_affected]]
    yield from on_days(days, _severity(is_affected), subject, "zero-returns", text)


def _thin_tails(models: Sequence[Model], first_history: int, options: Options) -> Iterator[Finding]:
    """A warning for models whose window is too short to show their tail.

    `first_history` is the number of returns behind the first origin.
    """
    is_thin = np.array([_outcomes_in_tail(model, first_history, options) < 1 for model in models])
    if is_thin.any():
        text = (
            f"The window is too short: its worst {100 * options.level:g}% holds less than one "
            f"independent outcome. So VaR and ES are too low for {_names(models, is_thin)}. Use a "
            "longer window, or an `evt` model."
        )
        yield Finding("warning", "models", "thin-tail", text)


def _outcomes_in_tail(model: Model, first_history: int, options: Options) -> float:
    """The separate outcomes beyond the VaR in the shortest window; infinity if none are needed."""
    if not isinstance(model, FilteredModel):
        return math.inf
    if model.tail != "empirical" and model.filter.definition.takes_law:
        return math.inf
    days = model.window if first_history >= model.window else model.least_history(options)
    if model.volatility == "constant" and "sum10" in options.targets:
        # Overlapping sums hold only so many separate outcomes.
        return options.level * days / _TEN_DAYS
    return options.level * days
