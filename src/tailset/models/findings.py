"""What a user should know about one series and its forecasts. Nothing here changes a number."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tailset.core.arrays import Bools, Days, Floats, Ints
from tailset.core.conventions import TARGET_DAYS
from tailset.core.findings import Finding, on_days
from tailset.models.catalogue import FilteredModel, Model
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

_Severity = Literal["note", "warning"]

# What touches neither the latest origin nor this share of them all is only a note.
_RARE = 0.01
# A mean matters if it moves an ES by this share, and is so many standard errors from zero.
_MATERIAL, _CERTAIN = 0.15, 4.0
# About the normal law's ES, at any usual level.
_ES_IN_VOLATILITIES = 2.34
_TEN_DAYS = TARGET_DAYS["sum10"]
_FEWEST_RETURNS = 100

_OTHER_STATUSES = {
    UNMOVED: "The price does not move in a whole window, so the forecast is nominal, a normal law "
    f"with a daily volatility of {UNMOVED_VOLATILITY:g}%. Check for filled-in prices",
    LAGGING: "The latest moves are far beyond the VaR, which is slow to follow by design",
    FLOORED: "The expected gain outweighs the risk, so the VaR is held at a token loss",
    SHORT_WINDOW: "Fitted to the history there is, which is less than the window",
    TOO_SHORT: "The history is too short for a forecast",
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
    if not (len(origins) and models):
        return []
    longest = max(model.window for model in models)
    used = slice(max(origins[0] + 1 - longest, 0), origins[-1] + 1)
    return [
        *_statuses(subject, dates[origins], models, status),
        *_zero_returns(subject, returns, dates, origins, models, status),
        *_failed_mean(subject, returns[used], dates[used], longest, options),
        *_thin_tails(models, int(origins[0]) + 1, options),
    ]


def _severity(touched: Bools) -> _Severity:
    return "warning" if touched[-1] or touched.mean() > _RARE else "note"


def _names(models: Sequence[Model], chosen: Bools) -> str:
    if chosen.all() and len(models) > 3:
        return "all models"
    return ", ".join(model.name for model, hit in zip(models, chosen, strict=True) if hit)


def _statuses(
    subject: str, days: Days, models: Sequence[Model], status: NDArray[np.int8]
) -> Iterator[Finding]:
    for code in (*FALLBACKS, *_OTHER_STATUSES):
        hit = (status == code).any(axis=0)
        if not hit.any():
            continue
        touched, kind = hit.any(axis=1), STATUSES[code]
        severity = _severity(touched)
        if code in FALLBACKS:
            kind, text = (
                f"fallback-{kind}",
                f"Failed or unsound, and fell back to {FALLBACKS[code]}",
            )
        else:
            text = _OTHER_STATUSES[code]
        if code == SHORT_WINDOW or (code == LAGGING and not touched[-1]):
            severity = "note"
        first, last = map(str, days[touched][[0, -1]])
        detail = f"{text}: {_names(models, hit.any(axis=0))}."
        yield Finding(severity, subject, kind, detail, first, last, int(hit.sum()))


def _zero_returns(
    subject: str,
    returns: Floats,
    dates: Days,
    origins: Ints,
    models: Sequence[Model],
    status: NDArray[np.int8],
) -> Iterator[Finding]:
    sizes = (np.minimum(window, origins + 1) for window in {model.window for model in models})
    share = np.max([zero_share(returns, origins, size) for size in sizes], axis=0)
    touched = share > MOST_ZEROS
    text = (
        f"Up to {share.max():.0%} of a window's returns are exactly zero, as when trading is thin."
    )
    if (replaced := (status == MANY_ZEROS).any(axis=(0, 1))).any():
        text += (
            " No continuous law fits that, so these models use the normal likelihood and a tail "
            f"from the data: {_names(models, replaced)}."
        )
    yield from on_days(dates[origins[touched]], _severity(touched), subject, "zero-returns", text)


def _failed_mean(
    subject: str, returns: Floats, dates: Days, window: int, options: Options
) -> Iterator[Finding]:
    """Test the latest window, each whole one before it, and all of them together."""
    ends = range(len(returns), window - 1, -window)
    spans = [*(slice(end - window, end) for end in ends), slice(0, len(returns))]
    tests = {"zero": (_drift, _autocorrelation), "constant": (_autocorrelation,), "ar1": ()}
    for test in tests[options.mean] if len(returns) >= _FEWEST_RETURNS else ():
        touched, verdicts = np.zeros(len(returns), bool), []
        for span in spans:
            if returns[span].any() and (verdict := test(returns[span], options)):
                touched[span] = True
                verdicts.append(verdict)
        if verdicts:
            severity, kind, text = max(verdicts, key=lambda verdict: verdict[0] == "warning")
            yield from on_days(dates[touched], severity, subject, kind, text)


def _drift(returns: Floats, options: Options) -> tuple[_Severity, str, str] | None:
    mean, spread = returns.mean(), returns.std()
    remedy = "Set the forecasts' `mean` to constant."
    if mean > 0 and (returns < 0).mean() < options.level and (returns > 0).mean() > 0.5:
        text = (
            f"It almost only gains: a drift of {mean:.2g}% a day, with a volatility of "
            f"{spread:.2g}%. With a zero mean the models report that drift as risk. {remedy}"
        )
        return "warning", "drift", text

    def matters(days: int) -> bool:
        return bool(abs(mean) * math.sqrt(days) > _MATERIAL * _ES_IN_VOLATILITIES * spread)

    if abs(mean) * math.sqrt(len(returns)) <= _CERTAIN * spread or not matters(_TEN_DAYS):
        return None
    text = (
        f"A drift of {mean:.2g}% a day, with a volatility of {spread:.2g}%, is far from the zero "
        f"mean that the models assume. Fitted laws {'over' if mean > 0 else 'under'}state the risk"
        f"{'' if matters(1) else ' over ten days'}. {remedy}"
    )
    return "warning" if matters(1) or "sum10" in options.targets else "note", "drift", text


def _autocorrelation(returns: Floats, options: Options) -> tuple[_Severity, str, str] | None:
    deviations = returns - returns.mean()
    products = deviations[1:] * deviations[:-1]
    # This standard error holds under changing volatility, and no single pair of days can beat it.
    if np.ptp(returns) == 0 or abs(products.sum()) <= _CERTAIN * math.sqrt((products**2).sum()):
        return None
    slope = products.sum() / (deviations**2).sum()
    lags = np.arange(1, _TEN_DAYS)
    ratio = math.sqrt(1 + 2 * ((1 - lags / _TEN_DAYS) * slope**lags).sum())
    if max(ratio, 1 / ratio) < 1 + _MATERIAL:
        return None
    text = (
        f"Returns have an autocorrelation of {slope:.2f}, so the risk over ten days is "
        f"{ratio:.2f} times what independent days give. Set the forecasts' `mean` to ar1"
        f"{'' if 'sum10' in options.targets else ', and use the target sum10'}."
    )
    # Capital scales one day's ES to ten, so an understatement matters whatever the target.
    return "warning" if slope > 0 or "sum10" in options.targets else "note", "autocorrelation", text


def _thin_tails(models: Sequence[Model], first_history: int, options: Options) -> Iterator[Finding]:
    def observations(model: Model) -> float:
        if not isinstance(model, FilteredModel):
            return math.inf
        if model.tail != "empirical" and model.filter.definition.takes_law:
            return math.inf
        days = model.window if first_history >= model.window else model.least_history(options)
        # Overlapping sums hold only so many separate outcomes.
        summed = model.volatility == "constant" and "sum10" in options.targets
        return options.level * days / (_TEN_DAYS if summed else 1)

    thin = np.array([observations(model) < 1 for model in models])
    if thin.any():
        text = (
            f"A window holds less than one separate outcome in its worst {100 * options.level:g}%, "
            f"so VaR and ES are too mild: {_names(models, thin)}. Use a longer window, or evt."
        )
        yield Finding("warning", "models", "thin-tail", text)
