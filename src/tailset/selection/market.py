"""The recipe `market`: a confidence set of the panel models beside one of all the others."""

from dataclasses import replace

import numpy as np

from tailset.core.arrays import Bools, Floats
from tailset.models.panel.names import PANEL_MODELS
from tailset.selection.rolling import Choice, Evidence

PANEL_SHARE = 0.8
STATISTIC, ALPHA = "max", 0.05
#: A series' idleness is its share of zero returns among the last so many.
IDLE_DAYS = 250
#: Between these two shares, equal weights take over from the recipe's.
SOMEWHAT_IDLE, MOSTLY_IDLE = 0.2, 0.5


def market_weights(evidence: Evidence) -> Choice:
    """Each family's share, split equally among the members of its own confidence set.

    One set of all models would keep the panel alone, and lose what averaging with the others gains.
    A model's p-value is that within its family.
    """
    is_panel = np.isin(evidence.models, PANEL_MODELS)
    shape = (*evidence.schedule.short.shape, len(evidence.models))
    weights, p_values, flags = np.zeros(shape), np.empty(shape), np.zeros(shape[:-1], np.int8)
    for family, share in ((is_panel, PANEL_SHARE), (~is_panel, 1 - PANEL_SHARE)):
        if family.any():
            models = tuple(np.array(evidence.models)[family].tolist())
            own = replace(evidence, models=models, losses=evidence.losses[:, family])
            kept = own.confidence_set(STATISTIC, ALPHA)
            weights[..., family] = share * kept.weights / kept.weights.sum(axis=-1, keepdims=True)
            p_values[..., family] = kept.p_values
            flags |= kept.flags
    return Choice(weights, p_values, flags)


def equal_share(stood_still: Bools) -> Floats:
    """On each day of a series, the share of the weight that goes to the other models equally.

    `stood_still` marks the days with a zero return.
    """
    counts = np.append(0, np.cumsum(stood_still))
    ends = np.arange(1, len(counts))
    firsts = np.maximum(ends - IDLE_DAYS, 0)
    idleness = (counts[ends] - counts[firsts]) / (ends - firsts)
    return np.asarray(((idleness - SOMEWHAT_IDLE) / (MOSTLY_IDLE - SOMEWHAT_IDLE)).clip(0, 1))


def towards_equal(weights: Floats, others: Bools, share: Floats) -> Floats:
    """The recipe's `weights`, with each origin's `share` moved to equal weights on the `others`.

    `weights` is origins by states by models, and sums to 1 over them. `others` is origins by
    models, and marks those outside the panel that have a forecast. Without any, nothing moves.
    """
    counts = others.sum(axis=1, keepdims=True)
    share = np.where(counts > 0, share[:, None], 0)
    equal = share * others / np.maximum(counts, 1)
    return np.asarray((1 - share[..., None]) * weights + equal[:, None])
