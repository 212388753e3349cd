"""What Basel tests a desk's model with: its historical VaR, and P&L attribution (MAR32)."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from tailset.core.arrays import Floats, Ints
from tailset.scoring.traffic_light import WINDOW
from tailset.valuation.book import DatedBook

#: Green needs more than the first, and red is below the second.
SPEARMAN_GREEN, SPEARMAN_RED = 0.80, 0.70
#: Green needs less than the first, and red is above the second.
KS_GREEN, KS_RED = 0.09, 0.12
_LEAST_VAR_DAYS = 100


def historical_var(
    book: DatedBook,
    days: Ints,
    levels: Sequence[float],
    method: Literal["linear", "weibull"] = "linear",
) -> Floats:
    """(days, levels): the loss quantile of each day's book over the latest 250 trading days."""
    parts = []
    for run in book.versions(days):
        first = run[0] - WINDOW + 1
        profits = book.profits(run[0], slice(max(first, 0), run[-1] + 1))
        padded = np.concatenate([np.full(max(-first, 0), np.nan), profits])
        windows = sliding_window_view(padded, WINDOW)[run - run[0]]
        known = np.isfinite(windows).sum(axis=1)
        var = np.full((len(levels), len(run)), np.nan)
        is_whole = known == WINDOW
        has_enough = (known >= _LEAST_VAR_DAYS) & ~is_whole
        # The plain quantile is many times as fast, so it takes the windows without a gap.
        for rows, quantile in ((is_whole, np.quantile), (has_enough, np.nanquantile)):
            if rows.any():
                var[:, rows] = 0 - quantile(windows[rows], levels, axis=1, method=method)
        parts.append(var.T)
    return np.vstack(parts)


def attribution(model: Floats, front_office: Floats) -> pd.DataFrame:
    """The columns pla_days, pla_spearman, pla_ks and pla_zone, as known at each origin.

    The profits are those of the day after each of consecutive origins. The test takes the latest
    250 days that have both, and has no result until there are as many.
    """
    both = np.flatnonzero(~np.isnan(model + front_office))
    known = both.searchsorted(np.arange(len(model)))
    spearman, steps = np.full((2, len(model)), np.nan)
    for origin in np.flatnonzero(known >= WINDOW):
        days = both[known[origin] - WINDOW : known[origin]]
        pair = np.array([model[days], front_office[days]])
        # pandas ranks ties as scipy.stats does, whose import would double this job's time.
        ranks = pd.DataFrame(pair).rank(axis=1).to_numpy()
        # Profits that never vary have no correlation, and so explain nothing.
        spearman[origin] = np.corrcoef(ranks)[0, 1] if np.ptp(pair, 1).all() else 0
        ours = np.sort(pair[0]).searchsorted(pair.ravel(), side="right")
        theirs = np.sort(pair[1]).searchsorted(pair.ravel(), side="right")
        steps[origin] = np.abs(ours - theirs).max()
    # The distance moves in whole steps, and a count cannot be rounded across a limit.
    red = (spearman < SPEARMAN_RED) | (steps > round(KS_RED * WINDOW, 6))
    green = (spearman > SPEARMAN_GREEN) & (steps < round(KS_GREEN * WINDOW, 6))
    return pd.DataFrame(
        {
            "pla_days": np.minimum(known, WINDOW),
            "pla_spearman": spearman,
            "pla_ks": steps / WINDOW,
            "pla_zone": np.select([np.isnan(steps), red, green], ["", "red", "green"], "amber"),
        }
    )
