"""What a user should know about a series' sets, from their flags."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from tailset.core.findings import Finding, on_days
from tailset.core.grids import ByTarget
from tailset.selection.flags import FEW_OUTCOMES, INDEFINITE, SHORT_STATE, STAND_IN, UNTESTED

#: Each flag's kind of finding, the axis whose labels it names, and its cause.
_CAUSES = {
    SHORT_STATE: (
        "short-state",
        "state",
        "Fewer than {min_days} scored days, so the unconditional set is used",
    ),
    INDEFINITE: (
        "indefinite-covariance",
        "selector",
        "The covariance is indefinite, so the test is not valid",
    ),
    UNTESTED: (
        "untested-state",
        "selector",
        "Too few days for a test, so all models that have a forecast are kept",
    ),
    STAND_IN: (
        "stand-in",
        "selector",
        "None of its models has a forecast of this series, so the others stand in",
    ),
    FEW_OUTCOMES: (
        "few-outcomes",
        "state",
        "Too few separate outcomes of {targets} for a test, which may keep only the boldest "
        "models. Compare with `equal`",
    ),
}


def set_findings(series: str, combined: ByTarget, min_days: int) -> Iterator[Finding]:
    first = next(iter(combined.values()))
    flags = {target: grid.values["flag"] for target, grid in combined.items()}
    for bit, (kind, axis, cause) in _CAUSES.items():
        targets = [target for target, own in flags.items() if (own & bit).any()]
        if not targets:
            continue
        hit = np.any([flags[target] & bit for target in targets], axis=0)
        names = np.array(first.labels[axis])[hit.any(axis=(0, 1 if axis == "state" else 2))]
        text = cause.format(min_days=min_days, targets=" and ".join(targets))
        # A stress period has few outcomes for every series, and youth passes. Both are notes.
        passing = bit in (STAND_IN, UNTESTED) and not hit[-1].any()
        common = bit == FEW_OUTCOMES and not hit[-1, :, 0].any()
        severity: Literal["note", "warning"] = "note" if passing or common else "warning"
        days = first.origins[hit.any(axis=(1, 2))]
        yield from on_days(days, severity, series, kind, f"{text}: {', '.join(names)}.")
