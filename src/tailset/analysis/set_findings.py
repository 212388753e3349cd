"""What a user should know about a series' sets, from their flags."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tailset.core.findings import Finding, Severity, on_days
from tailset.core.grids import ByTarget
from tailset.selection.flags import FEW_OUTCOMES, INDEFINITE, SHORT_STATE, STAND_IN, UNTESTED


class _Cause(NamedTuple):
    """A flag's `kind` of finding, the `axis` whose labels it names, and its `text`."""

    kind: str
    axis: str
    text: str


_CAUSES = {
    SHORT_STATE: _Cause(
        "short-state",
        "state",
        "There are fewer than {min_days} days on which to compare the models, so the models "
        "selected on all days (UC) are used. This affects",
    ),
    INDEFINITE: _Cause(
        "indefinite-covariance",
        "selector",
        "The DFC test is not valid, because its covariance matrix is indefinite. Do not rely on "
        "the ES of these selectors",
    ),
    UNTESTED: _Cause(
        "untested-state",
        "selector",
        "There are too few days for a test, so all models that have a forecast are kept. This "
        "affects",
    ),
    STAND_IN: _Cause(
        "stand-in",
        "selector",
        "None of the selector's models has a forecast of this series, so the other models are "
        "used. This affects",
    ),
    FEW_OUTCOMES: _Cause(
        "few-outcomes",
        "state",
        "There are too few non-overlapping outcomes of {targets} for a reliable test. It may keep "
        "only the models with the smallest ES, so compare with the selector `equal`. This affects",
    ),
}


def set_findings(series: str, combined: ByTarget, min_days: int) -> Iterator[Finding]:
    first = next(iter(combined.values()))
    flags = {target: grid.values["flag"] for target, grid in combined.items()}
    for bit, cause in _CAUSES.items():
        targets = [target for target, own in flags.items() if (own & bit).any()]
        if not targets:
            continue
        hit = np.any([flags[target] & bit for target in targets], axis=0)
        # `hit` is origins by selectors by states.
        other_axes = (0, 1) if cause.axis == "state" else (0, 2)
        names = np.array(first.labels[cause.axis])[hit.any(axis=other_axes)]
        text = cause.text.format(min_days=min_days, targets=" and ".join(targets))
        # A stress period has few outcomes for every series, and youth passes. Both are notes.
        passing = bit in (STAND_IN, UNTESTED) and not hit[-1].any()
        common = bit == FEW_OUTCOMES and not hit[-1, :, 0].any()
        severity: Severity = "note" if passing or common else "warning"
        days = first.origins[hit.any(axis=(1, 2))]
        yield from on_days(days, severity, series, cause.kind, f"{text}: {', '.join(names)}.")
